"""A user's algorithm that misbehaves in a different way for each seed."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from solver import Trace

LEAKED = []


def hang():
    start_child()
    time.sleep(600)


def use_all_memory():
    while True:
        LEAKED.append(b"x" * 2**24)
        time.sleep(0.01)


def flood():
    for _ in range(1024):
        sys.stdout.write("y" * (2**20 - 1) + "\n")
    print("the last word")


def start_child():
    child = subprocess.Popen(["sleep", "600"], start_new_session=True)
    Path(f"{child.pid}.pid").touch()


def kill_worker():
    os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(5)


FAULTS = {
    1: hang,
    2: lambda: ctypes.string_at(0),
    3: use_all_memory,
    4: lambda: sys.exit(3),
    5: flood,
    6: start_child,
    7: lambda: os._exit(0),
    8: kill_worker,
}


def plan(problem, parameters, seed, stop):
    FAULTS.get(seed, lambda: None)()
    return [[task] for task in range(1, problem.num_tasks + 1)], Trace()


def leaky(problem, parameters, seed, stop):
    """Keep 32 MB from each run, and print the process id and the number of runs leaked."""
    LEAKED.append(b"x" * 2**25)
    print(os.getpid(), len(LEAKED))
    time.sleep(0.05)
    return plan(problem, parameters, 0, stop)
