"""Makes one run of a user's own problem: it reads the instance, and has the solution checked."""

import contextlib
import dataclasses
import dis
import json
import math
import pickle
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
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
from runner.user_code.loaded import is_users_file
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

    def place(self) -> Path:
        """Return `folder` if none of the files has changed, and otherwise a copy of them."""
        return folder_with(self.files, self.folder)


class OwnEvaluator(Evaluator):
    """The `Evaluator` of a user's own problem. Its methods are described there."""

    bundle: Bundle

    def __init__(self, read: Function, check: Function, bundle: Bundle) -> None:
        self.bundle, self._functions = bundle, (read, check)
        self._last_source: InstanceFiles | None = None
        self._pickled_instance = b""
        self._known_files: set[Path] = set()
        self._new_files: list[Path] = []

    def load_own_code(self, variables: Values) -> None:
        read, check = self._functions
        self._read = read.load(READ_ARGUMENTS, variables)
        self._check = check.load(CHECK_ARGUMENTS, variables)
        folder = self.bundle.files_folder()
        self._sources = {str(folder / name) for name in self.bundle.modules}
        self._sources.add(getattr(getattr(self._check, "__code__", None), "co_filename", ""))

    def take_new_files(self) -> list[Path]:
        files, self._new_files = self._new_files, []
        return files

    def run_function(
        self, function: Callable[..., Any], parameters: Values, run: Run, source: InstanceFiles
    ) -> Values:
        return self._run(partial(function, self._instance(source), parameters), run, source)

    def warm_up(
        self, function: Callable[..., Any], parameters: Values, run: Run, source: InstanceFiles
    ) -> None:
        function(self._instance(source), parameters, run.seed, Stop(WARM_UP_SECONDS))

    def run_program(
        self, command: Sequence[str], folder: Path, run: Run, source: InstanceFiles
    ) -> Values:
        with text_program(command, source.place() / source.main, folder) as function:
            return self._run(
                partial(function, None, json.loads(run.method.parameters)), run, source
            )

    def _run(self, search: Callable[[int, Stop], Any], run: Run, source: InstanceFiles) -> Values:
        """Time a search, have its solution checked, and return the result columns."""
        # A search that calls the problem's code may fill a cache from which the checker reads.
        with self._noting_files(source, self._sources):
            stop, started = Stop(run.method.time_limit), time.perf_counter()
            outcome = search(run.seed, stop)
            seconds = time.perf_counter() - started
        if not isinstance(outcome, tuple) or len(outcome) != 2 or not isinstance(outcome[1], Trace):
            raise TypeError("an algorithm must return (solution, trace), where trace is a Trace")
        solution, trace = outcome
        text = _as_json(solution)  # The checker might change the solution.
        cost = self._cost(solution, source)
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

    def _instance(self, source: InstanceFiles) -> Any:
        """Return a new copy of an instance, since whoever gets it may change it.

        It is read again unless it was the last one read, as `read` may also set global variables.
        """
        if source is self._last_source and self._pickled_instance:
            return pickle.loads(self._pickled_instance)
        self._last_source, self._pickled_instance = None, b""
        instance = self._read_as_collected(source)
        with contextlib.suppress(Exception):  # What cannot be pickled is read each time.
            pickle.loads(pickled := pickle.dumps(instance))
            self._last_source, self._pickled_instance = source, pickled
        return instance

    def _read_as_collected(self, source: InstanceFiles) -> Any:
        """Have `problem.read` read an instance's files as the driver found them."""
        place, originals = source.place(), {source.folder / n: f for n, f in source.files.items()}
        self._known_files.update(originals)
        if place == source.folder:
            return self._read(place / source.main)
        # A relative path must lead to the copy too.
        working = self.bundle.folder
        is_copied = working.is_relative_to(source.folder)
        here = place / working.relative_to(source.folder) if is_copied else Path.cwd()
        here.mkdir(parents=True, exist_ok=True)
        with files_opened(source.folder) as opened, contextlib.chdir(here):
            instance = self._read(place / source.main)
        for path in originals.keys() & {*opened.inputs, *opened.outputs}:
            if path.read_bytes() != originals[path].content:
                raise RuntimeError(f"{path.name} was edited meanwhile, or differs on this node")
        return instance

    @contextlib.contextmanager
    def _noting_files(self, source: InstanceFiles, callers: Collection[str] = ()) -> Iterator[None]:
        """Note the further files of the user's on which the block's result depends."""
        try:
            with files_opened(source.folder, callers) as opened:
                yield
        finally:  # What a failed run has read may stay in a cache, and serve the next.
            self._new_files += [path for path in opened.inputs if path not in self._known_files]
            self._known_files.update(opened.inputs, opened.outputs)

    def _cost(self, solution: Any, source: InstanceFiles) -> float:
        """Return the checker's cost of a solution."""
        instance = self._instance(source)
        try:
            with self._noting_files(source):
                cost = self._check(instance, solution)
        except ValueError as error:
            if not _is_deliberate(error):  # It may be a bug, so its traceback stays.
                raise
            raise InfeasibleSolutionError(str(error) or "problem.check refused it") from error
        number = cost.item() if getattr(cost, "ndim", None) == 0 else cost  # It is NumPy's.
        is_number = isinstance(number, Real | Decimal) and not isinstance(number, bool)
        if not is_number or not math.isfinite(number):
            raise TypeError(
                f"problem.check returned {cost!r:.60}. It must return the cost as a finite number, "
                "or raise ValueError if the solution is infeasible"
            )
        return float(number)


def _is_deliberate(error: ValueError) -> bool:
    """Return whether an error comes from a `raise` statement of the user's own."""
    last = error.__traceback__
    assert last is not None
    while last.tb_next:
        last = last.tb_next
    code = last.tb_frame.f_code
    if dis.opname[code.co_code[last.tb_lasti]] != "RAISE_VARARGS":
        return False
    return code.co_filename.startswith("<") or is_users_file(code.co_filename)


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
