"""Makes one run of a user's own problem: it reads the instance, and has the solution checked."""

import dataclasses
import json
import math
import pickle
import time
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from runner.execution.thinning import trace_columns
from runner.study.kind import WARM_UP_SECONDS, Evaluator, InfeasibleSolutionError, Values
from runner.study.runs import Run
from runner.user_code.bundle import Bundle, folder_with
from runner.user_code.files import File
from runner.user_code.functions import Function
from runner.user_code.opened import files_opened
from solver.model.progress import Stop, Trace
from solver.programs.text_output import text_program
from solver.trace_checks import CheckedTrace, checked_trace

READ_ARGUMENTS, CHECK_ARGUMENTS = ("path",), ("instance", "solution")
MAX_SOLUTION_MB = 20


class InstanceFiles(NamedTuple):
    """An instance's file, and the others that reading it opens, as the driver found them."""

    folder: Path
    """A folder above all of them."""
    main: str
    files: Mapping[str, File]
    """The content of each, by its path under `folder`."""

    def path(self) -> Path:
        """Return the user's own file if none of the files has changed, and otherwise a copy."""
        return folder_with(self.files, self.folder) / self.main


class OwnEvaluator(Evaluator):
    """The `Evaluator` of a user's own problem. Its methods are described there."""

    def __init__(self, read: Function, check: Function, bundle: Bundle) -> None:
        self.bundle, self._functions = bundle, (read, check)
        self._started = time.time()
        self._copiers: dict[int, Callable[[], Any]] = {}
        self._known_files: set[Path] = set()
        self._new_files: list[Path] = []

    def load_own_code(self) -> None:
        read, check = self._functions
        self._read, self._check = read.load(READ_ARGUMENTS), check.load(CHECK_ARGUMENTS)

    def take_new_files(self) -> list[Path]:
        files, self._new_files = self._new_files, []
        return files

    def run_function(
        self, function: Callable[..., Any], parameters: Values, run: Run, source: InstanceFiles
    ) -> Values:
        return self._run(partial(function, self._instance(run, source), parameters), run, source)

    def warm_up(
        self, function: Callable[..., Any], parameters: Values, run: Run, source: InstanceFiles
    ) -> None:
        function(self._instance(run, source), parameters, run.seed, Stop(WARM_UP_SECONDS))

    def run_program(
        self, command: Sequence[str], folder: Path, run: Run, source: InstanceFiles
    ) -> Values:
        with text_program(command, source.path(), folder) as function:
            return self._run(
                partial(function, None, json.loads(run.method.parameters)), run, source
            )

    def _run(self, search: Callable[[int, Stop], Any], run: Run, source: InstanceFiles) -> Values:
        """Time a search, have its solution checked, and return the result columns."""
        stop, started = Stop(run.method.time_limit), time.perf_counter()
        outcome = search(run.seed, stop)
        seconds = time.perf_counter() - started
        if not isinstance(outcome, tuple) or len(outcome) != 2 or not isinstance(outcome[1], Trace):
            raise TypeError("an algorithm must return (solution, trace), where trace is a Trace")
        solution, trace = outcome
        text = _as_json(solution)  # The checker might change the solution.
        cost = self._cost(solution, run, source)
        # A stored run serves studies that minimise and studies that maximise, so it keeps both.
        falling = checked_trace(trace, cost, started, seconds)
        rising = checked_trace(trace, cost, started, seconds, maximise=True)
        return {
            "cost": cost,
            "solution": text,
            "seconds": seconds,
            "iterations": falling.trace.iterations,
            "measures": falling.trace.measures,
            **_trace_results(falling, cost, seconds),
            **{f"rising_{k}": v for k, v in _trace_results(rising, cost, seconds).items()},
        }

    def _instance(self, run: Run, source: InstanceFiles) -> Any:
        """Return a new copy of a run's instance, since whoever gets it may change it."""
        if run.case.source not in self._copiers:
            instance = self._read(source.path())
            self._known_files.update(source.folder / name for name in source.files)
            try:
                self._copiers[run.case.source] = partial(pickle.loads, pickle.dumps(instance))
                self._copiers[run.case.source]()
            except Exception:  # Pickling may fail in any way.
                self._copiers[run.case.source] = lambda: self._read(source.path())
        return self._copiers[run.case.source]()

    def _cost(self, solution: Any, run: Run, source: InstanceFiles) -> float:
        """Return the checker's cost of a solution, and note the files that the checker reads."""
        instance = self._instance(run, source)
        try:
            with files_opened(self._started) as opened:
                cost = self._check(instance, solution)
        except ValueError as error:
            raise InfeasibleSolutionError(str(error) or "problem.check refused it") from error
        self._new_files += [path for path in opened if path not in self._known_files]
        self._known_files.update(opened)
        number = cost.item() if getattr(cost, "ndim", None) == 0 else cost  # It is NumPy's.
        is_number = isinstance(number, Real | Decimal) and not isinstance(number, bool)
        if not is_number or not math.isfinite(number):
            raise TypeError(
                f"problem.check returned {cost!r:.60}. It must return the cost as a finite number, "
                "or raise ValueError if the solution is infeasible"
            )
        return float(number)


def _trace_results(checked: CheckedTrace, cost: float, seconds: float) -> Values:
    """Return the columns that depend on whether lower or higher values are better."""
    trace = checked.trace
    points = trace.points or [(trace.iterations, cost)]
    columns = trace_columns(points, checked.seconds or [seconds], seconds)
    return columns | {"bound": trace.bound, "warning": " ".join(checked.warnings) or None}


def _as_json(solution: Any) -> str:
    """Return a solution as JSON, or raise an error that says why it cannot be stored."""
    try:
        text = json.dumps(solution, default=_plain, separators=(",", ":"), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"the solution cannot be stored as JSON: {error}. Build it of lists, dicts, numbers "
            "and text"
        ) from None
    if len(text) > MAX_SOLUTION_MB * 2**20:
        raise ValueError(f"as JSON, the solution is above the limit of {MAX_SOLUTION_MB} MB")
    return text


def _plain(thing: Any) -> Any:
    """Convert what JSON lacks but has an obvious form for: arrays, sets, ranges and dataclasses."""
    if hasattr(thing, "tolist"):
        return thing.tolist()
    if isinstance(thing, set | frozenset):
        are_numbers = all(isinstance(item, Real) for item in thing)
        return sorted(thing, key=None if are_numbers else repr)
    if isinstance(thing, Sequence) and not isinstance(thing, bytes | bytearray):
        return list(thing)
    if dataclasses.is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    raise TypeError(f"it holds a {type(thing).__name__}")
