"""Measures how soon `lns` finds good plans: beside another release, and on two threads.

HSATS_BEFORE names a checkout of the other release. The two take turns, run by run, so that a change
in the machine's speed hits both. No instance here was used to choose the defaults.
"""

import os
from pathlib import Path

import numpy as np
from common import PAPER_INSTANCES, ROOT, Release, in_parallel, report, run_parts, solomon_instance
from scipy.stats import t

from solver import solve

UNSEEN = [
    *("C107", "C109", "R107", "R109", "R112", "RC104", "RC108"),
    *("C204", "R204", "R208", "R211", "RC204"),
]
LARGE = Path(os.environ.get("HSATS_LARGE", "data/large")).absolute()
SEEDS = range(8)


def _report_excess(what: str, pairs: list[tuple[float, float]]) -> None:
    """Print by how much the first cost of each pair exceeds the second, with a 95% interval."""
    costs, others = np.array(pairs).T
    excess = 100 * (costs / others - 1)
    margin = t.ppf(0.975, len(excess) - 1) * excess.std(ddof=1) / len(excess) ** 0.5
    report(f"{what} (%, ± {margin:.2f})", excess.mean(), at_most=0)


def _take_turns(
    jobs: list[tuple[str, int]], ours: float, theirs: float
) -> list[tuple[float, float]]:
    """Return both releases' cost for each instance and seed, each under its own time limit."""
    with Release(ROOT) as new, Release(Path(os.environ["HSATS_BEFORE"])) as old:
        return [
            (
                new.solve(name, 3, 10 + seed, "lns", seed, ours)[0],
                old.solve(name, 3, 10 + seed, "lns", seed, theirs)[0],
            )
            for name, seed in jobs
        ]


def _beside_before(what: str, names: list[str], ours: float, theirs: float) -> None:
    """Compare this release at `ours` seconds with the other one at `theirs`."""
    jobs = [(name, seed) for name in names for seed in SEEDS]
    halves = in_parallel(_take_turns, [(jobs[half::2], ours, theirs) for half in (0, 1)])
    _report_excess(f"{what}: {ours:g} s now, above {theirs:g} s before", halves[0] + halves[1])


def sooner() -> None:
    """Compare this release at half a second with the other at one second."""
    _beside_before("100 tasks", UNSEEN + PAPER_INSTANCES, 0.5, 1)


def longer() -> None:
    """Compare both releases at ten seconds."""
    _beside_before("100 tasks", ["R112", "R208", "RC204"], 10, 10)


def large() -> None:
    """Compare both releases on 1,000 tasks."""
    _beside_before("1,000 tasks", [str(path) for path in sorted(LARGE.glob("*_10_1.vrp"))], 5, 5)


def threads() -> None:
    """Compare two threads for 1 s with one thread for 1.7 s."""
    problems = [solomon_instance(name, skills=3) for name in PAPER_INSTANCES]
    pairs = [
        tuple(
            solve(problem, seed=seed, seconds=s, threads=n).plan.cost for n, s in ((2, 1), (1, 1.7))
        )
        for problem in problems
        for seed in SEEDS
    ]
    _report_excess("two threads for 1 s, above one for 1.7 s", pairs)


if __name__ == "__main__":
    run_parts(__doc__, sooner, longer, large, threads)
