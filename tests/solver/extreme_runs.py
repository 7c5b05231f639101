"""Runs every algorithm on tiny and awkward random problems, with extreme parameters.

The kernels check no index, so a stray one corrupts memory silently. With Numba's bounds checking
on, it raises IndexError instead. `test_bounds_checking.py` makes a few of these runs. To make
thousands, give the number of problems, and optionally the first seed:

    NUMBA_BOUNDSCHECK=1 python -m tests.solver.extreme_runs 3000
"""

import argparse
import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np

from solver import InfeasiblePlanError, InputError, Problem, Site, Technician, solve

DAY = 200
TASK_COUNTS = (0, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 8, 12, 35)
"""Above 30 routes, `lns` lists the routes to try in another way, so one count exceeds that."""
MOST_TASKS_FOR_EXACT = 12

LNS_EXTREMES = {
    "removed": (1, 1000),
    "string_length": (1, 1000),
    "skill_ruin": (0, 1),
    "route_ruin": (0, 1),
    "tail_swap": (0, 1),
    "discount": (0, 1),
    "blink": (0.0001, 1),
    "recombine": (0, 1, 100_000),
    "start_temperature": (1e-9, 1000),
    "end_temperature": (1e-9, 1000),
}
HSATS_EXTREMES = {
    "no_impr": (0, 1, 10**9),
    "rand": (0, 1),
    "tabu_length": (0, 1, 10**9),
    "t0": (0, 1e9),
    "alpha": (1e-9, 1),
    "ph": (0, 1),
    "pl": (0, 1),
    "added_routes": (0, 1, 100),
    "i1_mu": (0, 100),
    "i1_lambda": (0, 100),
    "i1_alpha1": (0, 0.5),
    "type_hold": (0, 1, 10**9),
    "converted": (0, 0.5, 1),
    "round_t0": (0, 1e9),
    "seeded_routes": (0, 1, 10**9),
    "ipp_passes": (0, 1, 5),
}


def random_problem(rng):
    """Return a problem with no crew, which may have missing roads and more skills than tasks."""
    num_tasks, num_skills = rng.choice(TASK_COUNTS), rng.choice([0, 1, 2, 3, 3, 5, 9, 32])
    skill_share = rng.choice([0, 0.2, 0.5, 0.5, 1])
    # Tasks that all start at one moment need a technician each, which gives the most routes.
    all_at_once = rng.random() < 0.3
    spread = rng.choice([0, 3, 20, 20])

    def task(number):
        opens = 60 if all_at_once else rng.choice([0, rng.randrange(120)])
        closes = 60 if all_at_once else max(opens, 40) + rng.choice([0, 20, math.inf])
        service = 10 if all_at_once else rng.choice([0, 5, 20])
        skills = sum(1 << skill for skill in range(num_skills) if rng.random() < skill_share)
        x, y = rng.uniform(-spread, spread), rng.uniform(-spread, spread)
        return Site(f"task {number}", x, y, opens, closes, service, skills, rng.randrange(6))

    sites = (Site("depot", 0, 0, 0, rng.choice([DAY, math.inf])), *map(task, range(num_tasks)))
    return Problem(
        "extreme",
        sites,
        skill_names=tuple(f"skill {skill}" for skill in range(num_skills)),
        skill_pay=tuple(rng.choice([0, 1, 100, 100]) for _ in range(num_skills)),
        base_pay=rng.choice([0, 0, 50, 1e6]),
        travel_price=rng.choice([0, 1, 1, 1]),
        capacity=rng.choice([5, 12, math.inf, math.inf]),
        matrix=random_matrix(rng, len(sites)) if rng.random() < 0.4 else None,
    )


def random_matrix(rng, size):
    """Return asymmetric travel times that break the triangle inequality, and may lack roads."""
    missing_share = rng.choice([0, 0.1, 0.3])
    times = [
        math.inf if rng.random() < missing_share else rng.choice([0, 2, 35]) * rng.random()
        for _ in range(size * size)
    ]
    return np.reshape(times, (size, size))


def with_max_skills(rng, problem):
    """Let a technician hold just as many skills as the most demanding task needs, or one more."""
    needed = max(1, *(site.skills.bit_count() for site in problem.sites))
    return replace(problem, max_skills=min(32, needed + rng.randrange(2)))


def with_crew(rng, problem):
    """Add a crew, which may be larger than the tasks or of no use, and terms that need a crew."""
    names = [f"technician {number}" for number in range(rng.choice([1, 1, 2, 3, 8, 40]))]
    skill_share, penalty_share = rng.choice([0, 0.7, 1, 1]), rng.choice([0, 0, 0.5, 1])
    homes = tuple(Site(f"home {number}", number, 5) for number in range(rng.randrange(3)))
    bases = [0, *range(len(problem.sites), len(problem.sites) + len(homes))]

    def sometimes(value, otherwise):
        return value if rng.random() < 0.2 else otherwise

    def technician(name):
        held = [skill for skill in problem.skill_names if rng.random() < skill_share]
        return Technician(
            name,
            skills={skill: rng.randint(1, 2) for skill in held},
            start=rng.choice(bases),
            end=rng.choice([None, *bases]),
            close=sometimes(rng.choice([0, 80]), DAY),
            longest=sometimes(rng.choice([1, 60]), math.inf),
            rest=sometimes((15, 50, 70), None),
            pay=rng.choice([0, 30]),
            capacity=sometimes(rng.choice([0, 6]), math.inf),
        )

    def with_terms(site):
        return replace(
            site,
            levels=sometimes((2,) * site.skills.bit_count(), ()),
            penalty=rng.choice([0, 10, 1e4]) if rng.random() < penalty_share else math.inf,
            technicians=sometimes((rng.choice(names),), None),
            more_windows=sometimes(((130, 140), (10, 12))[: rng.randint(1, 2)], ()),
        )

    num_places = len(problem.sites) + len(homes)
    return replace(
        problem,
        sites=(problem.sites[0], *map(with_terms, problem.sites[1:])),
        matrix=None if problem.matrix is None else random_matrix(rng, num_places),
        crew=tuple(map(technician, names)),
        homes=homes,
        hire=rng.random() < 0.5,
    )


def extreme_parameters(rng, extremes):
    """Return extreme values for none, a few or most of an algorithm's parameters."""
    share = rng.choice([0, 0.2, 0.7])
    return {name: rng.choice(values) for name, values in extremes.items() if rng.random() < share}


def runs_for(seed):
    """Yield the runs of one random problem, each as (label, problem, algorithm, parameters)."""
    rng = random.Random(seed)
    problem = random_problem(rng)
    for algorithm in ("hsats", "ls", "ls_sa"):
        counts = {
            "distance_iterations": rng.choice([0, 1, 15]),
            "rounds": rng.choice([0, 1, 25, 25]),
            "round_length": rng.choice([1, 4]),
        }
        yield algorithm, problem, algorithm, counts | extreme_parameters(rng, HSATS_EXTREMES)

    if rng.random() < 0.3:
        problem = with_max_skills(rng, problem)
    # These iterations are enough for episodes, and so for skill-mix changes and recombination.
    num_tasks = problem.num_tasks
    for label, variant, iterations in [
        ("lns", problem, 1000 + 200 * num_tasks),
        ("lns with a crew", with_crew(rng, problem), 1000 + 200 * num_tasks + 15 * num_tasks**2),
    ]:
        parameters = {"iterations": iterations, "threads": rng.choice([1, 1, 2, 3])}
        yield label, variant, "lns", parameters | extreme_parameters(rng, LNS_EXTREMES)

    if num_tasks <= MOST_TASKS_FOR_EXACT:
        yield (
            "exact",
            problem,
            "exact",
            {"start_iterations": rng.choice([0, 1, 2000]), "seconds": 2},
        )


def make_runs(seeds):
    """Make the runs of these seeds' problems, and count how many of each label gave a plan."""
    solved = Counter()
    for seed in seeds:
        for label, problem, algorithm, parameters in runs_for(seed):
            try:
                solve(problem, algorithm, seed=seed, **parameters)
            except InputError:
                continue  # The problem has an unreachable task, or is past a limit of `exact`.
            except Exception as error:
                # Where roads are missing, a problem may have no plan, though each task has a way.
                if isinstance(error, InfeasiblePlanError) and may_have_no_plan(problem):
                    continue
                raise AssertionError(f"{label} failed on seed {seed} with {parameters}") from error
            solved[label] += 1
    return solved


def may_have_no_plan(problem):
    """Return whether a task must be served that cannot have a route to itself, for lack of road."""
    if problem.crew is not None or problem.matrix is None:
        return False
    return np.isinf(problem.matrix[0, 1:]).any() or np.isinf(problem.matrix[1:, 0]).any()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, help="the number of problems")
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    for label, count in make_runs(seeds).items():
        print(f"{label}: {count} plans")
