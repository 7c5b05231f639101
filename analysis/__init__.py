"""From runs.parquet to statistics, tables, plots and a report. It never solves anything."""

import os
from pathlib import Path

__all__ = ["analyse"]


def analyse(folder: str | os.PathLike[str]) -> None:
    """Print the tables of the study in a folder, and write them and its report there."""
    # pandas, SciPy and Matplotlib are slow to import.
    from analysis.paper.publication import publication
    from analysis.report.publish import publish
    from analysis.runs.results import read_results

    path = Path(folder).expanduser()
    publish(publication(read_results(path)), path)
