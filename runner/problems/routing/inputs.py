"""Names the files of a study's routing instances, so that they can be kept for an archive."""

from pathlib import Path

from runner.problems.routing.cases import Cases
from runner.user_code.inputs import Inputs
from solver.common.paths import expand_home
from solver.files.benchmarks.solomon import catalogue, numbers_checksum
from solver.model.problem import Problem

_NOT_OURS = "It is one of Solomon's instances, which may not be passed on."


def add_instance_files(cases: Cases, inputs: Inputs) -> None:
    """Add each instance's file, with its matrix and its roster. A stand-in has no file."""
    for problem, (instance, options) in zip(cases.problems, cases.readings, strict=True):
        others = [expand_home(options[key]) for key in ("matrix", "crew") if options[key]]
        if len(problem.files) > len(others):
            _add_main_file(problem, instance.upper() in catalogue(), inputs)
        for path in others:
            inputs.add(path, is_data=True)


def _add_main_file(problem: Problem, is_asked_by_name: bool, inputs: Inputs) -> None:
    """Add an instance's own file and its `.sol` file, unless any machine can download it."""
    path = problem.files[0]
    checksum = numbers_checksum(problem)
    is_solomons = any(row["numbers"] == checksum for row in catalogue().values())
    if not is_asked_by_name:
        inputs.add(path, left_out=_NOT_OURS if is_solomons else "", is_data=True)
        if (solution := path.with_suffix(".sol")).is_file() and not is_solomons:
            inputs.add(solution, is_data=True)
    elif not is_solomons:  # It only has the name of one of his, by which it must be found again.
        inputs.add(Path("data/solomon", path.name), path.read_bytes(), is_data=True)
