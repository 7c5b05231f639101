"""A program as an algorithm. It imports nothing of hsats, and could be in any language.

python first_fit.py INSTANCE.csv SEED [TRIES]
"""

import csv
import math
import random
import sys
from pathlib import Path


def is_on_time(sites: list[dict], route: list[int]) -> bool:
    clock, here = sites[0]["open"], sites[0]
    for site in (sites[task] for task in (*route, 0)):
        travel = math.dist((here["x"], here["y"]), (site["x"], site["y"]))
        clock = max(clock + travel, site["open"])
        if clock > site["close"]:
            return False
        clock, here = clock + site["service"], site
    return True


def first_fit(sites: list[dict], rng: random.Random) -> list[list[int]]:
    """Give each task, early ones first, to the first technician who has the time."""
    routes = []
    for task in sorted(range(1, len(sites)), key=lambda t: sites[t]["close"] + 20 * rng.random()):
        route = next((route for route in routes if is_on_time(sites, [*route, task])), None)
        if route is None:
            routes.append([task])
        else:
            route.append(task)
    return routes


def cost_of(sites: list[dict], route: list[int]) -> float:
    """Return a route's travel, and the pay of 100 for each skill that it needs."""
    places = [(sites[task]["x"], sites[task]["y"]) for task in (0, *route, 0)]
    skills = {skill for task in route for skill in sites[task]["skills"] if skill}
    return sum(map(math.dist, places, places[1:])) + 100 * len(skills)


def main(path: str, seed: str, tries: str = "1") -> None:
    """Print each plan that is the best so far. The runner times them, and the last one counts."""
    with Path(path).open(encoding="utf-8") as file:
        names = ("x", "y", "open", "close", "service")
        sites = [
            {name: float(row[name] or "inf") for name in names}
            | {"skills": row["skill"].split(";")}
            for row in csv.DictReader(file)
        ]
    rng, best_cost, improvements = random.Random(seed), math.inf, 0
    for _ in range(int(tries)):
        routes = first_fit(sites, rng)
        if (cost := sum(cost_of(sites, route) for route in routes)) < best_cost:
            best_cost, improvements = cost, improvements + 1
            for number, route in enumerate(routes, start=1):
                print(f"Route #{number}:", *route)
            print("Cost", cost)
    print("Measure improvements:", improvements)


if __name__ == "__main__":
    main(*sys.argv[1:])
