"""Chooses which points of a long trace are stored.

A trace holds the best cost so far at each iteration that improved it. The thinned trace is exact at
its ends and at the checkpoints, which are every `CHECKPOINT_STEP` iterations, and is within
`TOLERANCE` of the true cost elsewhere.
"""

from collections.abc import Sequence
from typing import Any

WHOLE_UP_TO = 200
TOLERANCE = 0.0005
CHECKPOINT_STEP = 20
LAST_CHECKPOINT = 4000
"""The paper's budget is one of the checkpoints, and stays one if it is calibrated again."""


def trace_columns(
    points: Sequence[tuple[int, float]], found_after: Sequence[float], seconds: float
) -> dict[str, Any]:
    """Return the stored columns of a trace, given the time of each point and of the whole run."""
    kept = kept_points(points)
    return {
        "trace_iterations": [int(points[at][0]) for at in kept],
        "trace_costs": [float(points[at][1]) for at in kept],
        # More digits would be noise, and would double the size of a study's files.
        "trace_seconds": [min(float(f"{found_after[at]:.4g}"), seconds) for at in kept],
    }


def kept_points(points: Sequence[tuple[int, float]]) -> list[int]:
    """Return the positions of the points to store, out of a trace's (iteration, cost) pairs."""
    if len(points) <= WHOLE_UP_TO:
        return list(range(len(points)))
    kept = [0]
    for position in range(1, len(points) - 1):
        iteration, cost = points[position]
        has_drifted = abs(points[kept[-1]][1] - cost) > abs(cost) * TOLERANCE
        if has_drifted or _spans_checkpoint(iteration, points[position + 1][0]):
            kept.append(position)
    return [*kept, len(points) - 1]


def _spans_checkpoint(iteration: int, next_iteration: int) -> bool:
    """Return whether a checkpoint falls between a point of the trace and the next one."""
    checkpoint = -(-iteration // CHECKPOINT_STEP) * CHECKPOINT_STEP
    return checkpoint <= LAST_CHECKPOINT and checkpoint < next_iteration
