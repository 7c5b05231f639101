"""Turns a report into the files of a study's folder, and into text for the terminal."""

import base64
import re
from pathlib import Path

import pyarrow.compute as pc
from markupsafe import Markup

from analysis.folder import REPORT_FILE, RUNS_FILE
from analysis.plots.selection import section_plots
from analysis.report.content import Conclusion, Report
from analysis.runs.results import Results
from analysis.tables.formats import as_csv, as_markdown
from analysis.tables.latex import as_latex
from analysis.tables.table import Fold, Plot
from analysis.tables.terminal import as_text, wrapped
from solver.common.paths import write_atomically
from solver.common.templates import environment
from solver.errors import InputError

MAX_ROWS = 500
"""The most rows of a panel in report.html."""
MAX_NOTEBOOK_ROWS = 60
"""The most rows of a panel in a notebook."""
MAX_FAILURES = 200
"""The most failed runs that report.html lists."""
_TABLE_STEM = r"table(\d*|-\d+)"
_OUTPUT_FILES = re.compile(
    rf"(claims|trials)\.csv|(search|{_TABLE_STEM}(_t?tests|_ranks|_effects)?)\.(md|csv|tex)"
    rf"|methods\.(md|tex)|{_TABLE_STEM}_(instances|primal_integral)\.(md|csv|tex)"
    rf"|figures/{_TABLE_STEM}_(profiles|critical_difference)\.(svg|pdf)"
    r"|figures/search_(progress|importance|parameters)\.(svg|pdf)"
    rf"|figures/{_TABLE_STEM}_(differences|spread|convergence|targets|heat_map|crews|map\d*)\.(svg|pdf)"
)
"""Matches the paths, within a folder, of the tables and plots that an analysis can write."""
_REPORT_TITLE = b"<title>hsats: "

_DrawnFolds = list[tuple[Fold, list[Plot]]]


def write_files(report: Report, folder: Path, use_local_solomon: bool) -> None:
    """Draw the plots, and write them, the tables in each format and report.html to the folder.

    With `use_local_solomon`, maps use Solomon's files on this machine if the folder lacks them.
    """
    results, sections = report.results, report.sections
    drawn = {
        stem: report.plots.get(stem, []) + section_plots(section, results, use_local_solomon)
        for stem, section in sections.items()
    }
    folded = {stem: _with_plots(section.folds) for stem, section in sections.items()}
    closing = _with_plots(report.folds)
    # The page comes first, as it marks the folder as ours even if the writing is cut short.
    files: dict[str, str | bytes] = {REPORT_FILE: _render_page(report, drawn, folded, closing)}
    plots = [plot for each in drawn.values() for plot in each]
    plots += [plot for folds in (*folded.values(), closing) for _, own in folds for plot in own]
    files |= {f"figures/{plot.stem}.svg": plot.svg for plot in plots}
    files |= {f"figures/{plot.stem}.pdf": plot.pdf for plot in plots}
    for table in report.tables:
        files[f"{table.stem}.md"] = as_markdown(table)
        files[f"{table.stem}.csv"] = as_csv(table)
        files[f"{table.stem}.tex"] = as_latex(table, results.name)
    _replace_files(folder, files | report.files)


def _with_plots(folds: list[Fold]) -> _DrawnFolds:
    """Draw each fold's plots, and leave out the folds that have nothing to show."""
    drawn = [(fold, fold.draw()) for fold in folds]
    return [(fold, plots) for fold, plots in drawn if fold.paragraphs or fold.tables or plots]


def _replace_files(folder: Path, files: dict[str, str | bytes]) -> None:
    """Write the files, and delete any other tables and plots that an earlier analysis left."""
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_atomically(folder / name, content)
    for name in _output_files(folder) - files.keys():
        # It is from an earlier study of this name, and would mislead.
        (folder / name).unlink(missing_ok=True)


def _output_files(folder: Path) -> set[str]:
    """Return the paths, within a folder, of the files that are named as our tables and plots."""
    paths = (*folder.glob("*"), *folder.glob("figures/*"))
    return set(filter(_OUTPUT_FILES.fullmatch, (p.relative_to(folder).as_posix() for p in paths)))


def check_nothing_is_lost(out: Path) -> None:
    """Refuse a folder in which a report would replace or delete a file that no analysis wrote."""
    page = out / REPORT_FILE
    if (out / RUNS_FILE).exists() or (page.is_file() and _REPORT_TITLE in page.read_bytes()):
        return
    if at_risk := _output_files(out) | ({REPORT_FILE} if page.exists() else set()):
        raise InputError(
            f"--out {out} holds {min(at_risk)}, which the report would replace or delete. "
            "Name a new folder."
        )


def terminal_text(report: Report) -> str:
    """Return a report as plain text: its opening, its table or tables, and its statements."""
    parts = [_conclusion_text(report.opening)]
    if report.brief:
        parts.append(as_text(report.brief))
    else:
        for stem, section in report.sections.items():
            parts += [_conclusion_text(report.conclusions[stem]), as_text(section.first_table)]
    for statement, evidence in report.statements:
        parts += [wrapped(statement), wrapped(evidence, indent="  ")]
    return "".join(parts)


def _conclusion_text(conclusion: Conclusion) -> str:
    """Return an answer and each caution as wrapped paragraphs."""
    cautions = [f"Caution: {text}" for text in conclusion.cautions]
    paragraphs = [*conclusion.answer, *cautions]
    return "".join(wrapped(paragraph) + "\n" for paragraph in paragraphs if paragraph)


def _render_page(
    report: Report,
    plots: dict[str, list[Plot]],
    folds: dict[str, _DrawnFolds],
    closing_folds: _DrawnFolds,
) -> str:
    """Return report.html, with the plots embedded so that it needs no other file and no network."""
    templates = environment(Path(__file__).parent)
    templates.filters["data_uri"] = _data_uri
    results = report.results
    return templates.get_template("report.html.jinja").render(
        report=report,
        results=results,
        plots=plots,
        folds=folds,
        closing_folds=closing_folds,
        extra_html=Markup(report.extra_html),
        failures=results.failures[:MAX_FAILURES],
        provenance=_provenance(results) | report.facts,
        max_rows=MAX_ROWS,
    )


def notebook_html(report: Report) -> str:
    """Return a report's opening and its main tables as HTML for a notebook's cell."""
    template = environment(Path(__file__).parent).get_template("notebook.html.jinja")
    return template.render(report=report, max_rows=MAX_NOTEBOOK_ROWS)


def _data_uri(svg: str) -> str:
    """Return an SVG image as a `data:` URI, which embeds it in a page."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _provenance(results: Results) -> dict[str, str]:
    """Return the known facts of how the runs were made: command, time, versions, code and hosts."""
    stored = results.stored

    def distinct(name: str) -> list[str]:
        values = (batch[name].unique() for _, batch in stored.batches([name]) if batch.num_columns)
        return sorted({value for some in values for value in some.drop_null().to_pylist()})

    made, last = results.distinct_runs(), pc.max(stored.column("finished")).as_py()
    seconds = made["seconds"].sum()
    facts = {
        "Command": results.command,
        "Runs": f"{len(made):,} made, {len(results.failures):,} failed",
        "CPU time": f"{seconds:,.1f} s in all ({seconds / 3600:.2f} h), on one core a run",
        "Versions": "; ".join(distinct("versions")),
        "Hashes of the algorithms' code": ", ".join(distinct("code")),
        "Hosts": ", ".join(distinct("host")),
        "Last run": f"{last:%Y-%m-%d %H:%M} UTC" if last else "",
    }
    return {name: fact for name, fact in facts.items() if fact}
