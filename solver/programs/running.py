"""Runs a program in a folder of its own, and reads the routes that it prints."""

import re
import subprocess
import sys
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
from solver.programs.command import as_arguments, check_command, filled_in, placeholders
from solver.programs.inputs import instance_sheet, problem_json

MAX_LINE_BYTES = 2**20
DRAIN_SECONDS = 1.0
_ROUTE = re.compile(rb"\s*route\s*#?(\d{1,9})\s*:([\s\d]*)", re.IGNORECASE)
_INPUTS = {"instance": ("instance.csv", instance_sheet), "problem": ("problem.json", problem_json)}


def run(
    problem: Problem, parameters: dict[str, Any], seed: int, stop: Stop
) -> tuple[TaskLists, Trace]:
    """For `python -m solver`: runs the parameter `_command_` among the working folder's files."""
    command = as_arguments("_command_", parameters.get("_command_"))
    check_command("_command_", command, problem, parameters, stop.seconds, Option("seconds"))
    with program(command, problem, Path.cwd()) as search:
        return search(problem, parameters, seed, stop)


@contextmanager
def program(command: Sequence[str], problem: Problem, depends: Path) -> Iterator[AlgorithmFunction]:
    """A search whose input files are written already, so that its clock leaves that out."""
    with tempfile.TemporaryDirectory(prefix="hsats-run-", ignore_cleanup_errors=True) as name:
        folder, paths = Path(name, "work"), {}
        folder.mkdir()
        for entry in depends.iterdir():
            (folder / entry.name).symlink_to(entry)
        for placeholder in _INPUTS.keys() & placeholders(command):
            file_name, content = _INPUTS[placeholder]
            Path(name, file_name).write_text(content(problem), encoding="utf-8")
            paths[placeholder] = str(Path(name, file_name))

        def search(
            _: Problem, parameters: Mapping[str, Any], seed: int, stop: Stop
        ) -> RoutesAndTrace:
            seconds = int(stop.seconds) if stop.seconds and stop.seconds % 1 == 0 else stop.seconds
            values = {**parameters, **paths, "seed": seed, "seconds": seconds}
            routes = _run_for_routes(filled_in(command, values), folder)
            return _in_crew_order(routes, problem), Trace()

        yield search


def _run_for_routes(arguments: list[str], folder: Path) -> dict[int, list[int]]:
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
    # In a thread, since a child that the program leaves behind may hold its output open.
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
    """`Route #k` is the kth technician's. Any other is a hired one's."""
    own = range(1, len(problem.crew or ()) + 1)
    return [routes.get(k, []) for k in own] + [tasks for k, tasks in routes.items() if k not in own]


def _read_routes(output: IO[bytes], routes: dict[int, list[int]]) -> None:
    """Keep the last plan that is printed, and pass all else on."""
    with output:
        while line := output.readline(MAX_LINE_BYTES):
            if found := _ROUTE.fullmatch(line):
                if int(found[1]) in routes:
                    routes.clear()
                tasks = [int(task) for task in found[2].split()]
                routes[int(found[1])] = [task for task in tasks if task]  # 0 is the depot
            else:
                sys.stderr.buffer.write(line)
                sys.stderr.buffer.flush()
