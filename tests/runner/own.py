"""A user's algorithm that can be made slow or faulty. It logs each attempt."""

import os
import random
import signal
import time
from pathlib import Path

from solver import Trace


def plan(problem, parameters, seed, stop):
    """Give each task its own route, after any delay or fault that the parameters ask for.

    With `gated`, a run waits until the number in the file `gate` is above its seed. It is also
    too slow to share a batch, whose rest could be sent again behind runs that wait at the gate.
    """
    log = Path("attempts.log")
    with log.open("a") as file:
        print(seed, file=file)
    attempts = log.read_text().split().count(str(seed))
    time.sleep(parameters.get("sleep", 0.15 if parameters.get("gated") else 0))
    while parameters.get("gated") and seed >= int(Path("gate").read_text() or 0):
        time.sleep(0.1)
    if parameters.get("raises") in (seed, "always"):
        raise ZeroDivisionError("on purpose")
    if parameters.get("dies") == seed or (parameters.get("dies_once") == seed and attempts == 1):
        os.kill(os.getpid(), signal.SIGKILL)
    tasks = random.Random(seed).sample(range(1, problem.num_tasks + 1), problem.num_tasks)
    return [[task] for task in tasks[parameters.get("forgets") == seed :]], Trace()
