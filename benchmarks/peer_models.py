"""Models our problem in PyVRP, OR-Tools and VROOM.

They need integers, so distances and times are multiplied by 1,000, and travel times are rounded up
so that their plans stay on time. Each set of skills is a vehicle type, with its salary as fixed
cost. Each solver's function returns every new best plan, with the seconds at which it was found.
"""

import math
import time

import numpy as np

from solver import Problem
from solver.model.travel import travel_matrix

TimedPlans = list[tuple[float, list[list[int]]]]

# The load that stands for a skill in PyVRP. Of 1, 30, 1,000 and 10,000, the first did best on four
# other instances of 100 tasks. At 1,000 tasks it drives PyVRP's penalties to their ceiling.
SKILL_LOAD, SKILL_LOAD_IF_LARGE = 1, 1000


class ScaledProblem:
    """A problem's figures as whole numbers. Calling it scales any further number alike."""

    def __init__(self, problem: Problem) -> None:
        self.scale = 10 if problem.rounding == "trunc1" else 1000
        travel = travel_matrix(problem) * self.scale
        self.distance = travel.round().astype(np.int64)
        self.duration = np.ceil(travel - 1e-6).astype(np.int64)
        self.windows = [(self(site.open), self(site.close)) for site in problem.sites]
        self.services = [self(site.service) for site in problem.sites]
        k = len(problem.skill_names)
        self.types = {held: self(problem.salary(held)) for held in range(min(k, 1), 2**k)}
        self.vehicles_a_type = max(12, problem.num_tasks // 8) if k else problem.num_tasks // 4

    def __call__(self, number: float) -> int:
        return round(number * self.scale)


def pyvrp(problem: Problem, seconds: float, seed: int) -> TimedPlans:
    """Solve with PyVRP. Each skill is a load that only the types with that skill can carry."""
    import pyvrp as peer
    from pyvrp.stop import MaxRuntime

    data, skills, found = ScaledProblem(problem), range(len(problem.skill_names)), []
    capacity = [data(problem.capacity)] if problem.capacity < math.inf else []
    unit = SKILL_LOAD if problem.num_tasks <= 100 else SKILL_LOAD_IF_LARGE
    clients = [
        peer.Client(
            task,
            delivery=[unit * (site.skills >> s & 1) for s in skills]
            + [data(site.demand)] * len(capacity),
            service_duration=data.services[task],
            tw_early=data.windows[task][0],
            tw_late=data.windows[task][1],
        )
        for task, site in enumerate(problem.sites)
        if task
    ]
    types = [
        peer.VehicleType(
            data.vehicles_a_type,
            capacity=[unit * len(clients) * (held >> s & 1) for s in skills] + capacity,
            fixed_cost=salary,
            tw_early=data.windows[0][0],
            tw_late=data.windows[0][1],
        )
        for held, salary in data.types.items()
    ]
    locations = [peer.Location(site.x, site.y) for site in problem.sites]
    model = peer.ProblemData(
        locations, clients, [peer.Depot(0)], types, [data.distance], [data.duration]
    )

    class Recorder(peer.IteratedLocalSearchCallbacks):
        def on_best(self, best: peer.Solution) -> None:
            if best.is_feasible():
                found.append((time.perf_counter() - started, best))

    parameters = peer.SolveParams(peer.IteratedLocalSearchParams(callbacks=Recorder()))
    started = time.perf_counter()
    result = peer.solve(model, MaxRuntime(seconds), seed, collect_stats=False, params=parameters)
    return [
        (when, [[stop.idx + 1 for stop in route if stop.is_client()] for route in plan.routes()])
        for when, plan in found or [(seconds, result.best)]
    ]


def ortools(problem: Problem, seconds: float, seed: int) -> TimedPlans:
    """Solve with OR-Tools, by cheapest insertion and then guided local search.

    A task may go only to the vehicles that have its skill.
    """
    from ortools.constraint_solver import pywrapcp
    from ortools.constraint_solver import routing_enums_pb2 as enums

    data, found = ScaledProblem(problem), []
    vehicles = [held for held in data.types for _ in range(data.vehicles_a_type)]
    manager = pywrapcp.RoutingIndexManager(len(problem.sites), len(vehicles), 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(data.distance.tolist()))
    steps = model.RegisterTransitMatrix((data.duration + np.c_[data.services]).tolist())
    model.AddDimension(steps, data.windows[0][1], data.windows[0][1], False, "time")
    for vehicle, held in enumerate(vehicles):
        model.SetFixedCostOfVehicle(data.types[held], vehicle)
    for task, site in enumerate(problem.sites[1:], start=1):
        index = manager.NodeToIndex(task)
        model.GetDimensionOrDie("time").CumulVar(index).SetRange(*data.windows[task])
        model.VehicleVar(index).SetValues(
            [v for v, held in enumerate(vehicles) if not site.skills & ~held]
        )

    def route(vehicle: int) -> list[int]:
        tasks, index = [], model.Start(vehicle)
        while not model.IsEnd(index := model.NextVar(index).Value()):
            tasks.append(manager.IndexToNode(index))
        return tasks

    def record() -> None:
        nonlocal lowest
        if model.CostVar().Value() < lowest:
            lowest = model.CostVar().Value()
            found.append((time.perf_counter() - started, list(map(route, range(len(vehicles))))))

    model.AddAtSolutionCallback(record)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = enums.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    parameters.local_search_metaheuristic = enums.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    lowest, started = math.inf, time.perf_counter()
    model.SolveWithParameters(parameters)
    return found


def vroom(problem: Problem, seconds: float, seed: int) -> TimedPlans:
    """Solve with VROOM at its deepest exploration level. It ends by itself, and has no seed."""
    import vroom as peer

    data, model = ScaledProblem(problem), peer.Input()
    model.set_durations_matrix("car", data.duration.astype(np.uint32))
    model.set_costs_matrix("car", data.distance.astype(np.uint32))

    def skills(mask: int) -> set[int]:
        return {skill for skill in range(mask.bit_length()) if mask >> skill & 1}

    vehicles = [held for held in data.types for _ in range(data.vehicles_a_type)]
    for number, held in enumerate(vehicles):
        day, costs = peer.TimeWindow(*data.windows[0]), peer.VehicleCosts(fixed=data.types[held])
        model.add_vehicle(
            peer.Vehicle(number, 0, 0, skills=skills(held), time_window=day, costs=costs)
        )
    for task, site in enumerate(problem.sites[1:], start=1):
        windows = [peer.TimeWindow(*data.windows[task])]
        model.add_job(
            peer.Job(
                task,
                task,
                default_service=data.services[task],
                skills=skills(site.skills),
                time_windows=windows,
            )
        )
    started = time.perf_counter()
    solution = model.solve(exploration_level=5, nb_threads=1)
    elapsed, steps = time.perf_counter() - started, solution.routes
    jobs = steps[steps["type"] == "job"].groupby("vehicle_id")["id"]
    return [(elapsed, [[int(task) for task in tasks] for _, tasks in jobs])]


PEERS = {"PyVRP": pyvrp, "OR-Tools": ortools, "VROOM": vroom}
