"""What is said of a folder of results, which holds a search or an ordinary study."""

from pathlib import Path
from typing import NamedTuple

from analysis.paper.report import publication as study_publication
from analysis.report.content import Publication
from analysis.report.output import terminal_text, write_files
from analysis.runs.results import read_results
from analysis.tuning.report import publication as search_publication


class Analysis(NamedTuple):
    publication: Publication
    text: str


def analyse_folder(folder: Path, may_borrow: bool) -> Analysis:
    publication = published(folder)
    write_files(publication, folder, may_borrow)
    return Analysis(publication, terminal_text(publication))


def published(folder: Path) -> Publication:
    results = read_results(folder)
    on_top = search_publication if "search" in results.stored.notes else study_publication
    return on_top(results)
