"""The steps of an iteration and the moves of the local search, as bits that can be switched off.

HSATS itself always makes all of them. A variant (see `variants`) has the kernels make only some of
the steps at a time, and runs the user's Python functions in between. This module needs no Numba.
"""

# These steps open a round. They are made only in the round's first iteration.
CONVERT_TYPES = 1 << 0
REMOVE_FOR_ROUND = 1 << 1
REBUILD = 1 << 2
# These make up every iteration. JUDGE keeps the iteration's plan or discards it.
REMOVE = 1 << 3
REINSERT = 1 << 4
IPP = 1 << 5
JUDGE = 1 << 6
# This keeps or discards the round's plan. It is made only in the round's last iteration.
JUDGE_ROUND = 1 << 7

ALL_STEPS = (1 << 8) - 1

# With one of these two, JUDGE and JUDGE_ROUND take that verdict instead of simulated annealing's.
ACCEPT = 1 << 8
REJECT = 1 << 9

MOVES = {
    "2-relocate": 1 << 0,
    "2-opt*": 1 << 1,
    "2-exchange": 1 << 2,
    "1-relocate": 1 << 3,
    "or-opt": 1 << 4,
    "2-opt": 1 << 5,
    "1-exchange": 1 << 6,
    "0-exchange": 1 << 7,
}
"""The bit of each move, by the paper's name for it. Kernels use the constants below."""
RELOCATE, SWAP_TAILS, EXCHANGE, SHIFT_ONE, SHIFT_TWO, REVERSE, SWAP, REPLACE = MOVES.values()
