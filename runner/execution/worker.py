"""What a worker does with a batch of runs. It knows nothing of Ray."""

import contextlib
import hashlib
import json
import os
import platform
import time
import traceback
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

from runner.execution.thinning import kept_points
from runner.study.own_algorithms import OwnAlgorithm
from runner.study.runs import Run
from solver.algorithms import ALGORITHMS, Result, Search, run_search
from solver.errors import InputError
from solver.model.problem import Problem
from solver.model.progress import Stop

ROOT = Path(__file__).resolve().parents[2]
BATCH_SECONDS = 0.5

_loaded: dict[tuple[str, str], Search] = {}


@dataclass(frozen=True)
class Code:
    """What the driver runs, and so what the workers must."""

    fingerprint: dict[str, str]
    own_algorithms: dict[str, OwnAlgorithm]


class Outcome(NamedTuple):
    """The columns of a finished run, or its error."""

    result: dict[str, Any] | None
    error: str | None
    seconds: float


@cache
def fingerprint() -> dict[str, str]:
    """A hash for each file that a worker runs."""
    names = ("execution/worker", "execution/thinning", "study/runs", "study/own_algorithms")
    ours = [ROOT / "runner" / f"{name}.py" for name in names]
    return {
        path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()[:12]
        for path in (*ours, *(ROOT / "solver").rglob("*.py"))
    }


def work(code: Code, runs: list[Run], problems: dict[int, Problem]) -> list[Outcome]:
    """Make the runs in order. After a moment it hands back what it has, so that this is stored."""
    differing = sorted({name for name, _ in code.fingerprint.items() ^ fingerprint().items()})
    if differing:
        raise InputError(f"{platform.node()} has other code in {ROOT}: {', '.join(differing[:8])}")
    outcomes, started = [], time.perf_counter()
    for run in runs:
        outcomes.append(_attempt(code, run, problems[run.case.source]))
        if time.perf_counter() - started > BATCH_SECONDS:
            break
    return outcomes


def _attempt(code: Code, run: Run, source: Problem) -> Outcome:
    started = time.perf_counter()
    try:
        search = _load(code, run)
        started = time.perf_counter()
        problem, name = run.case.problem(source, run.draw), run.method.algorithm
        parameters = json.loads(run.method.parameters)
        if name in ALGORITHMS:
            parameters = ALGORITHMS[name].parameters(parameters, bool(problem.skill_names))
        result = run_search(search, problem, parameters, run.seed, Stop(run.method.time_limit))
        columns = _columns(result) | {"code": run.method.code}
        return Outcome(columns, None, time.perf_counter() - started)
    except (Exception, SystemExit) as error:  # one run's fault must not stop the others
        frame = traceback.extract_tb(error.__traceback__)[-1]
        ours = Path(frame.filename).is_relative_to(ROOT / "solver")
        place = "" if ours else f" ({Path(frame.filename).name}, line {frame.lineno})"
        message = f"{type(error).__name__}: {str(error)[:500]}{place}"
        return Outcome(None, message, time.perf_counter() - started)


def _load(code: Code, run: Run) -> Search:
    name = run.method.algorithm
    key = name, run.method.code
    if key not in _loaded:
        if name in code.own_algorithms:
            with contextlib.suppress(OSError):  # where the folder exists, relative paths work
                os.chdir(code.own_algorithms[name].folder)
        _loaded[key] = (code.own_algorithms.get(name) or ALGORITHMS[name]).load()
    return _loaded[key]


def _columns(result: Result) -> dict[str, Any]:
    plan, trace = result.plan, result.trace
    points = [(*trace.points[at], result.trace_seconds[at]) for at in kept_points(trace.points)]
    points = points or [(trace.iterations, plan.cost, result.seconds)]
    return {
        "cost": plan.cost,
        "distance": plan.distance,
        "salary": plan.salary,
        "technicians": len(plan.routes),
        "routes": [list(route.tasks) for route in plan.routes],
        "route_skills": [list(route.skills) for route in plan.routes],
        "route_salaries": [route.salary for route in plan.routes],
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
