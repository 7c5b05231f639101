"""Checks the tasks that a user's removal step returns, and takes them out of the plan."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance
from solver.kernels.jit import Array, entry_point
from solver.kernels.routes import Routes, num_slots, num_unrouted


def remove_tasks(instance: Instance, routes: Routes, tasks: Any, step_name: str) -> None:
    """Take tasks out of their routes, or raise a `ValueError` if they are not all task numbers.

    Their order does not matter. A task may be named twice, or be in no route.
    """
    if not isinstance(tasks, Iterable):
        raise ValueError(f"The removal {step_name} must return a list of tasks, not {tasks!r:.60}.")
    num_tasks = len(instance.sites) - 1
    is_chosen = np.zeros(num_tasks + 1, np.bool_)
    for task in tasks:
        is_whole = isinstance(task, int | np.integer) and not isinstance(task, bool)
        if not is_whole or not 1 <= task <= num_tasks:
            raise ValueError(
                f"The removal {step_name} returned {task!r:.60} among its tasks, "
                f"but a task is a whole number from 1 to {num_tasks}."
            )
        is_chosen[task] = True
    _remove_chosen(instance, routes, is_chosen)


@entry_point
def _remove_chosen(instance: Instance, routes: Routes, is_chosen: Array) -> None:
    """Remove the chosen tasks in the order in which `remove_random` would, so that plans agree."""
    for slot in range(num_slots(routes)):
        unrouted_before = num_unrouted(routes)
        for position in range(1, routes.heads[slot].size + 1):
            if is_chosen[routes.stops[slot, position].task]:
                unroute(routes, slot, position)
        if num_unrouted(routes) > unrouted_before:
            close_gaps(instance, routes, slot)
