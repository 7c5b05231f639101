"""Compares `lns` with PyVRP, OR-Tools and VROOM on one core. Our checker prices every plan.

It needs the `bench` extra. Solomon's .sol files must lie beside the instances, and the 1,000-task
files in the folder that HSATS_LARGE names (data/large by default).
"""

import json
import math
import os
import random
import tempfile
from pathlib import Path
from statistics import fmean

import pandas as pd
from common import (
    PAPER_INSTANCES,
    best_costs,
    in_parallel,
    report,
    run_parts,
    solomon_instance,
    timed_command,
)
from matplotlib.figure import Figure
from peer_models import PEERS

from solver import Problem, check, read_plan, read_problem, solve
from solver.files.benchmarks.solomon import catalogue
from solver.output.route_map import COLOURS

OUTPUT = Path("results/benchmarks")
LARGE = [
    Path(os.environ.get("HSATS_LARGE", "data/large"), f"{n}_10_1.vrp") for n in ("C1", "R1", "RC2")
]
OUR_SECONDS = (0.3, 1, 3, 10)
PEER_SECONDS = (1, 3, 10, 30)


def _costs(solver: str, problem: Problem, limits: tuple[float, ...]) -> list[dict]:
    """Return a row with a solver's plan and cost at each time limit.

    Our schedule depends on the limit, so we make a run for each. A peer makes one run, whose best
    plan so far is read at each limit.
    """
    rows = []
    found = [] if solver == "lns" else PEERS[solver](problem, max(limits), 0)
    for limit in limits:
        if solver == "lns":
            result = solve(problem, seconds=limit)
            plan, took = result.plan, result.seconds
        else:
            so_far = [entry for entry in found if entry[0] <= limit or limit == max(limits)]
            took, plan = (so_far[-1][0], check(problem, so_far[-1][1])) if so_far else (limit, None)
        cost = plan.cost if plan and plan.feasible else math.nan
        routes = json.dumps([route.tasks for route in plan.routes] if plan else None)
        row = {"instance": problem.name, "solver": solver, "limit": limit}
        rows.append(row | {"seconds": took, "cost": cost, "routes": routes})
    return rows


def _run_and_save(
    name: str, jobs: list[tuple], best: dict[str, float] | None = None
) -> pd.DataFrame:
    """Run the solvers, save their rows as NAME.csv, and return them with gaps to `best`."""
    solve(solomon_instance("C101"), iterations=1)
    runs = pd.DataFrame([row for rows in in_parallel(_costs, jobs) for row in rows])
    if best:
        runs["gap"] = 100 * (runs["cost"] / runs["instance"].map(best) - 1)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    runs.to_csv(OUTPUT / f"{name}.csv", index=False)
    return runs


def skills() -> None:
    """Compare all four solvers on the paper's instances with three skills."""
    best = best_costs(3)
    limits = {"lns": OUR_SECONDS} | dict.fromkeys(PEERS, PEER_SECONDS)
    jobs = [
        (s, solomon_instance(name, skills=3), limits[s]) for s in limits for name in PAPER_INSTANCES
    ]
    runs = _run_and_save("skills", jobs, best)
    gaps = runs.pivot_table("gap", "instance", ["solver", "limit"], sort=False)
    means = gaps.mean(skipna=False)
    print(pd.concat([gaps, means.to_frame("mean").T]).round(2).to_string())
    report("lns at 1 s, mean gap (%)", means["lns", 1], 0.5)
    report("lns at 10 s, mean gap (%)", means["lns", 10], 0.1)
    for peer in PEERS:
        report(f"lns at 1 s less {peer} at 30 s (points)", means["lns", 1] - means[peer, 30], 0)
        report(
            f"{peer}'s largest lead at 10 s (points)", (gaps["lns", 10] - gaps[peer, 10]).max(), 0.1
        )
    print("Below the best known:", runs[runs["gap"] < -1e-4].drop(columns="routes"), sep="\n")
    _plot(means.dropna())


def _plot(means: pd.Series) -> None:
    """Draw each solver's mean gap against its time limit."""
    figure = Figure((6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for solver, colour, marker in zip(("lns", *PEERS), COLOURS, "os^D", strict=False):
        axes.plot(
            means[solver], color=colour, marker=marker, label=solver.replace("lns", "lns (ours)")
        )
    axes.set(
        xscale="log",
        xlabel="Time limit on one core (s)",
        ylabel="Mean cost above the best plans (%)",
    )
    axes.set_xticks([0.3, *PEER_SECONDS], ["0.3", *map(str, PEER_SECONDS)])
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#eee")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(OUTPUT / "cost_against_time.png", dpi=130)


def capacity() -> None:
    """Compare `lns` with PyVRP on all of Solomon's instances, under the literature's rules."""
    problems = [solomon_instance(name, capacity=True, rounding="trunc1") for name in catalogue()]
    best = {p.name: read_plan(p, p.files[0].with_suffix(".sol")).cost for p in problems}
    runs = _run_and_save(
        "capacity", [(s, p, (5,)) for p in problems for s in ("lns", "PyVRP")], best
    )
    print(runs.assign(kind=runs["instance"].str[:-2]).pivot_table("gap", "solver", "kind").round(2))
    gaps = runs.pivot_table("gap", "instance", "solver")
    report("lns at 5 s, above the .sol files (%)", gaps["lns"].mean(skipna=False), 0.3)
    report("PyVRP at 5 s (%)", gaps["PyVRP"].mean(skipna=False))
    report("instances on which PyVRP is ahead", (gaps["PyVRP"] < gaps["lns"] - 1e-6).sum())
    report("instances on which lns is ahead", (gaps["lns"] < gaps["PyVRP"] - 1e-6).sum())


def large() -> None:
    """Compare `lns` with PyVRP on 1,000 tasks with three skills."""
    jobs = [(s, read_problem(path, skills=3), (60,)) for path in LARGE for s in ("lns", "PyVRP")]
    costs = _run_and_save("large", jobs).pivot_table("cost", "instance", "solver")
    print(costs.round(1))
    report("lns over PyVRP at 60 s, at worst", (costs["lns"] / costs["PyVRP"]).max(), 1)


def _iteration_seconds(problem: Problem) -> float:
    result = solve(problem, iterations=300_000, recombine=0)
    return result.seconds / result.trace.iterations


def growth() -> None:
    """Measure how the time of an iteration, the start-up and the memory grow with the tasks."""
    ratios = []
    for path in LARGE:
        small = solomon_instance(path.name.partition("_")[0] + "01", skills=3)
        many, few = map(_iteration_seconds, (read_problem(path, skills=3), small))
        ratios.append(many / few)
        report(
            f"{path.stem}: an iteration, {1e6 * many:.1f} µs, over {small.name}'s", ratios[-1], 2
        )
        job = ("-m", "solver", path, "--skills=3")
        report(
            "  the whole command, to a first plan (s)", timed_command(*job, "--iterations=0")[0], 2
        )
        report("  peak memory at 5 s (MB)", timed_command(*job, "--seconds=5")[1], 500)
    report("an iteration at 1,000 tasks over one at 100, mean", fmean(ratios), 2)

    rng = random.Random(0)
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as sheet:
        print("id,x,y,open,close,service,skill", "depot,50,50,0,720,,", sep="\n", file=sheet)
        for job_id in range(5000):
            x, y, opens = rng.uniform(0, 100), rng.uniform(0, 100), rng.randrange(480)
            print(job_id, x, y, opens, opens + 120, 30, rng.choice("abc"), sep=",", file=sheet)
        sheet.flush()
        seconds, megabytes = timed_command("-m", "solver", sheet.name)
    report("5,000 jobs, the default search (s)", seconds)
    report("  peak memory (MB)", megabytes, 2000)


if __name__ == "__main__":
    run_parts(__doc__, skills, capacity, large, growth)
