"""Inside a sandbox: makes the runs that it is sent, and answers with an outcome for each."""

import contextlib
import faulthandler
import gc
import json
import os
import pickle
import platform
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import psutil

from runner.execution.messages import ROOT, Outcome, Signal, framed
from runner.execution.thinning import kept_points
from runner.study.loaded_code import ImportWatcher
from runner.study.own_algorithms import OwnAlgorithm
from runner.study.runs import Run
from solver.algorithms import ALGORITHMS, AlgorithmFunction, raise_if_infeasible, run_algorithm
from solver.common.cache import compile_notice, is_compiled
from solver.common.processes import adopt_orphans, end_with_parent, flush_c_streams
from solver.errors import InfeasiblePlanError, ProgramError
from solver.model.plan import Result
from solver.model.problem import Problem
from solver.model.progress import Stop
from solver.own_function import seed_globals
from solver.programs.running import program

WARM_UP_TASKS, WARM_UP_SECONDS = 10, 0.1
MAX_TRACEBACK = 12_000


def serve(request_fd: int, reply_fd: int, mark: str) -> None:
    end_with_parent()
    adopt_orphans()
    faulthandler.enable()
    faulthandler.register(signal.SIGUSR1)  # the worker asks where a run hangs, before it ends it
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    for descriptor in (request_fd, reply_fd):
        os.set_inheritable(descriptor, False)
    output = os.dup(sys.stdout.fileno())
    with open(request_fd, "rb") as requests, open(reply_fd, "wb") as replies:
        attempts = _Attempts(pickle.load(requests))
        while requests.peek():
            for message in attempts.make(*pickle.load(requests)):
                _flush_output()
                os.write(output, mark.encode())  # what was printed so far belongs to this message
                replies.write(framed(message))
                replies.flush()


def _flush_output() -> None:
    with contextlib.suppress(Exception):  # a run may have closed or replaced them
        sys.stdout.flush()
        sys.stderr.flush()
    flush_c_streams()


class _Attempts:
    """The runs of one own algorithm or, given None, of the built-in ones."""

    def __init__(self, own: OwnAlgorithm | None) -> None:
        self._own = own
        self._problems: dict[int, Problem] = {}
        self._searches: dict[tuple[str, bool], AlgorithmFunction | None] = {}
        self._home = Path()
        self._watch: ImportWatcher | None = None
        self._helpers: set[psutil.Process] = set()
        self._last: dict[Any, Problem] = {}

    def make(self, runs: list[Run], problems: dict[int, bytes], seconds: float) -> Iterator[Any]:
        """After `seconds`, it starts no further run, so that what it has gets stored."""
        self._problems |= {source: pickle.loads(each) for source, each in problems.items()}
        started = time.perf_counter()
        for run in runs:
            algorithm, for_a_crew = self._kind(run)
            is_first = (algorithm, for_a_crew) not in self._searches
            if is_first:
                yield Signal.LOADING
                built_in = ALGORITHMS.get(algorithm)
                if built_in and not is_compiled(built_in.package, for_a_crew):
                    yield compile_notice(built_in.package, for_a_crew)
                if failure := self._load(run):
                    yield from (failure, Signal.NEEDS_RESTART)
                    return
                yield Signal.RUNNING
            outcome = self._attempt(run)
            yield outcome._replace(is_first=True) if is_first else outcome
            if _children() - self._helpers:
                yield Signal.NEEDS_RESTART  # they would take the next run's time
                return
            if time.perf_counter() - started > seconds:
                break
        yield Signal.DONE

    def _kind(self, run: Run) -> tuple[str, bool]:
        """Its algorithm, and whether that needs its kernels for a given crew."""
        has_crew = self._problems[run.case.source].crew is not None
        return run.method.algorithm, has_crew and self._own is None

    def _load(self, run: Run) -> Outcome | None:
        own, kind = self._own, self._kind(run)
        try:
            self._searches[kind] = self._load_own(own) if own else _load_built_in(*kind)
        except BaseException as error:
            return _failure(error, 0.0)
        if own and own.definition.warms_up:
            problem = self._problem(run)
            small = problem.first_tasks(min(WARM_UP_TASKS, problem.num_tasks))
            with contextlib.suppress(BaseException):  # a real run will show any fault
                self._search(run, small, WARM_UP_SECONDS)
        self._helpers = _children()
        return None

    def _load_own(self, own: OwnAlgorithm) -> AlgorithmFunction | None:
        self._home = own.home()
        if own.definition.command:
            return None
        seed_globals(0)  # which imports NumPy, before any clock runs
        # Where the working folder exists, relative paths work. A copy has only the known files.
        os.chdir(own.folder if own.folder.is_dir() and not own.depends else self._home)
        self._watch = ImportWatcher(self._home, own.python_path, [*own.modules, *own.depends])
        return own.load(self._home)

    def _problem(self, run: Run) -> Problem:
        """Neighbouring runs most often have the same one."""
        key = run.case.source, run.case.digest, run.draw
        if key not in self._last:
            self._last = {key: run.case.problem(self._problems[run.case.source], run.draw)}
        return self._last[key]

    def _attempt(self, run: Run) -> Outcome:
        started = time.perf_counter()
        try:
            problem = self._problem(run)
            result = self._search(run, problem, run.method.time_limit)
            raise_if_infeasible(result.plan.faults)  # a job that must be done may be left out
            columns = _columns(result)
        except BaseException as error:  # one run's fault must not stop the others
            return _failure(error, time.perf_counter() - started)
        columns |= {"code": run.method.code, "loaded": self._watch and self._watch.record()}
        return Outcome(columns, None, time.perf_counter() - started)

    def _search(self, run: Run, problem: Problem, seconds: float | None) -> Result:
        name, parameters = run.method.algorithm, json.loads(run.method.parameters)
        search = self._searches[self._kind(run)]
        if self._own is None:
            parameters = ALGORITHMS[name].parameters(parameters, bool(problem.skill_names))
        elif search is None:
            with program(self._own.definition.command, problem, self._home) as search:
                return run_algorithm(search, problem, parameters, run.seed, Stop(seconds))
        else:
            seed_globals(run.seed)
        assert search is not None
        return run_algorithm(search, problem, parameters, run.seed, Stop(seconds))


def _load_built_in(name: str, for_a_crew: bool) -> AlgorithmFunction:
    """Numba makes many objects that live for good. Collecting would only cost the runs time."""
    if not is_compiled(ALGORITHMS[name].package, for_a_crew):
        return ALGORITHMS[name].load(for_a_crew)  # compiling does leave garbage
    gc.disable()
    try:
        return ALGORITHMS[name].load(for_a_crew)
    finally:
        gc.freeze()
        gc.enable()


def _children() -> set[psutil.Process]:
    """Those that still run, but for the helpers that `multiprocessing` keeps for good."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return set()  # far quicker than a search
    running = set()
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            is_helper = any(
                name in " ".join(child.cmdline()) for name in ("resource_tracker", "forkserver")
            )
            if child.status() != psutil.STATUS_ZOMBIE and not is_helper:
                running.add(child)
    return running


def _failure(error: BaseException, seconds: float) -> Outcome:
    frames = traceback.extract_tb(error.__traceback__)
    ours = (ROOT / "solver", ROOT / "runner")
    theirs = [f for f in frames if not any(map(Path(f.filename).is_relative_to, ours))]
    place = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    message = f"{type(error).__name__}: {str(error)[:500]}{place}"
    is_plain = not theirs and isinstance(error, InfeasiblePlanError | ProgramError)
    details = "" if is_plain else "".join(traceback.format_exception(error))
    return Outcome(None, message, seconds, log=details[-MAX_TRACEBACK:])


def _columns(result: Result) -> dict[str, Any]:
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
    found = [f"python {platform.python_version()}"]
    for package in ("hsats", "numba", "numpy", "highspy", "ray"):
        with contextlib.suppress(PackageNotFoundError):
            found.append(f"{package} {version(package)}")
    return ", ".join(found)
