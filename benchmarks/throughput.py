"""Measures the runner's own cost: against a process pool, over hosts and on very many runs.

If HSATS_BEFORE names a checkout of another release, that one is timed beside this one.
"""

import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

import pandas as pd
from common import report, report_busy, run_parts, timed_command

ROOT = Path(__file__).resolve().parents[1]
REPEATS = 3

TRIVIAL = """
from solver import Trace

def plan(problem, parameters, seed, stop):
    return [[task] for task in range(1, problem.num_tasks + 1)], Trace()
"""

SLEEPY = """
import time
from solver import Trace

def plan(problem, parameters, seed, stop):
    time.sleep(0.3)
    return {routes}, Trace(1, {points})
"""

POOL = """
from multiprocessing import Pool
from solver import read_problem, solve

def run(tabu_length, seed):
    return solve(read_problem("C104"), "hsats", seed=seed, tabu_length=tabu_length).plan.cost

with Pool(2) as pool:
    pool.starmap(run, [(length, seed) for seed in range(30) for length in range(5, 26, 5)], 1)
"""


def _releases() -> dict[str, Path]:
    """Return the checkouts to time, by their labels."""
    before = os.environ.get("HSATS_BEFORE")
    return {"now": ROOT} | ({"before": Path(before)} if before else {})


def _working_seconds(folder: Path) -> float:
    """Return the time from the end of a study's first run to the end of its last."""
    finished = pd.read_parquet(folder / "runs.parquet", columns=["finished"])["finished"]
    return (finished.max() - finished.min()).total_seconds()


def _trivial_job(folder: Path, runs: int) -> list[str]:
    """Write an algorithm that takes no time, and return the arguments of a study of it."""
    (folder / "trivial.py").write_text(TRIVIAL)
    (folder / "jobs.csv").write_text("id,x,y\ndepot,0,0\na,1,1\nb,2,2\n")
    job = ["-m", "runner", "instances=jobs.csv", "algorithm=t", f"seeds={runs // 10}"]
    return [*job, "algorithms.t._target_=trivial.plan", "algorithms.t.setting=range(10)"]


def overhead() -> None:
    """Time the main job beside a bare pool of two processes that makes the same runs."""
    seconds = defaultdict(list)
    for root in _releases().values():
        timed_command("-m", "solver", "C104", "--algorithm", "hsats", cwd=root)  # This compiles.
    for _ in range(REPEATS):
        for name, root in _releases().items():
            with tempfile.TemporaryDirectory() as results:
                job = ("-m", "runner", "sweep=tabu_length", f"results={results}", "cluster.cpus=2")
                pool, whole = (
                    timed_command("-c", POOL, cwd=root)[0],
                    timed_command(*job, cwd=root)[0],
                )
                seconds[name, "the whole command"].append(whole)
                seconds[name, "beyond the pool"].append(whole - pool)
                seconds[name, "again, all stored"].append(timed_command(*job, cwd=root)[0])
    for (name, what), each in seconds.items():
        report(f"tabu_length {name}: {what} (s)", median(each))
    if "before" in _releases():
        now, before = (median(seconds[name, "beyond the pool"]) for name in _releases())
        report("beyond the pool, now over before", now / before, at_most=1)


def trivial() -> None:
    """Count the runs a second when they take no time, so that only the runner's work counts."""
    variants = {name: (root, []) for name, root in _releases().items()}
    variants["now, with limits"] = ROOT, ["limits.seconds=60", "limits.memory_mb=1000"]
    rates, runs = defaultdict(list), 50_000
    for _ in range(REPEATS):
        for name, (root, keys) in variants.items():
            with tempfile.TemporaryDirectory() as folder:
                job = _trivial_job(Path(folder), runs)
                whole = timed_command(*job, *keys, cwd=Path(folder), PYTHONPATH=str(root))[0]
                working = _working_seconds(Path(folder, "results/custom"))
                rates[name, "the whole command"].append(runs / whole)
                rates[name, "start-up aside"].append(runs / working)
    for (name, what), each in rates.items():
        report(f"trivial runs a second {name}: {what}", median(each))
        if name == "before":
            report("  now over before", median(rates["now", what]) / median(each), at_least=0.9)


def scale() -> None:
    """Measure the time and memory of a million trivial runs, and of opening their store."""
    seconds: dict[str, list[float]] = defaultdict(list)
    for runs in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            job = _trivial_job(folder, runs)
            small = [*job, "seeds=3", "name=small", "dry_run=true"]
            empty = min(timed_command(*small, cwd=folder)[0] for _ in range(REPEATS))
            for step in ("running", "resuming"):
                elapsed, megabytes = timed_command(*job, cwd=folder)
                seconds[step].append(elapsed)
                report(f"{runs:,} trivial runs, {step} (s)", elapsed)
                report("  the driver's peak memory (MB)", megabytes, at_most=1000)
            for what, keys in (("that has runs there", []), ("that has none", ["time_limit=9"])):
                full = min(timed_command(*small, *keys, cwd=folder)[0] for _ in range(REPEATS))
                report(f"  opening a small study {what}: more seconds", full - empty, at_most=1)
    for step, (few, many) in seconds.items():
        report(f"{step}: ten times the runs take so many times as long", many / few, at_most=12)


def hosts() -> None:
    """Measure how busy 32 workers on four hosts in network namespaces are. This needs root."""
    from solver import read_problem, solve
    from tests.runner.hosts import HEAD, wired_hosts

    result = solve(read_problem("R103", skills=3), "hsats")
    routes = [list(route.tasks) for route in result.plan.routes]
    with wired_hosts(4) as machines, tempfile.TemporaryDirectory() as folder:
        for host in range(4):
            machines.start_node(host, cpus=8)
        Path(folder, "sleepy.py").write_text(
            SLEEPY.format(routes=routes, points=result.trace.points)
        )
        job = ["instances=R103", "skills.k=3", "skills.draw=0", "seeds=9000", "algorithm=s"]
        job += ["algorithms.s._target_=sleepy.plan", "cluster=attach", f"cluster.address={HEAD}"]
        command = [*machines.on(0), sys.executable, "-m", "runner", *job]
        env = os.environ | machines.env
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        runs = pd.read_parquet(Path(folder, "results/custom/runs.parquet"))
    report_busy(runs, 32, at_least=0.9)


if __name__ == "__main__":
    run_parts(__doc__, overhead, trivial, scale, hosts)
