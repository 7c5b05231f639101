"""A study's folder from its runs: the tables printed, and all files written."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from analysis.folder import REPORT_FILE
from analysis.plots.drawing import plots
from analysis.report.page import render_report
from analysis.runs.results import Results
from analysis.tables.formats import as_csv, as_latex, as_markdown
from analysis.tables.table import Section
from analysis.tables.terminal import print_table, print_wrapped
from solver.plumbing.safety import write_atomically

_OUR_FILES = re.compile(
    r"table(\d*|-\d+)((_tests|_ranks)?\.(md|csv|tex)|_(spread|convergence|heat_map|map\d*)\.svg)"
)


@dataclass(frozen=True)
class Publication:
    """A study's tables, and what a layer above adds to the report, the terminal and the folder."""

    results: Results
    sections: dict[str, Section]
    findings: str = ""
    """As HTML."""
    closing: list[tuple[str, str]] = field(default_factory=list)
    """Statements for the terminal, each with its evidence."""
    files: dict[str, str] = field(default_factory=dict)


def publish(publication: Publication, folder: Path) -> None:
    results, sections = publication.results, publication.sections
    files = _table_files(sections) | _report_files(results, sections, publication.findings)
    _write(folder, files | publication.files)
    _print(publication)


def _table_files(sections: dict[str, Section]) -> dict[str, str]:
    return {
        f"{table.stem}.{ending}": render(table)
        for section in sections.values()
        for table in filter(None, (section.table, section.tests, section.ranks))
        for ending, render in (("md", as_markdown), ("csv", as_csv), ("tex", as_latex))
    }


def _report_files(results: Results, sections: dict[str, Section], findings: str) -> dict[str, str]:
    drawn = {stem: plots(section, results) for stem, section in sections.items()}
    files = {f"figures/{plot.stem}.svg": plot.svg for each in drawn.values() for plot in each}
    return files | {REPORT_FILE: render_report(results, sections, drawn, findings)}


def _write(folder: Path, files: dict[str, str]) -> None:
    (folder / "figures").mkdir(exist_ok=True)
    for name, content in files.items():
        write_atomically(folder / name, content)
    current = {folder / name for name in files}
    for path in (*folder.iterdir(), *(folder / "figures").iterdir()):
        if _OUR_FILES.fullmatch(path.name) and path not in current:
            path.unlink(missing_ok=True)  # from an earlier study of this name, and would mislead


def _print(publication: Publication) -> None:
    for section in publication.sections.values():
        print_table(section.table)
        if section.prints_tests:
            for table in filter(None, (section.ranks, section.tests)):
                print_table(table)
    for statement, evidence in publication.closing:
        print_wrapped(statement)
        print_wrapped(evidence, indent="  ")
