"""Test helpers: random plans, their conversion to the kernels' arrays, and a model of each move.

Here a plan is `lists`, each route's task numbers, with `types`, each route's mask of skills. The
moves are written out on those plain lists, so that the kernels can be compared with them.
"""

import random
from itertools import combinations, permutations, product

from numba import njit

from solver import check
from solver.kernels.edits import insert_task, take_unrouted
from solver.kernels.routes import new_routes, open_route, task_lists


@njit(_nrt=False)
def _open_route(instance, routes, technician_type):
    """Wrap `open_route`, which Python cannot call."""
    return open_route(instance, routes, technician_type)


@njit(_nrt=False)
def _append_task(instance, routes, slot, index):
    """Move the unrouted task at this index to the end of a route."""
    insert_task(instance, routes, slot, routes.heads[slot].size, take_unrouted(routes, index))


def to_arrays(instance, lists, types):
    """Return the plan as the kernels' `Routes`, with list n in slot n."""
    routes = new_routes(len(instance.sites) - 1, len(lists))
    for tasks, technician_type in zip(lists, types, strict=True):
        slot = _open_route(instance, routes, technician_type)
        for task in tasks:
            _append_task(instance, routes, slot, routes.unrouted.tolist().index(task))
    return routes


def to_lists(routes):
    """Return the task numbers of each slot in use, including the empty ones."""
    return task_lists(routes, also_empty=len(routes.heads))


def cost_and_feasibility(problem, lists, types):
    """Return the checker's cost, with pay for the routes' types, and whether they are feasible.

    Tasks that are in no route cost nothing, and do not make the plan infeasible.
    """
    plan = check(problem, lists)
    pay = sum(problem.salary(held) for tasks, held in zip(lists, types, strict=True) if tasks)
    skilled = all(
        not problem.sites[task].skills & ~held
        for tasks, held in zip(lists, types, strict=True)
        for task in tasks
    )
    on_time = all("in no route" in fault for fault in plan.faults)
    return plan.distance * problem.travel_price + pay, skilled and on_time


def random_plan(problem, seed):
    """Return the lists and types of five feasible routes, of which the last is empty.

    The first two routes hold every skill. Tasks 1 and 2, and any that fit nowhere, stay unrouted.
    """
    rng, everything = random.Random(seed), 2 ** len(problem.skill_names) - 1
    types = [everything, everything, *(rng.randint(0, everything) for _ in range(3))]
    lists = [[] for _ in types]
    for task in range(3, problem.num_tasks + 1):
        places = [(a, i) for a in range(len(lists) - 1) for i in range(len(lists[a]) + 1)]
        for a, i in rng.sample(places, len(places)):
            lists[a].insert(i, task)
            if cost_and_feasibility(problem, lists, types)[1]:
                break
            lists[a].remove(task)
    return lists, types


def neighbours(problem, lists):
    """Yield (name, a, i, b, j, resulting lists) for every move, feasible or not.

    `a` and `b` are routes, and `i` and `j` are positions, which count tasks from 1 as in the
    kernels. For 1-relocate and or-opt, `b` is the last position that moves. For 0-exchange, `j` is
    the unrouted task.
    """

    def edited(changes):
        return [changes.get(slot, tasks) for slot, tasks in enumerate(lists)]

    for (a, one), (b, other) in permutations(enumerate(lists), 2):
        for i, j in product(range(len(one) + 1), range(len(other) + 1)):
            yield "2-opt*", a, i, b, j, edited({a: one[:i] + other[j:], b: other[:j] + one[i:]})
            if i:
                joined = [*other[:j], one[i - 1], *other[j:]]
                yield "2-relocate", a, i, b, j, edited({a: one[: i - 1] + one[i:], b: joined})
            if i and j:
                first, second = one.copy(), other.copy()
                first[i - 1], second[j - 1] = other[j - 1], one[i - 1]
                yield "2-exchange", a, i, b, j, edited({a: first, b: second})
    unrouted = set(range(1, problem.num_tasks + 1)).difference(*lists)
    for a, tasks in enumerate(lists):
        for name, i, b, j, result in _moves_within_route(tasks, unrouted):
            yield name, a, i, b, j, edited({a: result})


def _moves_within_route(tasks, unrouted):
    """Yield (name, i, b, j, resulting tasks) for every move that changes only one route."""
    positions = range(1, len(tasks) + 1)
    for i, j in combinations(positions, 2):
        yield "2-opt", i, 0, j, tasks[: i - 1] + tasks[i - 1 : j][::-1] + tasks[j:]
        if j > i + 1:
            swapped = tasks.copy()
            swapped[i - 1], swapped[j - 1] = tasks[j - 1], tasks[i - 1]
            yield "1-exchange", i, 0, j, swapped
    for name, length in (("1-relocate", 1), ("or-opt", 2)):
        for i, j in product(positions, range(len(tasks) + 1)):
            last = i + length - 1
            if last <= len(tasks) and not i - 1 <= j <= last:
                rest, at = tasks[: i - 1] + tasks[last:], j if j < i else j - length
                yield name, i, last, j, rest[:at] + tasks[i - 1 : last] + rest[at:]
    for i, task in product(positions, unrouted):
        yield "0-exchange", i, 0, task, [*tasks[: i - 1], task, *tasks[i:]]
