"""The tabu list (the paper's section 3.3.2 and Table 2).

A tabu object identifies a move, mostly by the tasks that it involves, and is stored as a 64-bit
hash. Making a move forbids its object for a number of iterations, called the tenure. By the
aspiration rule, a tabu move is allowed all the same if it gives a new best plan.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import Array, inline, records
from solver.kernels.rng import U64, hash_combine

# The top bits of an object choose its row, and a new object overwrites the old one there. The table
# is so much larger than the few hundred live objects that this seldom ends a tenure early.
TABLE_BITS = 16


class Tabu(NamedTuple):
    """The tabu list of one run."""

    table: Array
    """A hash table whose rows hold a tabu `object`, and the iteration `until` which it is tabu."""
    state: Array
    """A single record of the numbers that `new_tabu` lists, such as the present `iteration`."""
    tenure: int | np.int64
    """The number of iterations for which an object stays tabu. With 0, none becomes tabu."""


def new_tabu(tenure: int) -> Tabu:
    """Return an empty tabu list."""
    state = records(
        1,
        iteration="i8",  # the number of iterations of the search so far
        aspiration="f8",  # the change in cost that a move must beat to give a new best plan
        left_out="i8",  # the kinds of move that a variant never makes, as bits of `steps.MOVES`
    )
    return Tabu(records(2**TABLE_BITS, object="u8", until="i8"), state, tenure)


@inline
def _object(kind: int, first: int, second: int, third: int) -> U64:
    """Hash three numbers into a tabu object.

    `kind` numbers the kind of move, so that moves of different kinds get different objects.
    """
    return hash_combine(
        hash_combine(hash_combine(hash_combine(U64(0), kind), first), second), third
    )


@inline
def arcs_object(stops_a: Array, i: int, stops_b: Array, j: int) -> U64:
    """Return the tabu object of a 2-opt or 2-opt* move, given the two arcs that it cuts.

    They leave position i of `stops_a` and position j of `stops_b`, and their order does not matter.
    An arc is known by the sites at its ends, whose numbers fit in 16 bits.
    """
    one = stops_a[i].task << 16 | stops_a[i + 1].task
    other = stops_b[j].task << 16 | stops_b[j + 1].task
    return _object(1, min(one, other), max(one, other), 0)


@inline
def or_opt_object(i: int, after_i: int, j: int) -> U64:
    """Return the tabu object for moving the adjacent tasks `i` and `after_i` to after site `j`."""
    return _object(2, i, after_i, j)


@inline
def exchange_object(i: int, j: int) -> U64:
    """Return the tabu object for swapping tasks `i` and `j`, in whichever order they are given."""
    return _object(3, min(i, j), max(i, j), 0)


@inline
def relocate_object(slot: int, task: int) -> U64:
    """Return the tabu object for moving a task into the route in `slot` from another route."""
    return _object(4, slot, task, 0)


@inline
def is_in_use(tabu: Tabu, move: int) -> bool:
    """Return whether the local search makes this kind of move at all."""
    return tabu.state[0].left_out & move == 0


@inline
def is_allowed(tabu: Tabu, tabu_object: U64, change: float) -> bool:
    """Return whether a move with this change in cost is not tabu, or gives a new best plan."""
    row, state = tabu.table[tabu_object >> U64(64 - TABLE_BITS)], tabu.state[0]
    return row.object != tabu_object or row.until <= state.iteration or change < state.aspiration


@inline
def update_aspiration(tabu: Tabu, change: float) -> None:
    """Adjust the aspiration threshold after a move that changes the plan's cost by `change`.

    The threshold is the best cost less the present cost, so it rises as the plan gets cheaper.
    """
    tabu.state[0].aspiration -= change


@inline
def make_tabu(tabu: Tabu, tabu_object: U64, change: float) -> None:
    """Record a move: forbid its object for `tenure` more iterations, and update the aspiration."""
    update_aspiration(tabu, change)
    if tabu.tenure:
        row = tabu.table[tabu_object >> U64(64 - TABLE_BITS)]
        row.object, row.until = tabu_object, tabu.state[0].iteration + tabu.tenure + 1
