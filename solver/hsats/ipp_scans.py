"""Section 3.2, step 1 of IPP: each function makes the first improving move between two routes.

Along a route, departures and latest arrivals only grow. So the positions that suit a time window
form one stretch, and a scan skips the rest without missing a move.
"""

from solver.hsats.screening import Screen, screen_pair
from solver.hsats.tabu import (
    Tabu,
    arcs_object,
    exchange_object,
    is_allowed,
    make_tabu,
    or_opt_object,
    relocate_object,
    update_aspiration,
)
from solver.kernels.edits import first_gap_for, gap
from solver.kernels.instance import Instance, covers
from solver.kernels.jit import Record, inline, kernel, step, unsigned
from solver.kernels.moves import exchange, relocate, reverse
from solver.kernels.moves.swap_tails import apply_swap_tails, price_swap_tails, swap_tails_fits
from solver.kernels.routes import Routes, num_slots, num_unrouted

# How a scan ends. It writes nothing until it makes a move, so the compiler keeps its values in
# registers.
NO_MOVE, ONLY_TABU_MOVES, MOVED = range(3)


@step
def improve_pair(
    instance: Instance, routes: Routes, tabu: Tabu, screen: Screen, a: int, b: int
) -> int:
    promising = screen_pair(instance, routes, screen, a, b)
    outcome = NO_MOVE
    if promising.relocate_to_b:
        outcome = _try_relocate(instance, routes, tabu, a, b)
    if promising.relocate_to_a and outcome != MOVED:
        outcome = max(outcome, _try_relocate(instance, routes, tabu, b, a))
    if promising.swap_tails and outcome != MOVED:
        outcome = max(outcome, _try_swap_tails(instance, routes, tabu, a, b))
    if promising.exchange and outcome != MOVED:
        outcome = max(outcome, _try_exchange(instance, routes, tabu, a, b))
    return outcome


@inline
def _try_relocate(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    source, target, target_size = routes.stops[a], routes.stops[b], routes.heads[b].size
    outcome = NO_MOVE
    for i in range(1, routes.heads[a].size + 1):
        task = source[i].task
        if not relocate.can_take(instance, routes, b, task):
            continue
        site, removal = instance.sites[task], relocate.price_removal(instance, routes, a, i)
        for j in range(first_gap_for(site, target, target_size), target_size + 1):
            if target[j].depart > site.close:
                break
            change = removal + relocate.price_insertion(instance, routes, task, b, j)
            if change < -instance.epsilon and relocate.relocate_fits(instance, routes, a, i, b, j):
                if is_allowed(tabu, relocate_object(b, task), change):
                    make_tabu(tabu, relocate_object(a, task), change)
                    relocate.apply_relocate(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def _try_swap_tails(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    stops_a, stops_b, size_b = routes.stops[a], routes.stops[b], routes.heads[b].size
    outcome, first_j = NO_MOVE, 0
    while not covers(routes.heads[a].type, stops_b[first_j + 1].skills_from):
        first_j += 1
    for i in range(routes.heads[a].size + 1):
        if not covers(routes.heads[b].type, stops_a[i + 1].skills_from):
            continue
        while first_j < size_b and stops_b[first_j + 1].latest < stops_a[i].depart:
            first_j += 1
        for j in range(max(0, first_j), size_b + 1):
            if stops_b[j].depart > stops_a[i + 1].latest:
                break
            change = price_swap_tails(instance, routes, a, i, b, j)
            if change < -instance.epsilon and swap_tails_fits(instance, routes, a, i, b, j):
                cuts = arcs_object(
                    stops_a[i].task, stops_a[i + 1].task, stops_b[j].task, stops_b[j + 1].task
                )
                if is_allowed(tabu, cuts, change):
                    make_tabu(tabu, cuts, change)
                    apply_swap_tails(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def _try_exchange(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    stops_a, stops_b, size_b = routes.stops[a], routes.stops[b], routes.heads[b].size
    outcome = NO_MOVE
    for i in range(1, routes.heads[a].size + 1):
        site = instance.sites[stops_a[i].task]
        if not covers(routes.heads[b].type, site.skills):
            continue
        for j in range(max(1, first_gap_for(site, stops_b, size_b)), size_b + 1):
            if stops_b[j - 1].depart > site.close:
                break
            change = exchange.price_exchange(instance, routes, a, i, b, j)
            if change < -instance.epsilon and exchange.exchange_fits(instance, routes, a, i, b, j):
                pair = exchange_object(stops_a[i].task, stops_b[j].task)
                if is_allowed(tabu, pair, change):
                    make_tabu(tabu, pair, change)
                    exchange.apply_exchange(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@kernel
def improve_route(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    outcome = NO_MOVE
    for length in range(1, 3):
        if outcome != MOVED:
            outcome = max(outcome, _try_shift(instance, routes, tabu, a, length))
    if outcome != MOVED:
        outcome = max(outcome, _try_reverse(instance, routes, tabu, a))
    if outcome != MOVED:
        outcome = max(outcome, _try_swap(instance, routes, tabu, a))
    return outcome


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
    if not relocate.shift_fits(instance, routes, a, i, last, j):
        return NO_MOVE
    stops, change = routes.stops[a], relocate.price_shift(instance, routes, a, i, last, j)
    tabu_object = or_opt_object(stops[i].task, stops[last].task, stops[j].task)
    if i == last:
        update_aspiration(tabu, change)  # Table 2 gives 1-relocate no tabu object
    elif is_allowed(tabu, tabu_object, change):
        make_tabu(tabu, tabu_object, change)
    else:
        return ONLY_TABU_MOVES
    relocate.apply_shift(instance, routes, a, i, last, j)
    return MOVED


@inline
def _try_shift(instance: Instance, routes: Routes, tabu: Tabu, a: int, length: int) -> int:
    """1-relocate with a length of 1, or-opt with a length of 2."""
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size - length + 2):
        last = i + length - 1
        segment = relocate.cut_segment(instance, routes, a, i, last)
        close, end = _close(instance, stops[i]), _earliest_end(instance, stops[last])
        for j in range(last + 1, size + 1):
            before, after = gap(stops, j)
            if _earliest_end(instance, before) > close:
                break
            if relocate.price_placing(segment, before, after) < -instance.epsilon:
                outcome = max(outcome, _shift_if_allowed(instance, routes, tabu, a, i, last, j))
                if outcome == MOVED:
                    return MOVED
        for j in range(i - 2, -1, -1):
            before, after = gap(stops, j)
            if end > _close(instance, after):
                break
            if relocate.price_placing(segment, before, after) < -instance.epsilon:
                outcome = max(outcome, _shift_if_allowed(instance, routes, tabu, a, i, last, j))
                if outcome == MOVED:
                    return MOVED
    return outcome


@inline
def _try_reverse(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size):
        inner_change, close = 0.0, _close(instance, stops[i])
        for j in range(i + 1, size + 1):
            if _earliest_end(instance, stops[unsigned(j)]) > close:
                break
            inner_change += reverse.price_reversed_leg(instance, routes, a, j)
            change = reverse.price_reverse(instance, routes, a, i, j, inner_change)
            if change < -instance.epsilon and reverse.reverse_fits(instance, routes, a, i, j):
                cuts = arcs_object(
                    stops[i - 1].task, stops[i].task, stops[j].task, stops[j + 1].task
                )
                if is_allowed(tabu, cuts, change):
                    make_tabu(tabu, cuts, change)
                    reverse.apply_reverse(instance, routes, a, i, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def _try_swap(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size - 1):
        close = _close(instance, stops[i])
        for j in range(i + 2, size + 1):
            if _earliest_end(instance, stops[unsigned(j)]) > close:
                break
            change = exchange.price_swap(instance, routes, a, i, j)
            if change < -instance.epsilon and exchange.swap_fits(instance, routes, a, i, j):
                pair = exchange_object(stops[i].task, stops[j].task)
                if is_allowed(tabu, pair, change):
                    make_tabu(tabu, pair, change)
                    exchange.apply_swap(instance, routes, a, i, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@kernel
def exchange_unrouted(instance: Instance, routes: Routes, tabu: Tabu) -> bool:
    improved, epsilon = False, instance.epsilon
    for index in range(num_unrouted(routes)):
        for a in range(num_slots(routes)):
            for i in range(1, routes.heads[a].size + 1):
                task = routes.unrouted[index]
                change = exchange.price_replace(instance, routes, a, i, task)
                if change >= -epsilon or not exchange.replace_fits(instance, routes, a, i, task):
                    continue
                pair = exchange_object(routes.stops[a, i].task, task)
                if is_allowed(tabu, pair, change):
                    make_tabu(tabu, pair, change)
                    exchange.apply_replace(instance, routes, a, i, task)
                    improved = True
    return improved
