"""What is said of a folder of results, which holds a search or an ordinary study."""

from pathlib import Path
from typing import NamedTuple

from analysis.paper.report import study_report
from analysis.report.content import Report
from analysis.report.output import terminal_text, write_files
from analysis.runs.results import read_results
from analysis.tuning.report import tuning_report


class Analysis(NamedTuple):
    report: Report
    text: str


def analyse_folder(folder: Path, use_local_solomon: bool) -> Analysis:
    report = build_report(folder)
    write_files(report, folder, use_local_solomon)
    return Analysis(report, terminal_text(report))


def build_report(folder: Path) -> Report:
    results = read_results(folder)
    build = tuning_report if "search" in results.stored.notes else study_report
    return build(results)
