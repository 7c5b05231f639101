"""Berthold's primal integral, which says how soon a run finds good solutions, and how good.

The primal gap of a cost is its distance from the reference, over the larger of the two in size. It
is 0 at the reference or beyond, and 1 while there is no solution or the two differ in sign. The
primal integral is the area under a run's primal gap from its start to its time limit, in seconds.
"""

import numpy as np

from analysis.measures.traces import Traces


def primal_gaps(costs: np.ndarray, references: np.ndarray, sign: int) -> np.ndarray:
    """Return the primal gap of each cost. `sign` is -1 if the costs are maximised."""
    excess = (sign * (costs - references)).clip(min=0)
    return np.asarray(
        (excess / np.maximum(abs(costs), abs(references)).clip(min=1e-300)).clip(max=1)
    )


def primal_integrals(
    traces: Traces,
    costs: np.ndarray,
    seconds: np.ndarray,
    references: np.ndarray,
    limits: np.ndarray,
    sign: int,
) -> np.ndarray:
    """Return each run's primal integral, or NaN if it had no time limit or its trace has no times.

    `costs` and `seconds` are those at the runs' ends. A run keeps its final cost from then until
    its limit, and gains nothing by what it finds after the limit.
    """
    lengths, ends = np.diff(traces.bounds), np.minimum(seconds, limits)
    runs = np.repeat(np.arange(len(lengths)), lengths)
    gaps = primal_gaps(traces.costs, references[runs], sign)
    before = np.roll(gaps, 1)
    before[traces.bounds[:-1][lengths > 0]] = 1
    # Each improvement lowers the gap for the rest of its run.
    saved = (before - gaps) * (ends[runs] - traces.seconds).clip(min=0)
    during = ends - np.bincount(runs, saved, len(lengths))
    return np.asarray((during + primal_gaps(costs, references, sign) * (limits - ends)).clip(min=0))
