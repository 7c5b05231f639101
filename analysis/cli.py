"""The command line of `python -m analysis`.

The rest of the package is imported inside the functions, because pandas, SciPy and Matplotlib take
seconds to load.
"""

import argparse
import errno
import sys
from pathlib import Path
from typing import Any

from analysis.folder import INSTANCES_FILE, RUNS_FILE
from analysis.printing import print_and_write
from solver.common.commands import run_command, say
from solver.common.escaping import printable
from solver.common.paths import expand_home, is_same_file
from solver.errors import InputError

PROGRAM = "python -m analysis"
MAX_LISTED = 30


def build_parser(program: str = PROGRAM) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program,
        description="Rebuild a study's tables and report from its runs.parquet, with no solving.",
    )
    add = parser.add_argument
    folder: dict[str, Any] = {"type": expand_home, "metavar": "FOLDER"}
    add("folders", nargs="+", help="such as results/tabu_length", **folder)
    add(
        "--out",
        help="write to this folder instead; two or more studies are compared there",
        **folder,
    )
    add("--run", metavar="RUN_ID", help="draw this run's plan; the start of its id will do")
    add("--html", type=expand_home, metavar="FILE", help="the page that --run writes")
    add(
        "--archive",
        type=expand_home,
        metavar="FILE.zip",
        help="write the runs, code, data and versions to a zip, with a README on how to rerun them",
    )
    return parser


def main(arguments: list[str] | None = None, program: str = PROGRAM) -> int:
    """Run the command, and return its exit status.

    `arguments` are those of the process by default. `program` is the command's name in its help.
    """
    parsed = build_parser(program).parse_intermixed_args(arguments)
    return run_command(lambda: _run(parsed))


def _run(arguments: argparse.Namespace) -> int:
    """Analyse or archive one study, merge several, or draw one plan, as the arguments ask."""
    folders, out = arguments.folders, arguments.out
    if arguments.archive:
        if out or arguments.run is not None or arguments.html or len(folders) > 1:
            raise InputError("to archive a study, write: FOLDER --archive FILE.zip.")
        _archive(folders[0], arguments.archive)
        return 0
    if arguments.run is not None or arguments.html:
        if arguments.run is None or not arguments.html or out or len(folders) > 1:
            raise InputError("to draw a plan, write: FOLDER --run RUN_ID --html FILE.")
        _draw(folders[0], arguments.run, arguments.html)
        return 0
    if len(folders) > 1:
        if not out:
            raise InputError("to compare studies, add --out FOLDER for the result.")
        _compare(folders, out)
    elif out and not is_same_file(out, folders[0]):
        _analyse_into(folders[0], out)
    else:
        _analyse_in_place(folders[0])
    say(f"The tables and report.html are in {out or folders[0]}")
    return 0


def _compare(folders: list[Path], out: Path) -> None:
    from analysis.report.output import check_nothing_is_lost
    from analysis.runs.merging import merge

    check_nothing_is_lost(out)
    merge(folders, out)
    print_and_write(out, out)


def _analyse_into(folder: Path, out: Path) -> None:
    from analysis.report.output import check_nothing_is_lost

    if (out / RUNS_FILE).exists():
        raise InputError(
            f"--out {out} holds a study, whose tables would be lost. Name a new folder."
        )
    check_nothing_is_lost(out)
    print_and_write(folder, out)


def _analyse_in_place(folder: Path) -> None:
    try:
        print_and_write(folder, folder)
    except OSError as error:
        if error.errno not in (errno.EROFS, errno.EACCES, errno.EPERM):
            raise
        sys.stdout.flush()
        advice = "To write the tables and report.html elsewhere, add --out FOLDER"
        raise OSError(error.errno, f"{error.strerror}. {advice}", error.filename) from None


def _archive(folder: Path, target: Path) -> None:
    """Write a study's archive, and say which of the user's files it holds and what it lacks."""
    from analysis.archive.writing import write_archive

    archived = write_archive(folder, target)
    say(f"The archive is {target} ({target.stat().st_size / 1e6:,.1f} MB).")
    for heading, lines in (
        ("It holds these files of yours:", [file.name for file in archived.included]),
        ("Its reader must supply:", [f"{f.name}. {f.left_out}" for f in archived.left_out]),
        ("Its reader must install:", list(archived.programs)),
        ("Its README also says:", archived.limits),
    ):
        if len(lines) > MAX_LISTED:
            lines = [*lines[:MAX_LISTED], f"… and {len(lines) - MAX_LISTED:,} more"]
        if lines:
            say("\n  ".join([heading, *map(printable, lines)]))


def _draw(folder: Path, run_id: str, page: Path) -> None:
    """Write an HTML page of the plan of the run whose id starts with `run_id`."""
    from analysis.runs.plans import find_run, problem_and_plan
    from analysis.runs.stored import StoredRuns
    from solver.output.saving import check_targets, save_as

    check_targets([page], [folder / name for name in (RUNS_FILE, INSTANCES_FILE)])
    stored = StoredRuns(folder)
    run = find_run(stored, run_id)
    save_as("html", *problem_and_plan(stored, run), page)
    say(f"The plan of {run['algorithm']} for {run['instance']}, seed {run['seed']}, is in {page}")
