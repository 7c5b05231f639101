"""Which tasks are near which, so that an iteration's work does not grow with the problem."""

import numpy as np

from solver.kernels.instance import Instance
from solver.kernels.jit import Array

NUM_NEIGHBOURS = 100
NUM_PARTNERS = 30


def nearby_tasks(instance: Instance, num_tasks: int) -> tuple[Array, Array]:
    """For each task, the nearest; and its partners: half the nearest, half those of its skills."""
    tasks = slice(1, num_tasks + 1)
    skills = instance.sites["skills"][tasks].copy()
    neighbours = np.zeros((num_tasks + 1, min(num_tasks, NUM_NEIGHBOURS)), np.uint16)
    partners = np.zeros((num_tasks + 1, min(num_tasks, NUM_PARTNERS)), np.uint16)
    for task in range(1, num_tasks + 1):
        distance = np.minimum(instance.travel[task, tasks], instance.inbound[task, tasks])
        distance[task - 1] = -1
        nearest = _smallest(distance, neighbours.shape[1])
        distance += instance.penalty * (skills != skills[task - 1])
        distance[nearest[: NUM_PARTNERS // 2]] = -1
        neighbours[task], partners[task] = 1 + nearest, 1 + _smallest(distance, partners.shape[1])
    return neighbours, partners


def _smallest(values: Array, count: int) -> Array:
    # Not argpartition, which breaks ties differently from one processor to the next.
    small = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
    return small[np.argsort(values[small], kind="stable")[:count]]
