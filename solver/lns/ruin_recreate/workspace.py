"""All that one run of `lns` holds, in the form that the kernels take."""

from typing import NamedTuple

import numpy as np

from solver.kernels.instance import Instance
from solver.kernels.jit import Array, records
from solver.kernels.rng import new_rng
from solver.kernels.routes import Routes, new_routes
from solver.lns.parameters import LnsParameters
from solver.lns.recombination import Pool, new_pool

NUM_NEIGHBOURS = 100
NUM_PARTNERS = 30


class KernelParameters(NamedTuple):
    removed: float
    string_length: int
    skill_ruin: float
    route_ruin: float
    tail_swap: float
    discount: float
    blink: float


class Workspace(NamedTuple):
    parameters: KernelParameters
    rng: Array
    neighbours: Array
    """For each task, the nearest tasks in order, itself among them."""
    partners: Array
    """For each task, the tasks in whose routes it is most_promising to fit."""
    last_pass: Array
    """For each slot, the last pass that met it."""
    slots: Array
    """Room for a list of slots."""
    keys: Array
    """Room for a number for each task."""
    prices: Array
    """For each task, the cost of leaving it unrouted."""
    price_rises: Array
    """By how much that rises in each iteration that it waits."""
    state: Array
    pool: Pool
    candidate: Routes
    current: Routes
    best: Routes
    """The best plan since the last start."""


def new_workspace(
    instance: Instance,
    nearby: tuple[Array, Array],
    crew_size: int,
    parameters: LnsParameters,
    seed: int,
) -> Workspace:
    num_tasks = len(nearby[0]) - 1
    spare_slots, num_depots = 1 + crew_size, len(instance.sites) - num_tasks
    state = records(
        1,
        current_cost="f8",
        best_cost="f8",
        pass_number="i8",
        hiring="?",  # whether the crew may change
        is_new_start="?",  # whether no iteration has been made since the start
        is_full_scan="?",  # whether this one tries each unrouted task in every route
        num_deferred="i8",  # so many of them, at the start of U, get no try in this iteration
    )
    state["best_cost"] = np.inf
    return Workspace(
        KernelParameters(*(getattr(parameters, name) for name in KernelParameters._fields)),
        new_rng(seed),
        *nearby,
        np.zeros(num_tasks + spare_slots, np.int64),
        np.zeros(num_tasks + spare_slots, np.uint32),
        np.zeros(num_tasks + 1),
        np.zeros(num_tasks + 1),
        np.zeros(num_tasks + 1),
        state,
        new_pool(),
        *(new_routes(num_tasks, spare_slots, num_depots) for _ in range(3)),
    )


def nearby_tasks(instance: Instance, num_tasks: int) -> tuple[Array, Array]:
    """For each task, the nearest; and its partners: half the nearest, half those of its skills."""
    tasks = slice(1, num_tasks + 1)
    skills = instance.sites["skills"][tasks].copy()
    neighbours = np.zeros((num_tasks + 1, min(num_tasks, NUM_NEIGHBOURS)), np.uint16)
    partners = np.zeros((num_tasks + 1, min(num_tasks, NUM_PARTNERS)), np.uint16)
    for task in range(1, num_tasks + 1):
        distance = np.minimum(instance.travel[task, tasks], instance.inbound[task, tasks])
        distance[task - 1] = -1
        nearest = _indices_of_smallest(distance, neighbours.shape[1])
        distance += instance.penalty * (skills != skills[task - 1])
        distance[nearest[: NUM_PARTNERS // 2]] = -1
        neighbours[task], partners[task] = (
            1 + nearest,
            1 + _indices_of_smallest(distance, partners.shape[1]),
        )
    return neighbours, partners


def _indices_of_smallest(values: Array, count: int) -> Array:
    # Not argpartition, which breaks ties differently from one processor to the next.
    small = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
    return small[np.argsort(values[small], kind="stable")[:count]]
