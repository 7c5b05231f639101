"""Chooses which points of a long trace are stored.

A trace holds the best cost so far at each iteration that improved it. The thinned trace is exact at
its ends and at the checkpoints, which are every `CHECKPOINT_STEP` iterations, and is within
`TOLERANCE` of the true cost elsewhere.
"""

from collections.abc import Sequence

WHOLE_UP_TO = 200
TOLERANCE = 0.0005
CHECKPOINT_STEP = 20
LAST_CHECKPOINT = 4000
"""The paper's budget is one of the checkpoints, and stays one if it is calibrated again."""


def kept_points(points: Sequence[tuple[int, float]]) -> list[int]:
    """Return the positions of the points to store, out of a trace's (iteration, cost) pairs."""
    if len(points) <= WHOLE_UP_TO:
        return list(range(len(points)))
    kept = [0]
    for position in range(1, len(points) - 1):
        iteration, cost = points[position]
        has_drifted = points[kept[-1]][1] > cost * (1 + TOLERANCE)
        if has_drifted or _spans_checkpoint(iteration, points[position + 1][0]):
            kept.append(position)
    return [*kept, len(points) - 1]


def _spans_checkpoint(iteration: int, next_iteration: int) -> bool:
    """Return whether a checkpoint falls between a point of the trace and the next one."""
    checkpoint = -(-iteration // CHECKPOINT_STEP) * CHECKPOINT_STEP
    return checkpoint <= LAST_CHECKPOINT and checkpoint < next_iteration
