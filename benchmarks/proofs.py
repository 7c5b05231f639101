"""Measures how far `exact` gets on one core, and saves better plans and bounds in optima.csv."""

import json
import resource
from multiprocessing import get_context

import pandas as pd
from common import PAPER_INSTANCES, report, run_parts, solomon_instance

from solver import read_plan, solve
from solver.files.benchmarks.optima import OPTIMA_FILE

SOLOMON = [f"{kind}10{n}" for kind in ("C", "R", "RC") for n in "125"] + ["C201", "R201", "RC201"]


def prove(name: str, seconds: float, options: dict) -> dict:
    """Run `exact` on one instance, print its figures, and return them with its plan."""
    problem = solomon_instance(name, **options)
    result = solve(problem, "exact", seconds=seconds)
    routes = "|".join(" ".join(map(str, route.tasks)) for route in result.plan.routes)
    row = {
        "instance": name,
        "k": len(problem.skill_names),
        "cost": result.plan.cost,
        "bound": result.trace.bound,
        "seconds": round(result.seconds, 1),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
    print(json.dumps(row), flush=True)
    return row | {"digest": problem.digest, "routes": routes}


def _prove_all(names: list[str], seconds: float, **options: object) -> pd.DataFrame:
    """Run `exact` on each instance in a new process, so that its peak memory is its own."""
    with get_context("spawn").Pool(2, maxtasksperchild=1) as pool:
        jobs = [(name, seconds, options) for name in names]
        return pd.DataFrame(pool.starmap(prove, jobs, chunksize=1))


def keep_the_best(runs: pd.DataFrame) -> None:
    """Update optima.csv with each problem's cheapest plan and its highest bound."""
    known = pd.read_csv(OPTIMA_FILE, float_precision="round_trip")
    both = pd.concat([known, runs[known.columns]], ignore_index=True)
    by_problem = both.groupby("digest", sort=False)
    best = both.loc[by_problem["cost"].idxmin()]
    best["bound"] = by_problem["bound"].max().to_numpy().clip(max=best["cost"].to_numpy())
    best.to_csv(OPTIMA_FILE, index=False)


def skills() -> None:
    """Try to prove the paper's instances with three skills, in ten minutes each."""
    runs = _prove_all(PAPER_INSTANCES, 600, skills=3)
    keep_the_best(runs)
    is_proven, has_short_routes = runs["bound"] >= runs["cost"], runs["instance"].str[-3] == "1"
    in_time = is_proven & has_short_routes & (runs["seconds"] <= 120)
    report("short-route instances proven within 120 s", in_time.sum(), at_least=9)
    report("instances proven within 600 s", is_proven.sum(), at_least=12)
    report("the largest gap (%)", 100 * (runs["cost"] / runs["bound"] - 1).max(), 3)
    report("peak memory (MB)", runs["megabytes"].max(), 4000)


def no_skills() -> None:
    """Try to prove the paper's instances without skills."""
    runs = _prove_all(PAPER_INSTANCES, 100)
    keep_the_best(runs)
    report("instances proven within 100 s", (runs["bound"] >= runs["cost"]).sum())


def solomon() -> None:
    """Check `exact` against published optima, under the literature's rules."""
    rules = {"capacity": True, "rounding": "trunc1"}
    runs = _prove_all(SOLOMON, 120, **rules)
    problems = [solomon_instance(name, **rules) for name in SOLOMON]
    published = [read_plan(each, each.files[0].with_suffix(".sol")).cost for each in problems]
    agrees = (runs["bound"] >= runs["cost"]) & ((runs["cost"] - published).abs() < 1e-6)
    report(f"published optima proven, of {len(runs)}", agrees.sum(), at_least=6)
    report(
        "bounds above a published optimum", (runs["bound"] > pd.Series(published) + 1e-6).sum(), 0
    )


if __name__ == "__main__":
    run_parts(__doc__, skills, no_skills, solomon)
