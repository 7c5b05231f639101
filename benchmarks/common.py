"""What the benchmarks share."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd

from solver import Problem, read_problem
from solver.files.benchmarks.optima import optima
from solver.files.benchmarks.solomon import is_solomon_original

ROOT = Path(__file__).resolve().parents[1]
_SERVER = """
import json, sys
from solver import read_problem, solve
for name, k, draw, algorithm, seed, seconds in map(json.loads, sys.stdin):
    result = solve(read_problem(name, skills=k, draw=draw), algorithm, seed=seed, seconds=seconds)
    print([result.plan.cost, result.seconds], flush=True)
"""
PAPER_INSTANCES = [
    f"{kind}{horizon}0{n}" for horizon in "12" for kind in ("C", "R", "RC") for n in "123"
]


def solomon_instance(name: str, **options: Any) -> Problem:
    """One of Solomon's instances. A figure from a stand-in would mean nothing."""
    problem = read_problem(name, **options)
    if not is_solomon_original(problem):
        sys.exit(f"{name} is not available. Put Solomon's files in data/solomon or HSATS_DATA.")
    return problem


def best_costs(k: int) -> dict[str, float]:
    """Of the paper's instances with draw 0: the optima, or else the best known plans."""
    return {known.instance: known.cost for known in optima().values() if known.k == k}


class Release(subprocess.Popen):
    """A checkout's solver, in a process of its own."""

    def __init__(self, checkout: Path) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        super().__init__([sys.executable, "-c", _SERVER], cwd=checkout, **pipes)

    def solve(
        self, name: str, k: int, draw: int, algorithm: str, seed: int, seconds: float | None = None
    ) -> list[float]:
        """The cost, and the seconds taken."""
        print(json.dumps([name, k, draw, algorithm, seed, seconds]), file=self.stdin, flush=True)
        return json.loads(self.stdout.readline())


def in_parallel(function: Callable[..., Any], jobs: Iterable[tuple], cores: int = 2) -> list[Any]:
    """Each job on one core."""
    with get_context("spawn").Pool(cores) as pool:
        return pool.starmap(function, jobs, chunksize=1)


def timed_command(*arguments: object, cwd: Path | None = None, **env: str) -> tuple[float, float]:
    """The seconds that `python ARGUMENTS` takes, and its peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | env,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"this failed: {process.args}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def report(
    what: str, value: float, at_most: float | None = None, at_least: float | None = None
) -> None:
    target = ""
    if at_most is not None:
        target = f"at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        target = f"at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{what:<62}{value:>10.3f}  {target}", flush=True)


def report_busy(runs: pd.DataFrame, workers: int, at_least: float) -> None:
    """The share of the workers' time that is spent in runs, with and without their start."""
    ends = (runs["finished"] - runs["finished"].min()).dt.total_seconds()
    starts = ends - runs["seconds"]
    all_started = starts[[(ends[starts <= s] > s).sum() >= workers for s in starts]].min()
    report(
        f"{workers} workers: seconds from the first run until all work", all_started - starts.min()
    )
    for what, since in (("the first run", starts.min()), ("then", all_started)):
        span = ends.max() - since
        busy = (ends.clip(lower=since) - starts.clip(lower=since)).sum() / (workers * span)
        report(f"  the share of time in runs, from {what} to the last", busy, at_least=at_least)


def run_parts(description: str | None, *parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=", ".join(by_name))
    for name in parser.parse_args().parts or by_name:
        by_name.get(name, lambda name=name: parser.error(f"no part is called {name}"))()
