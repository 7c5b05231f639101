"""Helpers that several test files need: random problems, and running the real commands."""

import atexit
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from solver import Problem, Site

ROOT = Path(__file__).resolve().parents[1]
TINY = ("hsats.distance_iterations=5", "hsats.rounds=3", "hsats.round_length=2")
COMMAND_SECONDS = 400
"""A command that takes longer than this is taken to hang."""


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
        out, err = process.communicate(timeout=COMMAND_SECONDS)
    finally:
        process.kill()
    return _checked(subprocess.CompletedProcess(process.args, process.returncode, out, err), status)


def _checked(done, status):
    assert done.returncode == status, done.stderr
    # A failed run shows its own traceback.
    assert "Traceback" not in done.stderr.partition("The first failure")[0]
    return done


def command(module, *arguments, cwd, status=0, env=None, **options):
    """Run `python -m MODULE ARGUMENTS` to its end, and check its exit status.

    To save time, its process is forked from one that has imported NumPy, pandas and the like. It
    gets a new interpreter if the options could matter to those imports, or choose other code than
    this checkout's. Where a test needs one for another reason, use `finish(start(…))`.
    """
    env = {"PYTHONPATH": str(ROOT)} | (env or {})
    is_ours = str(ROOT) in env["PYTHONPATH"].split(os.pathsep)
    if is_ours and not options and env.keys() <= {"PYTHONPATH", "HSATS_DATA"}:
        return _checked(_run_forked([module, *map(str, arguments)], cwd, os.environ | env), status)
    return finish(start(module, *arguments, cwd=cwd, env=env, **options), status)


def _run_forked(arguments, cwd, env):
    """Have the fork server run a module, and return its exit status and output."""
    server = _fork_server()
    with tempfile.NamedTemporaryFile("r") as out, tempfile.NamedTemporaryFile("r") as err:
        request = {"arguments": arguments, "cwd": str(Path(cwd).absolute()), "env": env}
        request |= {"streams": [os.devnull, out.name, err.name], "timeout": COMMAND_SECONDS}
        print(json.dumps(request), file=server.stdin, flush=True)
        status = int(server.stdout.readline())
        return subprocess.CompletedProcess(arguments, status, out.read(), err.read())


@cache
def _fork_server():
    server = subprocess.Popen(
        [sys.executable, "-P", ROOT / "tests/fork_server.py"],
        cwd=ROOT,
        env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
        text=True,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )
    atexit.register(server.terminate)
    return server


def wait_until(condition, seconds=180):
    """Poll until a condition holds. One that is slow to test is tested less often."""
    deadline = time.monotonic() + seconds
    while True:
        asked_at = time.monotonic()
        if condition():
            return
        assert asked_at < deadline, "it never happened"
        time.sleep(min(1, max(0.1, 20 * (time.monotonic() - asked_at))))
