"""Makes single runs in this process, and turns each into the columns that are stored."""

import contextlib
import json
import platform
import time
import traceback
from bdb import BdbQuit
from collections.abc import Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import ModuleType
from typing import Any

from runner.execution.messages import ROOT, Outcome
from runner.execution.thinning import kept_points
from runner.study.loaded_code import ImportWatcher
from runner.study.own_algorithms import OwnAlgorithm
from runner.study.runs import Run
from solver.algorithms import ALGORITHMS, AlgorithmFunction, raise_if_infeasible, run_algorithm
from solver.errors import InfeasiblePlanError, ProgramError
from solver.model.plan import Result
from solver.model.problem import Problem
from solver.model.progress import Stop
from solver.own_function import load_target, seed_globals
from solver.programs.running import program

WARM_UP_TASKS, WARM_UP_SECONDS = 10, 0.1
MAX_TRACEBACK_CHARACTERS = 12_000


class RunMaker:
    """Makes the runs of one of the user's algorithms or, given None, of all the built-in ones."""

    def __init__(
        self, own: OwnAlgorithm | None, problems: dict[int, Problem], shares_process: bool = False
    ) -> None:
        """`shares_process` says that this is the driver, which runs other code between runs."""
        self.problems = problems
        self._own = own
        # Only the driver has a terminal. Anything else that a run raises is its failure.
        self._interruptions = (KeyboardInterrupt, BdbQuit) if shares_process else ()
        self._files_folder = own.files_folder() if own else Path()
        self._own_modules: dict[str, ModuleType] = {}
        self._functions: dict[tuple[str, bool], AlgorithmFunction | None] = {}
        self._has_run: set[tuple[str, bool]] = set()
        self._last_problem: dict[Any, Problem] = {}
        self._watcher: ImportWatcher | None = None
        if own and own.definition.target:
            seed_globals(0)  # This imports NumPy, which must not happen on a run's clock.
            in_id = [*own.modules, *own.depends]
            self._watcher = ImportWatcher(
                self._files_folder, own.python_path, in_id, shares_process
            )

    @contextlib.contextmanager
    def activated(self) -> Iterator[None]:
        """Give the context in which `load` and `make` must be called."""
        if self._own and self._watcher:
            with self._own.importable(self._files_folder, self._own_modules), self._watcher:
                yield
        else:
            yield

    def variant(self, run: Run) -> tuple[str, bool]:
        """Return a run's algorithm, and whether it needs the kernels for a given crew."""
        has_crew = self.problems[run.case.source].crew is not None
        return run.method.algorithm, has_crew and self._own is None

    def is_loaded(self, run: Run) -> bool:
        return self.variant(run) in self._functions

    def load(self, run: Run) -> Outcome | None:
        """Import or compile a run's algorithm, off the clock. Return the failure, if that fails."""
        if self.is_loaded(run):
            return None
        own, (name, for_a_crew) = self._own, self.variant(run)
        try:
            function = _import(own) if own else ALGORITHMS[name].load(for_a_crew)
        except self._interruptions:
            raise
        except BaseException as error:
            return _failure(error, 0.0)
        self._functions[name, for_a_crew] = function
        if own and own.definition.warms_up:
            problem = self._problem(run)
            small = problem.first_tasks(min(WARM_UP_TASKS, problem.num_tasks))
            with contextlib.suppress(Exception, SystemExit):  # A real run will show any fault.
                self._solve(run, small, WARM_UP_SECONDS)
        return None

    def make(self, run: Run) -> Outcome:
        """Make a run whose algorithm is loaded, and return its columns or its failure."""
        variant, started = self.variant(run), time.perf_counter()
        is_first = variant not in self._has_run
        self._has_run.add(variant)
        try:
            result = self._solve(run, self._problem(run), run.method.time_limit)
            raise_if_infeasible(result.plan.faults)  # Leaving out a required job fails a run too.
            columns = _result_columns(result)
        except self._interruptions:
            raise
        except BaseException as error:
            failure = _failure(error, time.perf_counter() - started)
            return failure._replace(is_first=is_first, missing_parameter=_missing_key(error, run))
        columns |= {"code": run.method.code, "loaded": self._watcher and self._watcher.record()}
        return Outcome(columns, None, time.perf_counter() - started, is_first=is_first)

    def _problem(self, run: Run) -> Problem:
        """Return a run's problem. The last one is kept, as the next run most often has it too."""
        key = run.case.source, run.case.digest, run.draw
        if key not in self._last_problem:
            self._last_problem = {key: run.case.problem(self.problems[run.case.source], run.draw)}
        return self._last_problem[key]

    def _solve(self, run: Run, problem: Problem, seconds: float | None) -> Result:
        """Run the algorithm of a run on a problem, and have the checker price its plan."""
        name, parameters = run.method.algorithm, json.loads(run.method.parameters)
        function = self._functions[self.variant(run)]
        if self._own is None:
            parameters = ALGORITHMS[name].parameters(parameters, bool(problem.skill_names))
        elif function is None:
            with program(self._own.definition.command, problem, self._files_folder) as function:
                return run_algorithm(function, problem, parameters, run.seed, Stop(seconds))
        else:
            seed_globals(run.seed)
        assert function is not None
        return run_algorithm(function, problem, parameters, run.seed, Stop(seconds))


def _import(own: OwnAlgorithm) -> AlgorithmFunction | None:
    """Import a user's function. A program has nothing to import."""
    return None if own.definition.command else load_target(own.definition.target)


def _missing_key(error: BaseException, run: Run) -> str | None:
    """Return the key of a `KeyError`, if it could name a parameter that the run was not given."""
    key = error.args[0] if isinstance(error, KeyError) and error.args else None
    return key if isinstance(key, str) and key not in json.loads(run.method.parameters) else None


def _failure(error: BaseException, seconds: float) -> Outcome:
    """Describe an exception by its kind, its message, and its last line in the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = (ROOT / "solver", ROOT / "runner")
    theirs = [f for f in frames if not any(map(Path(f.filename).is_relative_to, ours))]
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    message = f"{type(error).__name__}: {str(error)[:500]}{place}"
    needs_traceback = theirs or not isinstance(error, InfeasiblePlanError | ProgramError)
    details = "".join(traceback.format_exception(error)) if needs_traceback else ""
    return Outcome(None, message, seconds, log=details[-MAX_TRACEBACK_CHARACTERS:])


def _result_columns(result: Result) -> dict[str, Any]:
    """Return the store's result columns for a checked plan and its trace."""
    plan, trace = result.plan, result.trace
    points = [(*trace.points[at], result.trace_seconds[at]) for at in kept_points(trace.points)]
    points = points or [(trace.iterations, plan.cost, result.seconds)]
    return {
        "cost": plan.cost,
        "distance": plan.distance,
        "salary": plan.salary,
        "penalty": plan.penalty,
        "technicians": len(plan.routes),
        "routes": [list(route.tasks) for route in plan.routes],
        "route_skills": [list(route.skills) for route in plan.routes],
        "route_salaries": [route.salary for route in plan.routes],
        "route_technicians": [r.technician for r in plan.routes if r.technician] or None,
        "bound": None if trace.bound is None else float(trace.bound),
        "seconds": result.seconds,
        "iterations": int(trace.iterations),
        "trace_iterations": [int(iteration) for iteration, _, _ in points],
        "trace_costs": [float(cost) for _, cost, _ in points],
        # More digits would be noise, and would double the size of a study's files.
        "trace_seconds": [min(float(f"{after:.4g}"), result.seconds) for _, _, after in points],
        "host": platform.node(),
        "versions": _versions(),
        "finished": time.time_ns() // 1000,
    }


@cache
def _versions() -> str:
    """Return the versions of Python and of the packages that can affect a run."""
    found = [f"python {platform.python_version()}"]
    for package in ("hsats", "numba", "numpy", "highspy", "ray"):
        with contextlib.suppress(PackageNotFoundError):
            found.append(f"{package} {version(package)}")
    return ", ".join(found)
