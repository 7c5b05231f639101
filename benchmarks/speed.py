"""Measures start-up, compiling, and the time and quality of a default run.

If HSATS_BEFORE names a checkout of another release, `beside_before` times that one beside this.
"""

import os
import tempfile
import time
from itertools import product
from pathlib import Path
from statistics import fmean, median

import pandas as pd
from common import (
    PAPER_INSTANCES,
    ROOT,
    Release,
    best_costs,
    in_parallel,
    report,
    run_parts,
    solomon_instance,
    timed_command,
)

from solver import solve


def start_up() -> None:
    """Time each algorithm's first call, which compiles, its later calls, and each `--help`."""
    with tempfile.TemporaryDirectory() as cache:
        for algorithm in ("hsats", "lns", "exact"):
            job = ("-m", "solver", "C104", f"--algorithm={algorithm}", "--seconds=0.01")
            report(
                f"{algorithm}: first call, compiling (s)",
                timed_command(*job, HSATS_CACHE=cache)[0],
                60,
            )
            warm = median(timed_command(*job, HSATS_CACHE=cache)[0] for _ in range(3))
            report(f"{algorithm}: later calls, beyond the search (s)", warm - 0.01, 2)
    for module in ("solver", "runner", "analysis"):
        seconds = median(timed_command("-m", module, "--help")[0] for _ in range(5))
        report(f"python -m {module} --help (s)", seconds, 0.5)


def _default_run(name: str, k: int, seed: int) -> tuple[float, float]:
    """Return the cost and the CPU seconds of one run of HSATS, with its kernels loaded."""
    problem = solomon_instance(name, skills=k)
    solve(problem, "hsats", rounds=0)
    started = time.process_time()
    return solve(problem, "hsats", seed=seed).plan.cost, time.process_time() - started


def hsats() -> None:
    """Measure the time and the quality of HSATS on the paper's instances."""
    for k, allowed in ((0, 1.5), (3, 4)):
        best = best_costs(k)
        jobs = [(name, k, seed) for name in PAPER_INSTANCES for seed in range(5)]
        costs, seconds = zip(*in_parallel(_default_run, jobs), strict=True)
        gaps = [100 * (cost / best[job[0]] - 1) for job, cost in zip(jobs, costs, strict=True)]
        report(f"k = {k}: CPU seconds a run, mean", fmean(seconds), 1)
        report(f"k = {k}: CPU seconds a run, longest", max(seconds), 1)
        report(f"k = {k}: above the best known plans (%)", fmean(gaps), allowed)


def beside_before() -> None:
    """Time default runs of `hsats` and `lns` in this release and in another.

    The two take turns, run by run and in alternating order, so that a change in the machine's
    speed hits both.
    """
    if "HSATS_BEFORE" not in os.environ:
        return
    with Release(Path(os.environ["HSATS_BEFORE"])) as old, Release(ROOT) as new:
        for (algorithm, num_seeds), k in product((("hsats", 6), ("lns", 1)), (0, 3)):
            rows = []
            for turn, (name, seed) in enumerate(product(PAPER_INSTANCES, range(num_seeds))):
                job = (solomon_instance(name).name, k, seed, algorithm, seed)
                results = {each: each.solve(*job) for each in ((old, new), (new, old))[turn % 2]}
                rows.append(results[old] + results[new])
            runs = pd.DataFrame(rows, columns=["cost_then", "seconds_then", "cost", "seconds"])
            what, ratios = f"{algorithm}, k = {k}", runs["seconds"] / runs["seconds_then"]
            margin = 1.96 * ratios.sem()
            report(f"{what}: time over that before (± {margin:.3f})", ratios.mean(), 1 + margin)
            changed = (runs["cost"] != runs["cost_then"]).sum()
            report(f"{what}: runs with another cost, of {len(runs)}", changed)


if __name__ == "__main__":
    run_parts(__doc__, start_up, hsats, beside_before)
