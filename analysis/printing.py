"""`analyse`, which is the command `python -m analysis FOLDER` as a function."""

import os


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
    # `python -m analysis` imports this file before `__main__.py` has taken the working folder off
    # the path. An import at the top would find a user's own solver.py there.
    from analysis.publishing import analyse_folder
    from solver.common.paths import expand_home

    print(analyse_folder(expand_home(folder), use_local_solomon=True).text, end="")
