"""Compares `lns` with PyVRP and VROOM for a given crew. Our checker prices every plan.

HSATS_CREWS names a folder with `kovacs/NAME-jobs.csv` and `NAME-crew.csv`, `site-dependent/*.vrp`,
and `reference.csv`, which has the `best` cost of each `instance`.
"""

import math
import os
import random
import tempfile
from pathlib import Path
from statistics import mean

import crew_models
import pandas as pd
from common import in_parallel, report, run_parts, timed_command

from solver import Plan, Problem, check, read_problem, solve
from solver.model.route_rules import timetable

FOLDER = Path(os.environ.get("HSATS_CREWS", "data/crews"))
OUR_SECONDS, OUR_SEEDS, PYVRP_SECONDS = 3, 5, 30
SKILLS = ("Gas", "Oil", "Power")


def _read(path: Path) -> Problem:
    if path.suffix == ".vrp":
        return read_problem(path, capacity=True)
    return read_problem(path, crew=str(path).replace("-jobs", "-crew"))


def _cost(path: Path, solver: str) -> float:
    """Return a solver's cost on one instance, or infinity if its plan is infeasible.

    Ours is the mean of several seeds, since one job more or less can be a tenth of the cost.
    """
    problem = _read(path)
    if solver == "lns":
        plans = [solve(problem, seconds=OUR_SECONDS, seed=seed).plan for seed in range(OUR_SEEDS)]
    elif solver == "PyVRP":
        plans = [check(problem, crew_models.pyvrp(problem, PYVRP_SECONDS, seed=0))]
    else:
        plans = [check(problem, crew_models.vroom(problem)[0])]
    return mean(plan.cost if plan.feasible else math.inf for plan in plans)


def _compare(name: str, pattern: str, peers: list[str], allowed: float) -> None:
    """Print each solver's gaps to the reference costs, on the files that match a pattern."""
    paths, solvers = sorted(FOLDER.glob(pattern)), ["lns", *peers]
    names = [path.stem.removesuffix("-jobs") for path in paths]
    costs = in_parallel(_cost, [(path, solver) for path in paths for solver in solvers])
    table = pd.DataFrame({s: costs[n :: len(solvers)] for n, s in enumerate(solvers)}, names)
    best = pd.read_csv(FOLDER / "reference.csv", index_col="instance")["best"][names]
    gaps = 100 * (table.div(best, axis=0) - 1)
    print(gaps.round(2).to_string())
    report(f"{name}: lns above the reference (%)", gaps["lns"].mean(), at_most=allowed)
    for peer in peers:
        report(f"{name}: {peer} above it (%)", gaps[peer].mean(), at_least=gaps["lns"].mean())


def kovacs() -> None:
    _compare("Kovacs", "kovacs/*-jobs.csv", ["PyVRP", "VROOM"], allowed=0)


def site_dependent() -> None:
    _compare("site-dependent", "site-dependent/*.vrp", ["PyVRP"], allowed=1.2)


def made_up_day(folder: Path, seed: int, num_jobs: int, crew_size: int) -> tuple[Path, Path]:
    """Write a random sheet of jobs and a roster, and return their paths.

    Everyone starts at home and has a break. Half of the jobs have a second window.
    """
    rng, side = random.Random(seed), 6 * math.sqrt(num_jobs)

    def position() -> dict[str, float]:
        return {axis: round(rng.uniform(0, side), 1) for axis in "xy"}

    def job(number: int) -> dict:
        opens, width = rng.randrange(480, 900, 30), rng.choice([60, 120])
        later = opens + width + rng.randrange(30, 180, 30)
        second = {"open2": later, "close2": later + width} if rng.random() < 0.5 else {}
        terms = {"service": rng.choice([15, 20, 30, 45]), "skill": rng.choice(SKILLS)}
        return (
            {"id": f"job {number}", "open": opens, "close": opens + width}
            | position()
            | terms
            | second
        )

    def technician(number: int) -> dict:
        opens = rng.choice([450, 480, 510])
        shift = {"open": opens, "close": opens + 540, "break_open": 690, "break_close": 780}
        skills = "; ".join(rng.sample(SKILLS, rng.randint(2, 3)))
        return {"id": f"van {number}", "skill": skills, "break": 30} | shift | position()

    paths = folder / "jobs.csv", folder / "crew.csv"
    for path, rows in zip(
        paths, (map(job, range(num_jobs)), map(technician, range(crew_size))), strict=True
    ):
        pd.DataFrame(rows).to_csv(path, index=False)
    return paths


def _plan_figures(name: str, plan: Plan) -> dict[str, float]:
    """Return the jobs that a plan leaves out and its travel, under the solver's name."""
    assert not plan.broken_rules, plan.broken_rules
    return {f"{name} left out": len(plan.unserved), f"{name} travel": plan.distance}


def _one_day(seed: int) -> dict[str, float]:
    """Plan one made-up day with VROOM, and then with `lns` for the same time."""
    with tempfile.TemporaryDirectory() as folder:
        jobs, crew = made_up_day(Path(folder), seed, 100, crew_size=8 + seed % 5)
        problem = read_problem(jobs, crew=crew)
    routes, seconds = crew_models.vroom(problem)
    ours = solve(problem, seconds=seconds).plan
    days = (
        timetable(problem, problem.technician_named(r.technician), r.tasks) for r in ours.routes
    )
    without_break = sum(all(visit.rests_at is None for visit in day.visits) for day in days)
    extras = {"seconds": seconds, "our routes": len(ours.routes), "with no break": without_break}
    return _plan_figures("lns", ours) | _plan_figures("VROOM", check(problem, routes)) | extras


def days() -> None:
    """Compare `lns` with VROOM on 20 made-up days with homes, breaks and second windows."""
    table = pd.DataFrame(in_parallel(_one_day, [(seed,) for seed in range(20)]))
    print(table.round(1).to_string(), table.mean().round(2).to_string(), sep="\n")
    more = table["VROOM left out"] - table["lns left out"]
    report("days on which we serve fewer jobs than VROOM", (more < 0).sum(), at_most=0)
    ratio = table["lns travel"] / table["VROOM travel"]
    report("our travel over VROOM's", ratio.mean(), at_most=1)
    report(f"… on the {(more == 0).sum()} days with as many jobs served", ratio[more == 0].mean())


def large() -> None:
    """Time the whole command on 1,000 jobs and 100 technicians."""
    with tempfile.TemporaryDirectory() as folder:
        jobs, crew = made_up_day(Path(folder), 0, 1000, crew_size=100)
        # This run also compiles the kernels, before the command is timed.
        left_out = len(solve(read_problem(jobs, crew=crew), seconds=2).plan.unserved)
        hiring = ("--hire", "--depot=95,95", "--day=450-1050")  # Then it exits with status 0.
        job = ("-m", "solver", jobs, "--crew", crew, *hiring)
        seconds, megabytes = timed_command(*job, "--seconds=2")
    report("1,000 jobs and 100 technicians, with 2 s of search: seconds", seconds, at_most=5)
    report("… peak memory (MB)", megabytes, at_most=1000)
    report("… jobs left out, with no hiring", left_out)


if __name__ == "__main__":
    run_parts(__doc__, kovacs, site_dependent, days, large)
