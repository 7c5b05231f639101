"""Analyses one study's folder, from reading its runs to writing its files.

This is the only module outside `analysis.paper` that imports it, so that the rest of the analysis
serves any study.
"""

from pathlib import Path
from typing import NamedTuple

from analysis.manuscript.additions import with_manuscript
from analysis.paper.report import study_report
from analysis.report.content import Report
from analysis.report.output import terminal_text, write_files
from analysis.runs.results import read_results
from analysis.runs.stored import StoredRuns
from analysis.tuning.report import tuning_report


class Analysis(NamedTuple):
    """The result of analysing a folder."""

    report: Report
    text: str
    """The answer and the tables, laid out for the width of standard output."""


def analyse_folder(folder: Path, use_local_solomon: bool) -> Analysis:
    """Write a study's tables, plots and report.html to its folder, and return what was found.

    With `use_local_solomon`, a map of one of Solomon's instances is drawn from the file on this
    machine if the folder does not hold the instance.
    """
    report = build_report(folder)
    write_files(report, folder, use_local_solomon)
    return Analysis(report, terminal_text(report))


def build_report(folder: Path) -> Report:
    """Read a tuning's or an ordinary study's runs, and return its report. No file is written."""
    return report_of(StoredRuns(folder))


def report_of(stored: StoredRuns) -> Report:
    """Return the report of a study whose runs.parquet is open."""
    results = read_results(stored)
    # A tuning is recorded in the notes under the key "search".
    build = tuning_report if "search" in results.stored.notes else study_report
    return with_manuscript(build(results))
