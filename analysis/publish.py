"""A study's folder from its runs: the tables printed, and all files written."""

import re
from pathlib import Path

import pandas as pd

from analysis.folder import REPORT_FILE
from analysis.paper.claims import NOT_RUN, judge_claims
from analysis.report.page import render_report
from analysis.report.plots import plots
from analysis.results import Results, read_results
from analysis.tables.descriptions import DESCRIPTIONS, Description
from analysis.tables.formats import as_csv, as_latex, as_markdown
from analysis.tables.routes import routes_section
from analysis.tables.summaries import describe_own_sweep, summary_section
from analysis.tables.table import Section
from analysis.tables.terminal import print_table, print_wrapped
from solver.plumbing.safety import write_atomically

_OUR_FILES = re.compile(
    r"table(\d*|-\d+)((_tests|_ranks)?\.(md|csv|tex)|_(spread|convergence|heat_map|map\d*)\.svg)"
)


def publish(folder: Path) -> None:
    results = read_results(folder)
    sections = build_sections(results)
    claims = judge_claims(sections, results)
    files = _table_files(sections) | _report_files(results, sections, claims)
    _write(folder, files | {"claims.csv": claims.to_csv(index=False)})
    _print(sections, claims)


def build_sections(results: Results) -> dict[str, Section]:
    sections = [
        summary_section(results, table, f"table{table.number}")
        if isinstance(table, Description)
        else routes_section(results, table)
        for table in DESCRIPTIONS
        if table.sweep in results.sweeps and _can_show(table, results)
    ]
    shown = {table.sweep for table in DESCRIPTIONS if _can_show(table, results)}
    own_sweeps = [sweep for sweep in results.sweeps if sweep not in shown]
    for number, sweep in enumerate(own_sweeps, start=1):
        stem = "table" if len(own_sweeps) == 1 else f"table-{number}"
        sections.append(summary_section(results, describe_own_sweep(results, sweep), stem))
    return {section.table.stem: section for section in sections if section}


def _can_show(table: object, results: Results) -> bool:
    """A table about a parameter needs an algorithm that has it; else the general table serves."""
    return not isinstance(table, Description) or all(n in results.runs for n in table.compared)


def _table_files(sections: dict[str, Section]) -> dict[str, str]:
    return {
        f"{table.stem}.{ending}": render(table)
        for section in sections.values()
        for table in filter(None, (section.table, section.tests, section.ranks))
        for ending, render in (("md", as_markdown), ("csv", as_csv), ("tex", as_latex))
    }


def _report_files(
    results: Results, sections: dict[str, Section], claims: pd.DataFrame
) -> dict[str, str]:
    drawn = {stem: plots(section, results) for stem, section in sections.items()}
    files = {f"figures/{plot.stem}.svg": plot.svg for each in drawn.values() for plot in each}
    return files | {REPORT_FILE: render_report(results, sections, drawn, claims)}


def _write(folder: Path, files: dict[str, str]) -> None:
    (folder / "figures").mkdir(exist_ok=True)
    for name, content in files.items():
        write_atomically(folder / name, content)
    current = {folder / name for name in files}
    for path in (*folder.iterdir(), *(folder / "figures").iterdir()):
        if _OUR_FILES.fullmatch(path.name) and path not in current:
            path.unlink(missing_ok=True)  # from an earlier study of this name, and would mislead


def _print(sections: dict[str, Section], claims: pd.DataFrame) -> None:
    for section in sections.values():
        print_table(section.table)
        if section.description and section.description.number is None:
            for table in filter(None, (section.ranks, section.tests)):
                print_table(table)
    for claim in claims[claims["evidence"] != NOT_RUN].to_dict("records"):
        print_wrapped(
            f"Claim (Table {claim['table']}): {claim['claim']} Verdict: {claim['verdict']}."
        )
        print_wrapped(claim["evidence"], indent="  ")
