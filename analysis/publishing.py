"""What is said of a folder of results, which holds a search or an ordinary study."""

from pathlib import Path

from analysis.paper.publication import publication
from analysis.report.publication import Publication
from analysis.runs.results import read_results
from analysis.tuning.publication import publication as search_publication


def published(folder: Path) -> Publication:
    results = read_results(folder)
    on_top = search_publication if "search" in results.stored.notes else publication
    return on_top(results)
