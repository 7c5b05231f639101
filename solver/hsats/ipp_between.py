"""Section 3.2, step 1 of IPP: each function makes the first improving move between two routes.

Along a route, departures and latest arrivals only grow. So the positions that suit a time window
form one stretch, and a scan skips the rest without missing a move.
"""

from solver.hsats.tabu import (
    MOVED,
    NO_MOVE,
    ONLY_TABU_MOVES,
    Tabu,
    allows,
    arcs_object,
    exchange_object,
    forbid,
    relocate_object,
)
from solver.kernels.edits import first_gap_for
from solver.kernels.instance import Instance, covers
from solver.kernels.jit import inline
from solver.kernels.moves.exchange import apply_exchange, exchange_fits, price_exchange
from solver.kernels.moves.relocate import (
    apply_relocate,
    can_take,
    price_joining,
    price_leaving,
    relocate_fits,
)
from solver.kernels.moves.swap_tails import apply_swap_tails, price_swap_tails, swap_tails_fits
from solver.kernels.routes import Routes


@inline
def try_relocate(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    source, target, target_size = routes.stops[a], routes.stops[b], routes.heads[b].size
    outcome = NO_MOVE
    for i in range(1, routes.heads[a].size + 1):
        task = source[i].task
        if not can_take(instance, routes, b, task):
            continue
        site, leaving = instance.sites[task], price_leaving(instance, routes, a, i)
        for j in range(first_gap_for(site, target, target_size), target_size + 1):
            if target[j].depart > site.close:
                break
            change = leaving + price_joining(instance, routes, task, b, j)
            if change < -instance.epsilon and relocate_fits(instance, routes, a, i, b, j):
                if allows(tabu, relocate_object(b, task), change):
                    forbid(tabu, relocate_object(a, task), change)
                    apply_relocate(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def try_swap_tails(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    one, other, other_size = routes.stops[a], routes.stops[b], routes.heads[b].size
    outcome, first = NO_MOVE, 0
    while not covers(routes.heads[a].type, other[first + 1].skills_from):
        first += 1
    for i in range(routes.heads[a].size + 1):
        if not covers(routes.heads[b].type, one[i + 1].skills_from):
            continue
        while first < other_size and other[first + 1].latest < one[i].depart:
            first += 1
        for j in range(max(0, first), other_size + 1):
            if other[j].depart > one[i + 1].latest:
                break
            change = price_swap_tails(instance, routes, a, i, b, j)
            if change < -instance.epsilon and swap_tails_fits(instance, routes, a, i, b, j):
                cuts = arcs_object(one[i].task, one[i + 1].task, other[j].task, other[j + 1].task)
                if allows(tabu, cuts, change):
                    forbid(tabu, cuts, change)
                    apply_swap_tails(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def try_exchange(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    one, other, other_size = routes.stops[a], routes.stops[b], routes.heads[b].size
    outcome = NO_MOVE
    for i in range(1, routes.heads[a].size + 1):
        site = instance.sites[one[i].task]
        if not covers(routes.heads[b].type, site.skills):
            continue
        for j in range(max(1, first_gap_for(site, other, other_size)), other_size + 1):
            if other[j - 1].depart > site.close:
                break
            change = price_exchange(instance, routes, a, i, b, j)
            if change < -instance.epsilon and exchange_fits(instance, routes, a, i, b, j):
                pair = exchange_object(one[i].task, other[j].task)
                if allows(tabu, pair, change):
                    forbid(tabu, pair, change)
                    apply_exchange(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome
