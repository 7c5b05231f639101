"""Made-up instances of Solomon's classes, for machines that cannot get the real ones."""

import math
from collections.abc import Callable
from random import Random

from solver.files.benchmarks.solomon import catalogue
from solver.model.problem import Problem, Site

NUM_TASKS = 100
CLUSTER_SIZE = 10
DEPOT = (50, 50)

# Solomon's classes: tasks in clusters, horizon, service time, capacity.
CLASSES = {
    "C1": (100, 1236, 90, 200),
    "C2": (100, 3390, 90, 700),
    "R1": (0, 230, 10, 200),
    "R2": (0, 1000, 10, 1000),
    "RC1": (50, 240, 10, 200),
    "RC2": (50, 960, 10, 1000),
}

Between = Callable[[float, float], int]


def stand_in(name: str) -> Problem:
    """`C104-like` for C104: the same class, and the same share and mean width of tight windows."""
    clustered, horizon, service, capacity = CLASSES[name[:-2]]
    tight, width = int(catalogue()[name]["tight_windows"]), int(catalogue()[name]["window_width"])
    random = Random(name).random  # the one method whose stream Python keeps the same

    def between(low: float, high: float) -> int:
        return round(low + (high - low) * random())

    tight_tasks = sorted(range(1, NUM_TASKS + 1), key=lambda _: random())[:tight]
    sites = [Site("0", *DEPOT, 0, horizon)]
    for task, point in enumerate(_points(clustered, between), start=1):
        earliest = math.ceil(math.dist(DEPOT, point))
        opens, closes = 0, horizon - service - earliest
        if task in tight_tasks:
            middle = between(earliest, closes)
            opens, closes = max(0, middle - width // 2), min(closes, middle + width // 2)
        sites.append(Site(str(task), *point, opens, closes, service, demand=between(1, 35)))
    return Problem(f"{name}-like", tuple(sites), capacity=capacity)


def _points(clustered: int, between: Between) -> list[tuple[int, int]]:
    points = []
    for _ in range(clustered // CLUSTER_SIZE):
        x, y = between(10, 90), between(10, 90)
        points += [(x + between(-5, 5), y + between(-5, 5)) for _ in range(CLUSTER_SIZE)]
    return points + [(between(15, 85), between(15, 85)) for _ in range(NUM_TASKS - clustered)]
