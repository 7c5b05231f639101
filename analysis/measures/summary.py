"""Summarises groups of runs: their values, gaps, hit rates and expected running times.

A run hits if it reaches the target cost, which is within the study's margin of the reference cost.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.measures.per_run import CLOCKS
from analysis.runs.labels import combinations_of
from analysis.runs.objective import MINIMUM_COST, Objective
from analysis.runs.run_set import RunSet

_ON_PROGRESS = ("iterations_to_best", "hit_rate", *(f"{clock}_to_target" for clock in CLOCKS))
"""The statistics that depend on the direction of the cost."""


def summarise(run_set: RunSet, keys: Sequence[str]) -> pd.DataFrame:
    """Return a row of statistics for each combination of the `keys`, in the conditions' order.

    The column `unmeasured` is there only if some finished runs have no value of the objective.
    """
    numbers, summary = combinations_of(run_set.conditions, keys)
    runs, group = run_set.runs, run_set.by_run(numbers)
    by_group = runs.groupby(group)
    made, values = by_group["cost"].count(), by_group[run_set.objective.column]
    figures = {"n": made, "failed": by_group.size() - made}
    if (unmeasured := made - values.count()).any():
        figures["unmeasured"] = unmeasured
    figures |= value_statistics(values, run_set.objective)
    figures |= {name: by_group[name].mean() for name in averaged_columns(run_set)}
    figures["iterations_to_best"] = by_group["iterations_to_best"].median()
    figures |= {"gap": by_group["gap"].mean(), "hit_rate": by_group["hit"].mean()}
    figures |= {f"{c}_to_target": _expected_running_time(runs, group, c) for c in CLOCKS}
    figures["overshot"] = by_group["overshot"].sum()
    if not run_set.has_targets:
        figures = {name: each for name, each in figures.items() if name not in _ON_PROGRESS}
    return summary.assign(**figures)


def averaged_columns(run_set: RunSet) -> list[str]:
    """Return the columns whose means a summary gives beside the statistics of the objective."""
    cost = [] if run_set.objective.is_cost else ["cost"]
    measures = [name for name in run_set.measures if run_set.runs[name].notna().any()]
    return [*cost, *run_set.kind.averaged, "seconds", *measures]


def value_statistics(values: Any, objective: Objective = MINIMUM_COST) -> dict[str, pd.Series]:
    """Return the best, mean, standard deviation and coefficient of variation of an objective.

    `values` is a grouped series, or a frame with a column for each group. A deviation that is only
    rounding error becomes 0.
    """
    mean, sd = values.mean(), values.std()
    sd = sd.mask(sd < objective.tolerance, 0.0)
    best = values.max() if objective.maximise else values.min()
    return {"best": best, "mean": mean, "sd": sd, "cv": (sd / mean.abs()).mask(sd == 0, 0.0)}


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
