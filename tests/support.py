"""Helpers that several test files need: random problems, and running the real commands."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from solver import Problem, Site

ROOT = Path(__file__).resolve().parents[1]
TINY = ("hsats.distance_iterations=5", "hsats.rounds=3", "hsats.round_length=2")


def require(what, present, reason):
    """Skip the test if something is not present, or fail it if HSATS_REQUIRE names that thing."""
    if not present:
        must = what in os.environ.get("HSATS_REQUIRE", "").split(",")
        (pytest.fail if must else pytest.skip)(reason)


def random_problem(seed, tasks=12, k=3, hard=False):
    """Return a seeded random problem.

    A hard one has an asymmetric matrix that breaks the triangle inequality, a capacity, several
    skills for a task, and uneven pay.
    """
    rng = random.Random(seed)
    sites = [Site("depot", 25, 25, 0, 420)]
    for task in range(1, tasks + 1):
        opens = rng.choice([0, rng.uniform(0, 250)])
        closes = max(opens, 70) + rng.choice([0, 30, 90, 300])
        skills = rng.randrange(2**k) if hard else 1 << rng.randrange(k) if k else 0
        place = rng.uniform(0, 50), rng.uniform(0, 50)
        service, demand = rng.choice([0, 5, 20]), rng.randint(0, 9)
        sites.append(Site(f"job {task}", *place, opens, closes, service, skills, demand))
    names = tuple(f"skill {n}" for n in range(k))
    if not hard:
        return Problem("random", tuple(sites), names, (100.0,) * k)
    matrix = np.array([[rng.choice([2, 20, 70]) * rng.random() for _ in sites] for _ in sites])
    pay = tuple(rng.uniform(0, 80) for _ in names)
    return Problem("hard", tuple(sites), names, pay, 15.0, 0.7, capacity=25.0, matrix=matrix)


def task_lists(plan):
    return [list(route.tasks) for route in plan.routes]


def start(module, *arguments, cwd, env=None, prefix=(), stderr=subprocess.PIPE):
    """Start `python -m MODULE ARGUMENTS` on this checkout's code, and return its process."""
    return subprocess.Popen(
        [*prefix, sys.executable, "-m", module, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}),
        text=True,
        stdout=subprocess.PIPE,
        stderr=stderr,
    )


def finish(process, status=0):
    """Wait for a command, check its exit status and tracebacks, and return its output."""
    try:
        out, err = process.communicate(timeout=400)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err.partition("The first failure")[0]  # A failed run shows its own.
    return subprocess.CompletedProcess(process.args, status, out, err)


def command(module, *arguments, status=0, **options):
    """Run `python -m MODULE ARGUMENTS` to its end, and check its exit status."""
    return finish(start(module, *arguments, **options), status)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
