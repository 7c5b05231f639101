"""`analyse`, which is the command `python -m analysis FOLDER` as a function.

`python -m analysis` imports this file before `__main__.py` has taken the working folder off the
path. An import at the top would find a user's own solver.py there, so they are in the functions.
"""

import os
from pathlib import Path


def analyse(folder: str | os.PathLike[str]) -> None:
    """Print a study's tables, and write them, its plots and report.html to its folder.

    This does the same as `python -m analysis FOLDER`. Tables and plots that an earlier study left
    in the folder are deleted.

    Args:
        folder: The study's folder, which holds runs.parquet. A leading `~` is expanded.

    Returns:
        None. The results are in the folder.

    Raises:
        InputError: If runs.parquet is missing, damaged or of a newer format.
        OSError: If the files cannot be written. The tables are printed all the same.
    """
    from solver.common.paths import expand_home

    print_and_write(expand_home(folder), expand_home(folder))


def print_and_write(folder: Path, out: Path) -> None:
    """Print the tables of the study in `folder`, and write them and its report to `out`."""
    from analysis.publishing import build_report
    from analysis.report.output import terminal_text, write_files

    report = build_report(folder)
    try:
        write_files(report, out, use_local_solomon=True)
    except OSError:
        print(terminal_text(report), end="")
        raise
    print(terminal_text(report), end="")
