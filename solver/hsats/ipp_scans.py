"""The scans with which the local search (IPP, the paper's section 3.2) finds improving moves.

Each `_try_*` function scans one kind of move, and makes the first that improves the plan, is
feasible, and is allowed by the tabu list. It returns an outcome: `MOVED`, `ONLY_TABU_MOVES` or
`NO_MOVE`. `a` and `b` are routes, and `i` and `j` are positions in them, where position 0 is the
depot.

A move's `change` is what it adds to the plan's cost. Its tabu object is the key by which the tabu
list knows it. A route's `type` is the set of skills that its technician holds. Screening is a quick
test that rules out kinds of move which cannot improve the plan.

Time windows cut the scans short, and no feasible move is missed:

- Between routes: departures and latest arrivals only grow along a route. So the positions that suit
  a time window form one stretch, and a scan skips the rest.
- Within a route: these moves make tasks overtake each other. A scan ends at the first task whose
  window rules that out, since every move further on would have to pass it too.
"""

from solver.hsats.screening import Screen, screen_pair
from solver.hsats.steps import EXCHANGE, RELOCATE, REVERSE, SHIFT_ONE, SHIFT_TWO, SWAP, SWAP_TAILS
from solver.hsats.tabu import (
    Tabu,
    arcs_object,
    exchange_object,
    is_allowed,
    is_in_use,
    make_tabu,
    or_opt_object,
    relocate_object,
    update_aspiration,
)
from solver.kernels.edits import first_gap_for, stop_pair
from solver.kernels.instance import Instance, covers
from solver.kernels.jit import Record, inline, inline_early, kernel, unsigned
from solver.kernels.moves import exchange, relocate, reverse
from solver.kernels.moves.swap_tails import apply_swap_tails, price_swap_tails, swap_tails_fits
from solver.kernels.routes import Routes, num_slots, num_unrouted

# The outcomes of a scan, ordered so that `max` combines them. Returning an outcome lets a scan
# write nothing until it makes a move, so the compiler can keep its values in registers.
NO_MOVE, ONLY_TABU_MOVES, MOVED = range(3)


@inline_early
def improve_pair(
    instance: Instance, routes: Routes, tabu: Tabu, screen: Screen, a: int, b: int
) -> int:
    """Make at most one improving move between routes a and b, and return the outcome.

    Only the kinds of move that pass screening are scanned.
    """
    promising = screen_pair(instance, routes, screen, a, b)
    outcome = NO_MOVE
    if promising.relocate_to_b and is_in_use(tabu, RELOCATE):
        outcome = _try_relocate(instance, routes, tabu, a, b)
    if promising.relocate_to_a and outcome != MOVED and is_in_use(tabu, RELOCATE):
        outcome = max(outcome, _try_relocate(instance, routes, tabu, b, a))
    if promising.swap_tails and outcome != MOVED and is_in_use(tabu, SWAP_TAILS):
        outcome = max(outcome, _try_swap_tails(instance, routes, tabu, a, b))
    if promising.exchange and outcome != MOVED and is_in_use(tabu, EXCHANGE):
        outcome = max(outcome, _try_exchange(instance, routes, tabu, a, b))
    return outcome


@inline
def _try_relocate(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    """Try 2-relocate, which moves a task from route a to route b. Return the outcome."""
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
                # The move is tabu if the task left route b recently, and forbids its return to a.
                if is_allowed(tabu, relocate_object(b, task), change):
                    make_tabu(tabu, relocate_object(a, task), change)
                    relocate.apply_relocate(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def _try_swap_tails(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    """Try 2-opt*, which swaps the tails of routes a and b. Return the outcome."""
    stops_a, stops_b, size_b = routes.stops[a], routes.stops[b], routes.heads[b].size
    outcome, first_j = NO_MOVE, 0
    # Skip the tails of route b that need a skill that route a lacks.
    while not covers(routes.heads[a].type, stops_b[first_j + 1].skills_from):
        first_j += 1
    for i in range(routes.heads[a].size + 1):
        if not covers(routes.heads[b].type, stops_a[i + 1].skills_from):
            continue
        while first_j < size_b and stops_b[first_j + 1].latest < stops_a[i].depart:
            first_j += 1
        # The max shows the compiler that j is never negative, which makes indexing quicker.
        for j in range(max(0, first_j), size_b + 1):
            if stops_b[j].depart > stops_a[i + 1].latest:
                break
            change = price_swap_tails(instance, routes, a, i, b, j)
            if change < -instance.epsilon and swap_tails_fits(instance, routes, a, i, b, j):
                cuts = arcs_object(stops_a, i, stops_b, j)
                if is_allowed(tabu, cuts, change):
                    make_tabu(tabu, cuts, change)
                    apply_swap_tails(instance, routes, a, i, b, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def _try_exchange(instance: Instance, routes: Routes, tabu: Tabu, a: int, b: int) -> int:
    """Try 2-exchange, which swaps a task of route a with one of route b. Return the outcome."""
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
    """Make at most one improving move within route a, and return the outcome."""
    outcome = NO_MOVE
    for length in range(1, 3):
        if outcome != MOVED and is_in_use(tabu, SHIFT_ONE if length == 1 else SHIFT_TWO):
            outcome = max(outcome, _try_shift(instance, routes, tabu, a, length))
    if outcome != MOVED and is_in_use(tabu, REVERSE):
        outcome = max(outcome, _try_reverse(instance, routes, tabu, a))
    if outcome != MOVED and is_in_use(tabu, SWAP):
        outcome = max(outcome, _try_swap(instance, routes, tabu, a))
    return outcome


@inline
def _earliest_end(instance: Instance, stop: Record) -> float:
    """Return when a stop's task ends if it starts as soon as its window opens."""
    site = instance.sites[stop.task]
    return site.open + site.service


@inline
def _close(instance: Instance, stop: Record) -> float:
    """Return the time at which the window of a stop's task closes."""
    return instance.sites[stop.task].close


@inline
def _shift_if_allowed(
    instance: Instance, routes: Routes, tabu: Tabu, a: int, i: int, last: int, j: int
) -> int:
    """Move positions i to `last` to after position j, if that is feasible and the tabu list allows.

    The caller has already found that the move improves the plan. Return the outcome.
    """
    if not relocate.shift_fits(instance, routes, a, i, last, j):
        return NO_MOVE
    stops, change = routes.stops[a], relocate.price_shift(instance, routes, a, i, last, j)
    tabu_object = or_opt_object(stops[i].task, stops[last].task, stops[j].task)
    if i == last:
        update_aspiration(tabu, change)  # The paper's Table 2 gives 1-relocate no tabu object.
    elif is_allowed(tabu, tabu_object, change):
        make_tabu(tabu, tabu_object, change)
    else:
        return ONLY_TABU_MOVES
    relocate.apply_shift(instance, routes, a, i, last, j)
    return MOVED


@inline
def _try_shift(instance: Instance, routes: Routes, tabu: Tabu, a: int, length: int) -> int:
    """Try moving `length` adjacent tasks later, or else earlier, in route a. Return the outcome.

    The paper calls this 1-relocate for one task, and or-opt for two.
    """
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size - length + 2):
        last = i + length - 1
        segment = relocate.cut_segment(instance, routes, a, i, last)
        close, end = _close(instance, stops[i]), _earliest_end(instance, stops[last])
        for j in range(last + 1, size + 1):
            before, after = stop_pair(stops, j)
            if _earliest_end(instance, before) > close:
                break
            if relocate.price_placing(segment, before, after) < -instance.epsilon:
                outcome = max(outcome, _shift_if_allowed(instance, routes, tabu, a, i, last, j))
                if outcome == MOVED:
                    return MOVED
        for j in range(i - 2, -1, -1):
            before, after = stop_pair(stops, j)
            if end > _close(instance, after):
                break
            if relocate.price_placing(segment, before, after) < -instance.epsilon:
                outcome = max(outcome, _shift_if_allowed(instance, routes, tabu, a, i, last, j))
                if outcome == MOVED:
                    return MOVED
    return outcome


@inline
def _try_reverse(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    """Try 2-opt, which reverses a part of route a. Return the outcome."""
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size):
        inner_change, close = 0.0, _close(instance, stops[i])
        for j in range(i + 1, size + 1):
            if _earliest_end(instance, stops[unsigned(j)]) > close:
                break
            inner_change += reverse.price_reversed_leg(instance, routes, a, j)
            change = reverse.price_reverse(instance, routes, a, i, j, inner_change)
            if change < -instance.epsilon and reverse.reverse_fits(instance, routes, a, i, j):
                cuts = arcs_object(stops, i - 1, stops, j)
                if is_allowed(tabu, cuts, change):
                    make_tabu(tabu, cuts, change)
                    reverse.apply_reverse(instance, routes, a, i, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@inline
def _try_swap(instance: Instance, routes: Routes, tabu: Tabu, a: int) -> int:
    """Try 1-exchange, which swaps two non-adjacent tasks of route a. Return the outcome."""
    stops, size, outcome = routes.stops[a], routes.heads[a].size, NO_MOVE
    for i in range(1, size - 1):
        close = _close(instance, stops[i])
        for j in range(i + 2, size + 1):
            if _earliest_end(instance, stops[unsigned(j)]) > close:
                break
            change = exchange.price_exchange(instance, routes, a, i, a, j)
            if change < -instance.epsilon and exchange.swap_fits(instance, routes, a, i, j):
                pair = exchange_object(stops[i].task, stops[j].task)
                if is_allowed(tabu, pair, change):
                    make_tabu(tabu, pair, change)
                    exchange.apply_exchange(instance, routes, a, i, a, j)
                    return MOVED
                outcome = ONLY_TABU_MOVES
    return outcome


@kernel
def exchange_unrouted(instance: Instance, routes: Routes, tabu: Tabu) -> bool:
    """Swap unrouted tasks with routed ones wherever that shortens a route (0-exchange).

    Unlike the other scans, it goes on after a move. Return whether it made any.
    """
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
