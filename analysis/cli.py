"""The command line of `python -m analysis`.

The rest of the package is imported inside the functions, because pandas, SciPy and Matplotlib take
seconds to load.
"""

import argparse
from pathlib import Path
from typing import Any

from analysis.folder import INSTANCES_FILE, RUNS_FILE
from analysis.printing import analyse
from solver.common.commands import run_command, say
from solver.common.paths import expand_home
from solver.errors import InputError

PROGRAM = "python -m analysis"


def build_parser(program: str = PROGRAM) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=program,
        description="Rebuild a study's tables and report from its runs.parquet, with no solving.",
    )
    add = parser.add_argument
    folder: dict[str, Any] = {"type": expand_home, "metavar": "FOLDER"}
    add("folders", nargs="+", help="such as results/tabu_length", **folder)
    add("--out", help="compare two or more studies, in this folder", **folder)
    add("--run", metavar="RUN_ID", help="draw this run's plan; the start of its id will do")
    add("--html", type=expand_home, metavar="FILE", help="the page that --run writes")
    return parser


def main(arguments: list[str] | None = None, program: str = PROGRAM) -> int:
    """Run the command, and return its exit status.

    `arguments` are those of the process by default. `program` is the command's name in its help.
    """
    parsed = build_parser(program).parse_intermixed_args(arguments)
    return run_command(lambda: _run(parsed))


def _run(arguments: argparse.Namespace) -> int:
    """Analyse one study, merge and analyse several, or draw one plan, as the arguments ask."""
    folders, out = arguments.folders, arguments.out
    if arguments.run is not None or arguments.html:
        if arguments.run is None or not arguments.html or out or len(folders) > 1:
            raise InputError("to draw a plan, write: FOLDER --run RUN_ID --html FILE.")
        _draw(folders[0], arguments.run, arguments.html)
        return 0
    if bool(out) != (len(folders) > 1):
        raise InputError("to compare studies, name two or more, and --out FOLDER for the result.")
    if out:
        from analysis.runs.merging import merge

        merge(folders, out)
    analyse(out or folders[0])
    say(f"The tables and report.html are in {out or folders[0]}")
    return 0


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
