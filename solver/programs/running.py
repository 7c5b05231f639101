"""Runs a user's program in a temporary folder, and reads the routes that it prints.

The program prints a line such as `Route #1: 5 3 7` for each route. Anything else that it prints is
logged.
"""

import logging
import re
import subprocess
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from solver.algorithms import AlgorithmFunction
from solver.common.processes import describe_exit, end_with_parent
from solver.errors import Option, ProgramError
from solver.model.checker import TaskLists
from solver.model.problem import Problem
from solver.model.progress import RoutesAndTrace, Stop, Trace
from solver.programs.command import as_arguments, placeholders, run_arguments
from solver.programs.inputs import INPUT_FILES, check_command

log = logging.getLogger(__name__)

MAX_LINE_BYTES = 2**20
DRAIN_SECONDS = 1.0
"""How long to wait for the rest of a program's output after it has ended."""
_ROUTE = re.compile(rb"\s*route\s*#?(\d{1,9})\s*:([\s\d]*)", re.IGNORECASE)


def run(
    problem: Problem, parameters: dict[str, Any], seed: int, stop: Stop
) -> tuple[TaskLists, Trace]:
    """Run the program that the parameter `_command_` gives, with the working folder's files.

    This is itself an algorithm, so `python -m solver --algorithm` can repeat a study's run with it.
    """
    command = as_arguments("_command_", parameters.get("_command_"))
    check_command("_command_", command, problem, parameters, stop.seconds, Option("seconds"))
    with program(command, problem, Path.cwd()) as search:
        return search(problem, parameters, seed, stop)


@contextmanager
def program(command: Sequence[str], problem: Problem, depends: Path) -> Iterator[AlgorithmFunction]:
    """Prepare a program's folder and input files, and yield an algorithm that runs the program.

    The files are written beforehand, so that a run's time does not include that. The program's
    working folder has a link to each entry of the folder `depends`, and is removed afterwards.
    """
    with tempfile.TemporaryDirectory(prefix="hsats-run-", ignore_cleanup_errors=True) as name:
        folder, paths = Path(name, "work"), {}
        folder.mkdir()
        for entry in depends.iterdir():
            (folder / entry.name).symlink_to(entry)
        for placeholder in INPUT_FILES.keys() & placeholders(command):
            file_name, content = INPUT_FILES[placeholder]
            Path(name, file_name).write_text(content(problem), encoding="utf-8")
            paths[placeholder] = str(Path(name, file_name))

        def search(
            _: Problem, parameters: Mapping[str, Any], seed: int, stop: Stop
        ) -> RoutesAndTrace:
            """Run the program once, on the problem whose files are already written."""
            arguments = run_arguments(command, {**parameters, **paths}, seed, stop.seconds)
            routes = _run_for_routes(arguments, folder)
            return _in_crew_order(routes, problem), Trace()

        yield search


def _run_for_routes(arguments: list[str], folder: Path) -> dict[int, list[int]]:
    """Run a program to its end, and return the routes of its last plan by their numbers.

    Raise a `ProgramError` if it cannot start, fails, or prints no route.
    """
    routes: dict[int, list[int]] = {}
    try:
        process = subprocess.Popen(
            arguments,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            preexec_fn=end_with_parent,
        )
    except (OSError, ValueError) as error:
        raise ProgramError(f"cannot start {arguments[0]}: {error}") from None
    # A thread reads, since a child that the program leaves behind may hold its output open.
    reader = threading.Thread(target=_read_routes, args=(process.stdout, routes), daemon=True)
    reader.start()
    status = process.wait()
    reader.join(DRAIN_SECONDS)
    if status:
        raise ProgramError(f"{arguments[0]} {describe_exit(status)}")
    if not routes:
        raise ProgramError(f"{arguments[0]} printed no line such as 'Route #1: 5 3 7'")
    return routes


def _in_crew_order(routes: dict[int, list[int]], problem: Problem) -> list[list[int]]:
    """Order numbered routes for the checker: `Route #k` is that of the crew's kth member.

    Routes with any other number follow, as those of hired technicians.
    """
    own = range(1, len(problem.crew or ()) + 1)
    return [routes.get(k, []) for k in own] + [tasks for k, tasks in routes.items() if k not in own]


def _read_routes(output: IO[bytes], routes: dict[int, list[int]]) -> None:
    """Read a program's output into `routes`, and log all other lines.

    A route number that comes again starts a new plan, which replaces the one before.
    """
    with output:
        while line := output.readline(MAX_LINE_BYTES):
            if found := _ROUTE.fullmatch(line):
                if int(found[1]) in routes:
                    routes.clear()
                tasks = [int(task) for task in found[2].split()]
                routes[int(found[1])] = [task for task in tasks if task]  # Task 0 is the depot.
            else:
                log.warning(line.decode(errors="replace").rstrip("\r\n"))
