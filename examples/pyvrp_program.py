"""PyVRP as a program, to put a peer in your own study. It needs `pip install pyvrp`.

python pyvrp_program.py PROBLEM.json SEED SECONDS

Each set of skills is a vehicle type, with its salary as fixed cost. Each skill is a load that only
the types with that skill can carry. PyVRP takes whole numbers, so all is scaled, and rounded to the
safe side.
"""

import json
import math
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

SCALE = 1000
NEVER = 10**12


def up(number: float) -> int:
    return math.ceil(number * SCALE - 1e-6)


def down(number: float | None) -> int:
    return NEVER if number is None else math.floor(number * SCALE + 1e-6)


def vehicle_types(problem: dict) -> list[pyvrp.VehicleType]:
    skills, tasks, depot = (
        range(len(problem["skill_names"])),
        len(problem["sites"]),
        problem["sites"][0],
    )
    sizes = range(min(1, len(skills)), (problem["max_skills"] or len(skills)) + 1)
    return [
        pyvrp.VehicleType(
            max(25, tasks // 4),
            capacity=[tasks * (skill in held) for skill in skills] + [down(problem["capacity"])],
            fixed_cost=up(problem["base_pay"] + sum(problem["skill_pay"][s] for s in held)),
            tw_early=up(depot["open"]),
            tw_late=down(depot["close"]),
        )
        for size in sizes
        for held in combinations(skills, size)
    ]


def main(path: str, seed: str, seconds: str) -> None:
    problem = json.loads(Path(path).read_text(encoding="utf-8"))
    sites, skills = problem["sites"], range(len(problem["skill_names"]))
    clients = [
        pyvrp.Client(
            task,
            delivery=[int(skill in site["skills"]) for skill in skills] + [up(site["demand"])],
            service_duration=up(site["service"]),
            tw_early=up(site["open"]),
            tw_late=max(up(site["open"]), down(site["close"])),
        )
        for task, site in enumerate(sites[1:], start=1)
    ]
    travel = np.array(problem["travel"]) * SCALE
    costs = (travel * problem["travel_price"]).round().astype(np.int64)
    durations = np.ceil(travel - 1e-6).astype(np.int64)
    places = [pyvrp.Location(site["x"] or 0, site["y"] or 0) for site in sites]
    data = pyvrp.ProblemData(
        places, clients, [pyvrp.Depot(0)], vehicle_types(problem), [costs], [durations]
    )
    best = pyvrp.solve(data, MaxRuntime(float(seconds)), int(seed), collect_stats=False).best
    for number, route in enumerate(best.routes(), start=1):
        print(f"Route #{number}:", *(stop.idx + 1 for stop in route if stop.is_client()))


if __name__ == "__main__":
    main(*sys.argv[1:])
