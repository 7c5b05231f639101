"""Section 3.3.2 and Table 2: the tabu objects, and the aspiration rule."""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import Array, inline, records
from solver.kernels.rng import U64, mix

# Objects are kept by hash. The table is so much larger than the few hundred live objects that one
# is seldom pushed out early.
TABLE_BITS = 16


class Tabu(NamedTuple):
    table: Array
    state: Array
    tenure: int | np.int64


def new_tabu(tenure: int) -> Tabu:
    state = records(
        1,
        iteration="i8",
        aspiration="f8",  # a change in cost below this gives a new best plan
    )
    return Tabu(records(2**TABLE_BITS, object="u8", until="i8"), state, tenure)


@inline
def _object(kind: int, first: int, second: int, third: int) -> U64:
    return mix(mix(mix(mix(U64(0), kind), first), second), third)


@inline
def arcs_object(i: int, after_i: int, j: int, after_j: int) -> U64:
    """2-opt and 2-opt*: the tasks at the ends of the two cuts, whichever is named first."""
    one, other = i << 16 | after_i, j << 16 | after_j
    return _object(1, min(one, other), max(one, other), 0)


@inline
def or_opt_object(i: int, after_i: int, j: int) -> U64:
    return _object(2, i, after_i, j)


@inline
def exchange_object(i: int, j: int) -> U64:
    return _object(3, min(i, j), max(i, j), 0)


@inline
def relocate_object(slot: int, task: int) -> U64:
    return _object(4, slot, task, 0)


@inline
def is_allowed(tabu: Tabu, tabu_object: U64, change: float) -> bool:
    """Whether a move may be made: it is not tabu, or it gives a new best."""
    row, state = tabu.table[tabu_object >> U64(64 - TABLE_BITS)], tabu.state[0]
    return row.object != tabu_object or row.until <= state.iteration or change < state.aspiration


@inline
def update_aspiration(tabu: Tabu, change: float) -> None:
    """Follow the plan's cost through a move that is made."""
    tabu.state[0].aspiration -= change


@inline
def make_tabu(tabu: Tabu, tabu_object: U64, change: float) -> None:
    """Note a move that is made, and forbid its object for the next `tenure` iterations."""
    update_aspiration(tabu, change)
    if tabu.tenure:
        row = tabu.table[tabu_object >> U64(64 - TABLE_BITS)]
        row.object, row.until = tabu_object, tabu.state[0].iteration + tabu.tenure + 1
