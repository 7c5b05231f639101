"""A made-up algorithm whose best setting is known: x = 0.7, y = 10, and kind = "b".

Its cost rises like a bowl around that setting. All tasks are in one place, so the algorithm sets a
plan's cost by choosing its number of routes.
"""

import math
import os
import random
import time
from pathlib import Path

from solver import Trace

TASKS = 400


def loss(parameters):
    """Return by how many per cent a setting is dearer than the best one, noise aside."""
    x, y = parameters.get("x", 0.1), parameters.get("y", 0.5)
    return 30 * (x - 0.7) ** 2 + 2 * math.log10(y / 10) ** 2 + 3 * (parameters.get("kind") == "a")


def halt_after(num_attempts):
    """Hang if the log holds this many attempts. A parameter for it would change the runs' ids."""
    if Path("attempts.log").read_text().count("\n") >= num_attempts:
        Path("halted").touch()
        time.sleep(600)


def plan(problem, parameters, seed, stop):
    with Path("attempts.log").open("a") as log:
        print(seed, problem.name, sorted(parameters.items()), file=log)
    if halts_at := os.environ.get("BOWL_HALTS_AT"):
        halt_after(int(halts_at))
    if parameters.get("x", 0) > parameters.get("fails_above", 1):
        raise ValueError("x is too large")
    noise = random.Random(f"{seed} {problem.name} {sorted(parameters.items())}").gauss(0, 1.5)
    percent = noise + (0 if parameters.get("flat") else loss(parameters))
    count = round(TASKS / 2 * (1 + percent / 100))
    return [*([task] for task in range(1, count)), range(count, TASKS + 1)], Trace()


def sheet(distance):
    """Return a sheet of tasks that are all at one distance, so that a route costs twice that."""
    return "id,x,y\ndepot,0,0\n" + "".join(f"t{n},{distance},0\n" for n in range(TASKS))
