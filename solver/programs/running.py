"""Runs a user's routing program as an algorithm, whose result is the last plan that it prints."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from solver.algorithms import AlgorithmFunction
from solver.errors import Option, ProgramError
from solver.model.checker import TaskLists
from solver.model.problem import Problem
from solver.model.progress import RoutesAndTrace, Stop, Trace
from solver.programs.command import as_arguments, placeholders, run_arguments
from solver.programs.inputs import INPUT_FILES, check_command
from solver.programs.printed_plans import PlanReader
from solver.programs.process import run_program, working_folder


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
    with working_folder(depends) as folder:
        paths = {}
        for placeholder in INPUT_FILES.keys() & placeholders(command):
            file_name, content = INPUT_FILES[placeholder]
            (folder.parent / file_name).write_text(content(problem), encoding="utf-8")
            paths[placeholder] = str(folder.parent / file_name)

        def search(
            _: Problem, parameters: Mapping[str, Any], seed: int, stop: Stop
        ) -> RoutesAndTrace:
            """Run the program once, on the problem whose files are already written."""
            arguments = run_arguments(command, {**parameters, **paths}, seed, stop.seconds)
            reader = PlanReader(problem)
            run_program(arguments, folder, reader.receive, is_timed=True)
            if (routes := reader.last_plan()) is None:
                raise ProgramError(f"{arguments[0]} printed no line such as 'Route #1: 5 3 7'")
            return routes, reader.trace

        yield search
