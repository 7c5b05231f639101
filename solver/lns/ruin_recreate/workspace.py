"""The arrays that one thread of `lns` works in, in the form that the kernels take.

Kernels cannot allocate memory, so their scratch space is here too. A slot is a numbered place for
one route. A pass is one round of visits to slots, in which no slot may be taken twice.
"""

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
    """Those of the `LnsParameters` that the kernels read, as a tuple that Numba can take."""

    removed: float
    string_length: int
    skill_ruin: float
    route_ruin: float
    tail_swap: float
    discount: float
    blink: float


class Workspace(NamedTuple):
    """One thread's plans, random generator, route pool, lists of nearby tasks and scratch space."""

    parameters: KernelParameters
    rng: Array
    neighbours: Array
    """For each task, the nearest tasks in order of distance, starting with itself."""
    partners: Array
    """For each task, the tasks in whose routes it is likeliest to fit (see `nearby_tasks`)."""
    last_pass: Array
    """For each slot, the number of the last pass that visited it."""
    slots: Array
    """Scratch space for a list of slots."""
    keys: Array
    """Scratch space for one number per task."""
    prices: Array
    """For each task, the cost of leaving it unrouted."""
    price_rises: Array
    """For each task, how much that price rises in each iteration that it stays unrouted."""
    state: Array
    """One record of single values that change, which `new_workspace` lists."""
    pool: Pool
    candidate: Routes
    """The plan that an iteration ruins and recreates. Between iterations it equals `current`."""
    current: Routes
    """The plan that was last accepted."""
    best: Routes
    """The best plan since the last start."""


def new_workspace(
    instance: Instance, nearby: tuple[Array, Array], parameters: LnsParameters, seed: int
) -> Workspace:
    """Return a workspace in which every task is unrouted. `nearby` comes from `nearby_tasks`.

    It has a slot for each member of a given crew, which starts at that technician's depot. Then it
    has one for each task, and one to spare, so there is always room to open an empty route.
    """
    num_tasks = len(nearby[0]) - 1
    crew_depots = [] if instance.crew is None else instance.crew.depots
    spare_slots, num_depots = 1 + len(crew_depots), len(instance.sites) - num_tasks
    plans = [new_routes(num_tasks, spare_slots, num_depots) for _ in range(3)]
    for routes in plans:
        routes.stops["task"][: len(crew_depots), 0] = crew_depots
    state = records(
        1,
        best_cost="f8",
        pass_number="i8",
        hiring="?",  # False while the skill mix is fixed.
        # Only a given crew uses the last three fields.
        is_new_start="?",  # Whether no iteration has been made since the last start.
        is_full_scan="?",  # Whether this iteration tries every unrouted task in every route.
        num_deferred="i8",  # This iteration skips so many tasks at the front of the unrouted list.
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
        *plans,
    )


def nearby_tasks(instance: Instance, num_tasks: int) -> tuple[Array, Array]:
    """Return each task's neighbours and its partners, as two arrays with a row for each task.

    The neighbours are the nearest tasks. Half of the partners are the nearest tasks too, and the
    others are the nearest that need the same skills, as far as there are any. These lists keep the
    work of an iteration from growing with the problem.
    """
    tasks = slice(1, num_tasks + 1)
    skills = instance.sites["skills"][tasks].copy()
    neighbours = np.zeros((num_tasks + 1, min(num_tasks, NUM_NEIGHBOURS)), np.uint16)
    partners = np.zeros((num_tasks + 1, min(num_tasks, NUM_PARTNERS)), np.uint16)
    for task in range(1, num_tasks + 1):
        distance = np.minimum(instance.travel[task, tasks], instance.inbound[task, tasks])
        distance[task - 1] = -1  # Index n - 1 is for task n, and -1 sorts it first.
        nearest = _indices_of_smallest(distance, neighbours.shape[1])
        # For the partners, tasks with other skills go last, unless they are among the very nearest.
        distance += instance.penalty * (skills != skills[task - 1])
        distance[nearest[: NUM_PARTNERS // 2]] = -1
        neighbours[task] = 1 + nearest
        partners[task] = 1 + _indices_of_smallest(distance, partners.shape[1])
    return neighbours, partners


def _indices_of_smallest(values: Array, count: int) -> Array:
    """Return the indices of the `count` smallest values, smallest first, with ties by index."""
    # NumPy's argpartition would break ties differently from one processor to the next.
    small = np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])
    return small[np.argsort(values[small], kind="stable")[:count]]
