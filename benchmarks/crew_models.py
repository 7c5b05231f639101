"""Models a given crew in PyVRP and in VROOM, which need whole numbers.

Each solver's function returns a route for each technician, in the crew's order.
"""

import math
import time
from collections import defaultdict

import numpy as np

from solver import Problem, Technician
from solver.model.travel import travel_matrix

SCALE = 1000
FORBIDDEN = 10**8


def _scaled(number: float) -> int:
    """Return a time, load or cost as a whole number. Infinity becomes a large one."""
    return round(min(number, 10**6) * SCALE)


def _matrices(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Return scaled distances, and scaled times that are rounded up so that plans stay on time."""
    travel = travel_matrix(problem) * SCALE
    return travel.round().astype(np.int64), np.ceil(travel - 1e-6).astype(np.int64)


def _forbidden_tasks(problem: Problem, member: Technician) -> tuple[int, ...]:
    """Return the tasks that a technician lacks the skills for, or is not named for."""
    return tuple(
        task
        for task, site in enumerate(problem.sites)
        if task and not (site.admits(member) and member.holds(problem.needs([task])))
    )


def pyvrp(problem: Problem, seconds: float, seed: int) -> list[list[int]]:
    """Solve with PyVRP, with a vehicle type and a routing profile for each kind of technician.

    In this model everyone starts at the depot.
    """
    import pyvrp as peer
    from pyvrp.stop import MaxRuntime

    kinds = defaultdict(list)
    for slot, member in enumerate(problem.crew):
        kinds[_forbidden_tasks(problem, member), member.capacity].append(slot)
    has_loads = any(capacity < math.inf for _, capacity in kinds)
    clients = [
        peer.Client(
            task,
            delivery=[_scaled(site.demand)] * has_loads,
            service_duration=_scaled(site.service),
            tw_early=_scaled(site.open),
            tw_late=_scaled(site.close),
            prize=0 if site.penalty == math.inf else _scaled(site.penalty),
            required=site.penalty == math.inf,
        )
        for task, site in enumerate(problem.sites)
        if task
    ]
    (distance, duration), types, distances, durations = _matrices(problem), [], [], []
    for profile, ((forbidden, capacity), slots) in enumerate(kinds.items()):
        member = problem.crew[slots[0]]
        types.append(
            peer.VehicleType(
                len(slots),
                capacity=[_scaled(capacity)] * has_loads,
                tw_early=_scaled(member.open),
                tw_late=_scaled(member.close),
                shift_duration=_scaled(member.longest),
                profile=profile,
            )
        )
        for matrices, matrix in ((distances, distance.copy()), (durations, duration.copy())):
            matrix[:, forbidden] = matrix[forbidden, :] = FORBIDDEN
            np.fill_diagonal(matrix, 0)
            matrices.append(matrix)
    locations = [peer.Location(site.x, site.y) for site in problem.sites]
    model = peer.ProblemData(locations, clients, [peer.Depot(0)], types, distances, durations)
    best = peer.solve(model, MaxRuntime(seconds), seed, collect_stats=False).best
    routes, free = [[] for _ in problem.crew], list(kinds.values())
    for route in best.routes():
        routes[free[route.vehicle_type()].pop()] = [s.idx + 1 for s in route if s.is_client()]
    return routes


def vroom(problem: Problem) -> tuple[list[list[int]], float]:
    """Solve with VROOM at its deepest setting, and return the routes and the seconds.

    VROOM knows no penalties, and serves as many jobs as it can.
    """
    import vroom as peer

    (distance, duration), model = _matrices(problem), peer.Input()
    model.set_durations_matrix("car", duration.astype(np.uint32))
    model.set_costs_matrix("car", distance.astype(np.uint32))

    def window(opens: float, closes: float) -> peer.TimeWindow:
        return peer.TimeWindow(_scaled(opens), _scaled(closes))

    def level(skill: str, number: int) -> int:
        return 100 * problem.skill_names.index(skill) + number

    for slot, member in enumerate(problem.crew):
        held = {level(s, n + 1) for s in problem.skill_names for n in range(member.level(s))}
        rest = member.rest
        breaks = [peer.Break(1, [window(*rest[1:])], _scaled(rest.length))] if rest else []
        shift = window(member.open, member.close)
        model.add_vehicle(
            peer.Vehicle(
                slot, member.start, member.end, skills=held, time_window=shift, breaks=breaks
            )
        )
    for task, site in enumerate(problem.sites[1:], start=1):
        model.add_job(
            peer.Job(
                task,
                task,
                default_service=_scaled(site.service),
                skills={level(*need) for need in problem.needs([task]).items()},
                time_windows=[window(*each) for each in site.windows],
            )
        )
    started = time.perf_counter()
    solution = model.solve(exploration_level=5, nb_threads=1)
    seconds, steps = time.perf_counter() - started, solution.routes
    jobs = steps[steps["type"] == "job"]
    slots = range(len(problem.crew))
    return [list(map(int, jobs["id"][jobs["vehicle_id"] == slot])) for slot in slots], seconds
