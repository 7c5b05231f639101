"""Turns a study's runs.parquet into statistics, tables, plots and a report. It never solves.

Read `publishing.py` first: it takes one folder through every step. The steps are the subpackages,
each of which imports only those before it. `runs` reads the file, `measures` adds gaps and times to
a target, `statistics` tests the settings against each other, `tables` and `plots` show the outcome,
and `report` states the answer and writes the files. `tuning` and `paper` add what only a tuning, or
only the replication of the paper, needs. Only `cli.py` prints, and `analyse` here, which is the
command as a function. The runner uses `cache.py`, and shares the file names in `folder.py`.
"""

import os

__all__ = ["analyse"]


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
        OSError: If the files cannot be written.
    """
    # `python -m analysis` runs this file before `__main__.py` has taken the working folder off the
    # path. An import at the top would find a user's own solver.py there.
    from analysis.publishing import analyse_folder
    from solver.common.paths import expand_home

    print(analyse_folder(expand_home(folder), use_local_solomon=True).text, end="")
