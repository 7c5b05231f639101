"""From runs.parquet to statistics, tables, plots and a report. It never solves anything."""

import os
from pathlib import Path

from solver.common.paths import expand_home

__all__ = ["analyse"]


def analyse(folder: str | os.PathLike[str]) -> None:
    """Print the tables of the study in a folder, and write them and its report there."""
    write_analysis(expand_home(folder), may_borrow=True)


def write_analysis(folder: Path, may_borrow: bool) -> None:
    """The runner borrows no instances, so that `share=true` keeps them out of the report."""
    # pandas, SciPy and Matplotlib are slow to import.
    from analysis.publishing import published
    from analysis.report.publish import publish

    publish(published(folder), folder, may_borrow)
