"""Rebuilds the committed files in results/reference from the stored runs. `make reference` runs it.

Each study's runs.parquet and config.yaml, and the tuning's best.yaml, come from the runner, and are
never written here.
"""

import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

from analysis.paper.claims.catalogue import judge_claims
from analysis.paper.overview import POST_HOC_NOTE, marked
from analysis.publishing import build_report
from analysis.report.output import write_files
from analysis.tables.formats import as_csv, as_markdown
from analysis.tables.general import table_stems
from analysis.tables.latex import as_latex
from tests.support import ROOT

REFERENCE = ROOT / "results/reference"
TABLES = [f"table{number}" for number in range(3, 13)]
README = """# The reference results

These are our runs of the experiments in [the paper](https://doi.org/10.3390/math7070598) by Zuo,
Li, Fu and Wu (2019), and what follows from them.
[The replication](../../docs/replication.md) discusses the findings.

{headline}

{note}

## The paper's tables

Each has the paper's printed figures beside ours.

| Table | What it shows | Also as |
|---|---|---|
{tables}

[claims.md](claims.md) has the verdict on each of the paper's claims, with its evidence.
[report.html](report.html) has all of this with plots and further tests; open it in a browser.

## Our further experiments

| Sweep | What it asks |
|---|---|
{further}
| [beyond](beyond/table.md) | How our own solver, `lns`, compares with HSATS at equal time |
| [tune_hsats](tune_hsats/table.md) | What tuning seven parameters together gains |

## The runs

`paper/`, `beyond/` and `tune_hsats/` each hold a study's `runs.parquet` and the `config.yaml`
that made it. `paper/` has {runs:,} runs, in {rows:,} rows, because a run that serves under two
settings' names has a row for each.

`make reference` rebuilds every other file here from those runs, this page included. To get all of
a study's tables, tests and figures, run this in the clone:

```console
python -m analysis results/reference/paper --out results/rebuilt
```

There, `table3` to `table12` are the paper's tables, and `table-1` to `table-8` are our further
experiments, in the order above.
"""


@cache
def report_of(study):
    """Return the report of a committed study, which is built only once."""
    return build_report(REFERENCE / study)


def further_stems():
    """Return the name of the table of each of our further sweeps, by the sweep's name."""
    report = report_of("paper")
    stems = [stem for stem in report.sections if stem not in TABLES]
    return table_stems(list(report.results.sweeps)[-len(stems) :])


@cache
def text_files():
    """Return the content of each committed text file, by its path within results/reference."""
    paper = report_of("paper")
    tables = {table.stem: table for table in paper.tables}
    files = {"README.md": readme(), "claims.md": claims_page()}
    files["csv/claims.csv"] = paper.files["claims.csv"]
    for stem in (*TABLES, "table10_ttests"):
        files[f"{stem}.md"] = as_markdown(tables[stem])
        files[f"csv/{stem}.csv"] = as_csv(tables[stem])
        files[f"latex/{stem}.tex"] = as_latex(tables[stem], "paper")
    for sweep, stem in further_stems().items():
        answer = "".join(f"{paragraph}\n\n" for paragraph in paper.conclusions[stem].answer)
        files[f"further/{sweep}.md"] = answer + as_markdown(tables[stem])
    for study in ("beyond", "tune_hsats"):
        files[f"{study}/table.md"] = as_markdown(report_of(study).sections["table"].table)
    tuning = {table.stem: table for table in report_of("tune_hsats").tables}
    files["tune_hsats/search.md"] = as_markdown(tuning["search"])
    files |= {f"tune_hsats/{stem}.csv": as_csv(tuning[stem]) for stem in ("table", "table_tests")}
    return files


def readme():
    """Return the page that a visitor sees first."""
    paper = report_of("paper")
    titles = {stem: paper.sections[stem].table.caption.split(" (")[0] for stem in TABLES}
    rows = [(stem, *title.split(". ", 1)) for stem, title in titles.items()]
    rows.insert(8, ("table10_ttests", "Table 10's t-tests", "The paper's tests beside ours"))
    ids = pd.read_parquet(REFERENCE / "paper/runs.parquet", columns=["run_id"])["run_id"]
    return README.format(
        headline="\n\n".join(paper.headline).replace("*", r"\*"),
        note=POST_HOC_NOTE.replace("*", r"\*"),
        tables="\n".join(
            f"| [{name}]({stem}.md) | {title} | [LaTeX](latex/{stem}.tex), [CSV](csv/{stem}.csv) |"
            for stem, name, title in rows
        ),
        further="\n".join(
            f"| [{sweep}](further/{sweep}.md) | {paper.results.sweeps[sweep]} |"
            for sweep in further_stems()
        ),
        runs=ids.nunique(),
        rows=len(ids),
    )


def claims_page():
    """Return a page with each claim, its verdict and its evidence."""
    blocks = [
        "# The paper's claims",
        "[The replication](../../docs/replication.md#verdicts) defines the verdicts. Each interval "
        "is as wide as the correction across the claims makes it for its verdict. "
        + POST_HOC_NOTE.replace("*", r"\*"),
    ]
    table = None
    for each in judge_claims(report_of("paper").results):
        if each.claim.table != table:
            table = each.claim.table
            blocks.append(f"## [Table {table}](table{table}.md)")
        verdict = marked(each, f"**{each.conclusion}**.").replace(".*", r".\*")
        blocks.append(f'"{each.claim.text}" (section {each.claim.section}) Verdict: {verdict}')
        blocks.append(f"> {each.evidence}")
    return "\n\n".join(blocks) + "\n"


def main():
    files = dict(text_files())
    with tempfile.TemporaryDirectory() as name:
        # The maps are left out, as they would publish the coordinates of Solomon's instances.
        write_files(report_of("paper"), Path(name), use_local_solomon=False)
        files["report.html"] = Path(name, "report.html").read_text("utf-8")
        figure = Path(name, f"figures/{further_stems()['crews']}_crews.svg")
        files["further/crews.svg"] = figure.read_text("utf-8")
    for path, content in files.items():
        (REFERENCE / path).parent.mkdir(exist_ok=True)
        (REFERENCE / path).write_text(content, "utf-8")


if __name__ == "__main__":
    main()
