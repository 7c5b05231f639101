"""Small random problems with a given crew, and their optima by brute force.

All numbers are whole, so that trying every minute tries every timetable. The brute force shares no
code with the checker or with `lns`.
"""

import math
import random
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np

from solver import Problem, Site, Technician
from solver.model.technicians import Break

FEATURES = (
    *("levels", "homes", "ends", "shifts", "longest", "breaks", "pay", "capacity"),
    *("penalties", "named", "windows", "hire", "roads"),
)
DAY, SKILLS = 70, ("gas", "oil")


def small_problem(seed, features, num_tasks=5):
    """Return a random problem with up to three technicians, which uses only the named features."""
    rng = random.Random(seed)
    names = [f"T{number}" for number in range(rng.randint(1, 3))]

    def given(feature, value, otherwise, share=0.7):
        """Return `value` with probability `share` if the feature is in use, or else `otherwise`."""
        return value if feature in features and rng.random() < share else otherwise

    def window():
        return (opens := rng.randrange(5, 50)), opens + rng.choice([0, 4, 12, 30])

    def task(number):
        skills = given("levels", rng.randrange(4), 0) | given("hire", rng.randrange(4), 0)
        return Site(
            *(f"j{number}", 0, 0, *window(), rng.randrange(9), skills, rng.randrange(6)),
            levels=tuple(given("levels", rng.randint(1, 2), 1) for _ in range(skills.bit_count())),
            penalty=given("penalties", rng.randrange(25), math.inf),
            technicians=given("named", (rng.choice(names),), None, 0.4),
            more_windows=given("windows", tuple(window() for _ in range(rng.randint(1, 2))), ()),
        )

    def technician(number):
        start, rest_opens = given("homes", num_tasks + 1 + number, 0), rng.randrange(15, 35)
        return Technician(
            names[number],
            {skill: rng.randrange(1, 3) for skill in SKILLS if rng.random() < 0.8},
            start,
            given("ends", rng.choice([0, None]), start),
            *given("shifts", (rng.randrange(25), rng.randrange(40, 90)), (0, DAY)),
            given("longest", rng.randrange(15, 45), math.inf),
            given(
                "breaks", Break(rng.randint(4, 12), rest_opens, rest_opens + rng.randrange(8)), None
            ),
            given("pay", rng.randrange(30), 0),
            given("capacity", rng.randrange(3, 10), math.inf),
        )

    size = 1 + num_tasks + len(names)
    legs = [
        [given("roads", math.inf, rng.randint(1, 12), 0.15) for _ in range(size)]
        for _ in range(size)
    ]
    return Problem(
        "small",
        (Site("depot", 0, 0, 0, DAY), *map(task, range(num_tasks))),
        SKILLS,
        (7.0, 12.0),
        base_pay=5.0,
        matrix=np.array(legs, float),
        crew=tuple(map(technician, range(len(names)))),
        homes=tuple(Site(name, 0, 0) for name in names),
        hire=given("hire", True, False, 1),
    )


def _needs(site):
    """Return the level that a task needs of each of its skills, by the skill's name."""
    skills = [name for bit, name in enumerate(SKILLS) if site.skills >> bit & 1]
    return dict(zip(skills, site.levels, strict=True))


def _end_of_day(problem, member, route, legs, leaves, rest_at):
    """Return when the day ends for this time of leaving, or infinity if it breaks a rule.

    `rest_at` is None for no break. Otherwise it gives the number of the leg in which the break is
    taken, and how much of that leg is driven before it.
    """
    clock = leaves
    for number, (leg, task) in enumerate(zip(legs, (*route, None), strict=True)):
        if rest_at and rest_at[0] == number:
            clock, leg = max(clock + rest_at[1], member.rest.open), leg - rest_at[1]
            if clock > member.rest.close:
                return math.inf
            clock += member.rest.length
        clock += leg
        if task:
            site = problem.sites[task]
            windows = [(site.open, site.close), *site.more_windows]
            starts = [max(clock, opens) for opens, closes in windows if clock <= closes]
            clock = min(starts, default=math.inf) + site.service
    return clock if clock <= member.close else math.inf


def _has_a_day(problem, member, route, legs):
    """Return whether some timetable is feasible, trying every minute to leave and to rest."""
    rests = [(n, driven) for n, leg in enumerate(legs) for driven in range(int(leg) + 1)]
    for leaves in range(int(member.open), int(member.close) + 1):
        ends = _end_of_day(problem, member, route, legs, leaves, None)
        if ends == math.inf:
            return False
        if member.rest and leaves < member.rest.open and ends > member.rest.close:
            ends = min(_end_of_day(problem, member, route, legs, leaves, at) for at in rests)
        if ends < math.inf and ends - leaves <= member.longest:
            return True
    return False


def route_cost(problem, member, route):
    """Return a route's travel and pay, or infinity if it breaks a rule. None is a hired member."""
    sites = [problem.sites[task] for task in route]
    if member is None:
        held = {skill for site in sites for skill in _needs(site)}
        pay = problem.base_pay + sum(problem.skill_pay[SKILLS.index(skill)] for skill in held)
        member = Technician("hired", dict.fromkeys(SKILLS, 9), close=DAY, pay=pay)
    stops = [member.start, *route] + [member.end] * (member.end is not None)
    legs = [problem.matrix[pair] for pair in pairwise(stops)] + [0] * (member.end is None)
    is_sound = (
        sum(legs) < math.inf
        and all(member.skills.get(s, 0) >= n for site in sites for s, n in _needs(site).items())
        and all(site.technicians is None or member.id in site.technicians for site in sites)
        and sum(site.demand for site in sites) <= member.capacity
        and _has_a_day(problem, member, route, legs)
    )
    return sum(legs) + member.pay if is_sound else math.inf


def optimum(problem):
    """Return the fewest jobs with no penalty that must be left out, and then the lowest cost."""
    members = [*problem.crew, *[None] * (problem.num_tasks * problem.hire)]

    @cache
    def cheapest(number, tasks):
        """Return the cost of the cheapest order in which this technician can do these tasks."""
        return min(route_cost(problem, members[number], route) for route in permutations(tasks))

    @cache
    def best(number, tasks):
        """Return the optimum for these tasks, with only the technicians from this number on."""
        if number == len(members) or not tasks:
            penalties = [problem.sites[task].penalty for task in tasks]
            return penalties.count(math.inf), sum(p for p in penalties if p < math.inf)
        options = [best(number + 1, tasks)]
        for taken in (c for size in range(len(tasks)) for c in combinations(tasks, size + 1)):
            if (cost := cheapest(min(number, len(problem.crew)), taken)) < math.inf:
                missing, rest = best(number + 1, tuple(t for t in tasks if t not in taken))
                options.append((missing, rest + cost))
        return min(options)

    return best(0, tuple(range(1, problem.num_tasks + 1)))
