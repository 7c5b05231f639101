"""Makes single runs in this process, and turns each into the columns that are stored."""

import contextlib
import json
import platform
import time
import traceback
from bdb import BdbQuit
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from hsats.name_clashes import ROOT
from runner.execution.messages import Outcome
from runner.execution.provenance import package_versions, processor_model
from runner.study.kind import MEASURE_PREFIX, Evaluator, InfeasibleSolutionError, Values
from runner.study.runs import Run
from runner.user_code.algorithms import OwnAlgorithm
from runner.user_code.loaded import ImportWatcher
from runner.user_code.parameters import NotingParameters, write_as_plain_yaml
from solver.errors import InfeasiblePlanError, ProgramError
from solver.own_function import ALGORITHM_ARGUMENTS, seed_globals

MAX_TRACEBACK_CHARACTERS = 12_000


class RunMaker:
    """Makes the runs of one of the user's algorithms or, given None, of all the built-in ones."""

    def __init__(
        self,
        evaluator: Evaluator,
        own: OwnAlgorithm | None,
        problems: dict[int, Any],
        shares_process: bool = False,
    ) -> None:
        """`shares_process` says that this is the driver, which runs other code between runs."""
        self.problems = problems
        self._evaluator, self._own = evaluator, own
        # Only the driver has a terminal. Anything else that a run raises is its failure.
        self._interruptions = (KeyboardInterrupt, BdbQuit) if shares_process else ()
        self._function: Callable[..., Any] | None = None
        self._is_own_loaded = self._is_first = False
        self._notes_reads = True
        self._program_folder = Path()
        self._own_modules: dict[str, ModuleType] = {}
        self._watcher: ImportWatcher | None = None
        # The user's Python code is that of the problem, of the algorithm, or of both.
        self._bundle = bundle = evaluator.bundle
        if own and own.function:
            self._bundle = bundle = own.bundle.joined(bundle) if bundle else own.bundle
        elif own:
            self._program_folder = own.bundle.files_folder(must_be_copy=True)
        if bundle:
            seed_globals(0)  # This imports NumPy, which must not happen on a run's clock.
            self._files_folder, in_id = bundle.files_folder(), [*bundle.modules, *bundle.depends]
            self._watcher = ImportWatcher(
                self._files_folder, bundle.python_path, in_id, shares_process
            )

    @contextlib.contextmanager
    def activated(self) -> Iterator[None]:
        """Give the context in which `load` and `make` must be called."""
        if self._bundle and self._watcher:
            with self._bundle.importable(self._files_folder, self._own_modules), self._watcher:
                yield
        else:
            yield

    def is_loaded(self, run: Run) -> bool:
        if self._own:
            return self._is_own_loaded
        return self._evaluator.is_loaded(run.method.algorithm, self._source(run))

    def compile_notice(self, run: Run) -> str:
        """Return what to tell the user if loading a run's algorithm will take long."""
        if self._own:
            return ""
        return self._evaluator.compile_notice(run.method.algorithm, self._source(run))

    def load(self, run: Run) -> Outcome | None:
        """Import or compile a run's algorithm, off the clock. Return the failure, if that fails."""
        if self.is_loaded(run):
            return None
        try:
            if self._own:
                self._load_own(self._own, run)
            else:
                self._evaluator.load(run.method.algorithm, self._source(run))
        except self._interruptions:
            raise
        except BaseException as error:
            return _failure(error, 0.0, bool(self._own))
        self._is_first = True
        return None

    def make(self, run: Run) -> Outcome:
        """Make a run whose algorithm is loaded, and return its columns or its failure."""
        started, is_first, self._is_first = time.perf_counter(), self._is_first, False
        try:
            columns = self._evaluate(run)
        except self._interruptions:
            raise
        except BaseException as error:
            failure = _failure(error, time.perf_counter() - started, bool(self._own))
            return failure._replace(is_first=is_first, missing_parameter=_missing_key(error, run))
        columns |= {
            f"{MEASURE_PREFIX}{name}": value for name, value in columns.pop("measures").items()
        }
        if self._watcher:
            for path in self._evaluator.take_new_files():
                self._watcher.note_file(path)
        columns |= {
            "code": run.method.code,
            "loaded": self._watcher and self._watcher.record(),
            "host": platform.node(),
            "processor": processor_model(),
            "versions": package_versions(),
            "finished": time.time_ns() // 1000,
        }
        return Outcome(columns, None, time.perf_counter() - started, is_first=is_first)

    def _source(self, run: Run) -> Any:
        return self.problems[run.case.source]

    def _load_own(self, own: OwnAlgorithm, run: Run) -> None:
        """Import the user's code, and warm up a function if that is asked for."""
        variables: dict[str, Any] = {}
        self._evaluator.load_own_code(variables)
        if own.function:
            self._function = own.function.load(ALGORITHM_ARGUMENTS, variables)
            write_as_plain_yaml()
        if self._function and own.definition.warms_up:
            seed_globals(run.seed)
            parameters = json.loads(run.method.parameters)
            with contextlib.suppress(Exception, SystemExit):  # A real run will show any fault.
                self._evaluator.warm_up(self._function, parameters, run, self._source(run))
        self._is_own_loaded = True

    def _evaluate(self, run: Run) -> Values:
        """Have the evaluator make a run, and return its result columns."""
        evaluator, source = self._evaluator, self._source(run)
        if self._own is None:
            return evaluator.run_built_in(run, source)
        if self._function is None:
            command = self._own.definition.command
            return evaluator.run_program(command, self._program_folder, run, source)
        seed_globals(run.seed)
        given = json.loads(run.method.parameters)
        if not given or not self._notes_reads:
            return evaluator.run_function(self._function, given, run, source)
        parameters = NotingParameters(given, unread := set(given))
        try:
            columns = evaluator.run_function(self._function, parameters, run, source)
        except Exception as error:
            if not parameters.is_cause_of(error):
                raise
            self._notes_reads = False
            return self._evaluate(run)
        columns["unread"] = _as_json_list(frozenset(unread)) if unread else None
        return columns


@cache
def _as_json_list(names: frozenset[str]) -> str:
    return json.dumps(sorted(names))


def _missing_key(error: BaseException, run: Run) -> str | None:
    """Return the key of a `KeyError`, if it could name a parameter that the run was not given."""
    key = error.args[0] if isinstance(error, KeyError) and error.args else None
    return key if isinstance(key, str) and key not in json.loads(run.method.parameters) else None


def _failure(error: BaseException, seconds: float, is_own: bool) -> Outcome:
    """Describe an exception by its kind, its message, and its last line in the user's code."""
    origin = error.__cause__ if isinstance(error, InfeasibleSolutionError) else error
    frames = traceback.extract_tb((origin or error).__traceback__)
    ours = (ROOT / "solver", ROOT / "runner")
    theirs = [f for f in frames if not any(map(Path(f.filename).is_relative_to, ours))]
    place = _place(theirs[-1]) if theirs else ""
    message = f"{type(error).__name__}: {str(error)[:500]}{place}"
    # If we have refused what a user's code returned, the message says it all.
    refusals = (InfeasiblePlanError, ProgramError, *((TypeError, ValueError) if is_own else ()))
    is_explained = origin is not error or (not theirs and isinstance(error, refusals))
    details = "" if is_explained else "".join(traceback.format_exception(error))
    return Outcome(None, message, seconds, log=details[-MAX_TRACEBACK_CHARACTERS:])


def _place(frame: traceback.FrameSummary) -> str:
    """Name a line by its file, or by its function if that comes from a notebook or a script."""
    where = f"in {frame.name}" if frame.filename.startswith("<") else Path(frame.filename).name
    return f" ({where}, line {frame.lineno})"
