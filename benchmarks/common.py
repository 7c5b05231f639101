"""Helpers that the benchmarks share: running in parallel, timing commands, and printing figures.

A benchmark is a script of named parts, each of which prints its figures beside their targets.
"""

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
    """Read one of Solomon's real instances, or exit, since a stand-in would give false figures."""
    problem = read_problem(name, **options)
    if not is_solomon_original(problem):
        sys.exit(f"{name} is not available. Put Solomon's files in data/solomon or HSATS_DATA.")
    return problem


def best_costs(k: int) -> dict[str, float]:
    """Return the best known cost of each of the paper's instances, with k skills of draw 0."""
    return {known.instance: known.cost for known in optima().values() if known.k == k}


class Release(subprocess.Popen):
    """The solver of one checkout, in a process of its own, so that two can be compared."""

    def __init__(self, checkout: Path) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        super().__init__([sys.executable, "-c", _SERVER], cwd=checkout, **pipes)

    def solve(
        self, name: str, k: int, draw: int, algorithm: str, seed: int, seconds: float | None = None
    ) -> list[float]:
        """Have that solver make one run, and return its cost and its seconds."""
        print(json.dumps([name, k, draw, algorithm, seed, seconds]), file=self.stdin, flush=True)
        return json.loads(self.stdout.readline())


def in_parallel(function: Callable[..., Any], jobs: Iterable[tuple], cores: int = 2) -> list[Any]:
    """Call a function with each tuple of arguments, one call to a core at a time."""
    with get_context("spawn").Pool(cores) as pool:
        return pool.starmap(function, jobs, chunksize=1)


def timed_command(*arguments: object, cwd: Path | None = None, **env: str) -> tuple[float, float]:
    """Run `python ARGUMENTS`, and return its seconds and its peak memory in MB."""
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
    """Print a figure and, if it has a target, whether that is met."""
    target = ""
    if at_most is not None:
        target = f"at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        target = f"at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{what:<62}{value:>10.3f}  {target}", flush=True)


def report_busy(runs: pd.DataFrame, workers: int, at_least: float) -> None:
    """Print the share of their time that the workers spent in runs, with and without start-up."""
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
    """Run the parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=", ".join(by_name))
    for name in parser.parse_args().parts or by_name:
        by_name.get(name, lambda name=name: parser.error(f"no part is called {name}"))()
