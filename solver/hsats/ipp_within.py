"""Section 3.2, step 2 of IPP: each function makes the first improving move within a route.

These moves make tasks overtake each other. A scan ends at the first task whose window rules that
out, since every move further on would have to pass it too.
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
    note_change,
    or_opt_object,
)
from solver.kernels.edits import gap
from solver.kernels.instance import Instance
from solver.kernels.jit import Record, inline, unsigned
from solver.kernels.moves.reverse import apply_reverse, price_reverse, price_turning, reverse_fits
from solver.kernels.moves.shift import apply_shift, lift, price_landing, price_shift, shift_fits
from solver.kernels.moves.swap import apply_swap, price_swap, swap_fits
from solver.kernels.routes import Routes


@inline
def _earliest_end(instance: Instance, stop: Record) -> float:
    site = instance.sites[stop.task]
    return site.open + site.service


@inline
def _close(instance: Instance, stop: Record) -> float:
    return instance.sites[stop.task].close


@inline
def _shift_if_allowed(
    instance: Instance, routes: Routes, tabu: Tabu, a: int, i: int, last: int, j: int
) -> int:
    if not shift_fits(instance, routes, a, i, last, j):
        return NO_MOVE
    stops, change = routes.stops[a], price_shift(instance, routes, a, i, last, j)
    moved = or_opt_object(stops[i].task, stops[last].task, stops[j].task)
    if i == last:
        note_change(tabu, change)  # Table 2 gives 1-relocate no tabu object
    elif allows(tabu, moved, change):
        forbid(tabu, moved, change)
    else:
        return ONLY_TABU_MOVES
    apply_shift(instance, routes, a, i, last, j)
    return MOVED


@inline
def try_shift(instance: Instance, routes: Routes, tabu: Tabu, a: int, length: int) -> int:
    """1-relocate with a length of 1, or-opt with a length of 2."""
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size - length + 2):
        last = i + length - 1
        lifted = lift(instance, routes, a, i, last)
        close, end = _close(instance, stops[i]), _earliest_end(instance, stops[last])
        for j in range(last + 1, size + 1):
            before, after = gap(stops, j)
            if _earliest_end(instance, before) > close:
                break
            if price_landing(lifted, before, after) < -instance.epsilon:
                outcome = max(outcome, _shift_if_allowed(instance, routes, tabu, a, i, last, j))
                if outcome == MOVED:
                    return MOVED
        for j in range(i - 2, -1, -1):
            before, after = gap(stops, j)
            if end > _close(instance, after):
                break
            if price_landing(lifted, before, after) < -instance.epsilon:
                outcome = max(outcome, _shift_if_allowed(instance, routes, tabu, a, i, last, j))
                if outcome == MOVED:
                    return MOVED
    return outcome


@inline
def try_reverse(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size):
        turning, close = 0.0, _close(instance, stops[i])
        for j in range(i + 1, size + 1):
            if _earliest_end(instance, stops[unsigned(j)]) > close:
                break
            turning += price_turning(instance, routes, a, j)
            change = price_reverse(instance, routes, a, i, j, turning)
            if change < -instance.epsilon and reverse_fits(instance, routes, a, i, j):
                cuts = arcs_object(
                    stops[i - 1].task, stops[i].task, stops[j].task, stops[j + 1].task
                )
                if allows(tabu, cuts, change):
                    forbid(tabu, cuts, change)
                    apply_reverse(instance, routes, a, i, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def try_swap(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size - 1):
        close = _close(instance, stops[i])
        for j in range(i + 2, size + 1):
            if _earliest_end(instance, stops[unsigned(j)]) > close:
                break
            change = price_swap(instance, routes, a, i, j)
            if change < -instance.epsilon and swap_fits(instance, routes, a, i, j):
                pair = exchange_object(stops[i].task, stops[j].task)
                if allows(tabu, pair, change):
                    forbid(tabu, pair, change)
                    apply_swap(instance, routes, a, i, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome
