"""Summarises groups of runs: their costs, gaps, hit rates and expected running times.

A run hits if it reaches the target cost, which is the reference cost plus the study's margin.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.measures.per_run import CLOCKS, COST_TOLERANCE
from analysis.runs.labels import combinations_of
from analysis.runs.run_set import RunSet


def summarise(run_set: RunSet, keys: Sequence[str]) -> pd.DataFrame:
    """Return a row of statistics for each combination of the `keys`, in the conditions' order."""
    numbers, summary = combinations_of(run_set.conditions, keys)
    runs, group = run_set.runs, run_set.by_run(numbers)
    by_group = runs.groupby(group)
    made = by_group["cost"].count()
    figures = {"n": made, "failed": by_group.size() - made} | cost_statistics(by_group["cost"])
    figures |= {name: by_group[name].mean() for name in ("technicians", "seconds")}
    figures["iterations_to_best"] = by_group["iterations_to_best"].median()
    figures |= {"gap": by_group["gap"].mean(), "hit_rate": by_group["hit"].mean()}
    figures |= {f"{c}_to_target": _expected_running_time(runs, group, c) for c in CLOCKS}
    figures["overshot"] = by_group["overshot"].sum()
    return summary.assign(**figures)


def cost_statistics(costs: Any) -> dict[str, pd.Series]:
    """Return the best, mean, standard deviation and coefficient of variation of costs.

    `costs` is a grouped series, or a frame with a column for each group. A deviation that is only
    rounding error becomes 0.
    """
    mean, sd = costs.mean(), costs.std()
    sd = sd.mask(sd < COST_TOLERANCE, 0.0)
    return {"best": costs.min(), "mean": mean, "sd": sd, "cv": (sd / mean).mask(sd == 0, 0.0)}


def _expected_running_time(runs: pd.DataFrame, group: np.ndarray, clock: str) -> pd.Series:
    """Return each group's expected running time (ERT) to the target, in seconds or iterations.

    As in the COCO benchmarks, this is the time that all runs spent before the target, in full for
    those that missed it, divided by the number of hits. A failed run is charged the mean length of
    its group's finished runs.
    """
    lengths = runs[clock].fillna(runs[clock].groupby(group).transform("mean"))
    spent = runs[f"{clock}_to_target"].where(runs["hit"], lengths)
    hits = runs["hit"].groupby(group).sum()
    return (np.bincount(group, spent) / hits).mask(hits == 0, np.inf)
