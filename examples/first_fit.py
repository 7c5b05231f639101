"""A program as an algorithm. It imports nothing of hsats, and could be in any language.

python first_fit.py INSTANCE.csv SEED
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


def main(path: str, seed: str) -> None:
    """Give each task, early ones first, to the first technician who has the time."""
    with Path(path).open(encoding="utf-8") as file:
        names = ("x", "y", "open", "close", "service")
        sites = [{n: float(row[n] or "inf") for n in names} for row in csv.DictReader(file)]
    rng, routes = random.Random(seed), []
    for task in sorted(range(1, len(sites)), key=lambda t: sites[t]["close"] + 20 * rng.random()):
        route = next((route for route in routes if is_on_time(sites, [*route, task])), None)
        if route is None:
            routes.append([task])
        else:
            route.append(task)
    for number, route in enumerate(routes, start=1):
        print(f"Route #{number}:", *route)


if __name__ == "__main__":
    main(*sys.argv[1:])
