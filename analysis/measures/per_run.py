"""Adds to each run its gap, whether it hit the target, and how soon.

A problem is an instance under one set of rules, with one draw of skills. Each problem has a
reference cost, and a run's gap is its per cent above that. The target is the reference plus the
study's margin, and a run hits if its cost is at or below the target. A run's trace is its best cost
at each improvement.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.measures.traces import TRACE_COLUMNS, Traces
from analysis.runs.labels import combination_numbers, first_rows
from analysis.runs.results import Results
from analysis.runs.run_set import NO_DRAW, RULE_COLUMNS, RunSet
from analysis.runs.stored import StoredRuns

COST_TOLERANCE = 1e-6
"""Costs closer than this are equal, as they may be one sum added up in two orders."""
OVERSHOOT_SHARE, OVERSHOOT_SECONDS = 0.1, 0.05
"""A run has overshot if it exceeds its time limit by more than this share plus these seconds."""
CLOCKS = ("seconds", "iterations")
"""The two ways of measuring how far a run has got."""


def problem_numbers(run_set: RunSet) -> np.ndarray:
    """Return for each run the number of the problem that it solved."""
    instance_and_rules = run_set.group_numbers(["instance", *RULE_COLUMNS])
    return combination_numbers((instance_and_rules, run_set.runs["draw"]), len(run_set.runs))


def reference_costs(run_set: RunSet, note: dict[str, Any], problems: np.ndarray) -> np.ndarray:
    """Return the reference cost of each run's problem.

    `note` is the study's note on references. It either lists the costs, or has the kind "study",
    which means the lowest cost that any run found for the same problem.
    """
    if note["kind"] == "study":
        return run_set.runs["cost"].groupby(problems).transform("min").to_numpy()
    given = {
        (row["instance"], row["k"], NO_DRAW if row["draw"] is None else row["draw"]): row["cost"]
        for row in note["costs"]
    }
    runs = run_set.runs.iloc[first_rows(problems)]
    conditions = run_set.conditions.loc[runs["condition"]]
    keys = zip(conditions["instance"], conditions["k"], runs["draw"], strict=True)
    return np.array([given[key] for key in keys])[problems]


def gaps(costs: np.ndarray | pd.Series, references: np.ndarray | pd.Series) -> np.ndarray:
    """Return the per cent by which costs exceed their references, or NaN above a reference of 0."""
    excess = np.asarray(costs - references).round(6) + 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            excess == 0, 0.0, 100 * excess / np.where(references > 0, references, np.nan)
        )


def with_measures(results: Results, budget: int | None = None) -> Results:
    """Return the results with further columns for each run.

    These are `problem`, `reference`, `gap`, `hit`, `overshot`, and those of `_trace_measures`. The
    time to the target is infinite for a run that missed it. `budget` is in iterations.
    """
    run_set, runs = results.run_set, results.run_set.runs
    problems = problem_numbers(run_set)
    references = reference_costs(run_set, results.references, problems)
    targets = references * (1 + results.margin / 100) + COST_TOLERANCE
    limits = run_set.by_run(run_set.conditions["time_limit"].astype(float))
    measures = _trace_measures(runs, results.stored, targets, budget)
    hit = (runs["cost"] <= targets).to_numpy()
    for clock in CLOCKS:
        measures[f"{clock}_to_target"][~hit] = np.inf
    columns = measures | {
        "problem": problems,
        "reference": references,
        "gap": gaps(runs["cost"], references),
        "hit": hit,
        "overshot": runs["seconds"] > limits * (1 + OVERSHOOT_SHARE) + OVERSHOOT_SECONDS,
    }
    runs = pd.concat([runs, pd.DataFrame(columns, copy=False)], axis="columns")
    return replace(results, run_set=replace(run_set, runs=runs))


def _trace_measures(
    runs: pd.DataFrame, stored: StoredRuns, targets: np.ndarray, budget: int | None
) -> dict[str, np.ndarray]:
    """Read all traces, a batch at a time, and return columns with a value for each run.

    They hold a hash of the trace, the iteration of its last improvement, and the seconds and
    iterations to the run's target. With a `budget`, `budget_cost` is the cost at that iteration.
    """
    names = ["trace_hash", "iterations_to_best", *(f"{clock}_to_target" for clock in CLOCKS)]
    if budget:
        names.append("budget_cost")
    measures = {name: np.full(len(runs), np.nan) for name in names}
    for rows, batch in stored.batches(TRACE_COLUMNS):
        traces = Traces.from_batch(batch)
        measures["trace_hash"][rows] = traces.hashes()
        measures["iterations_to_best"][rows] = traces.last(traces.iterations)
        for clock in CLOCKS:
            points = getattr(traces, clock)
            reached = traces.first_reaching(points, targets[rows])
            # If a trace never records the run's final cost, we know only that it came by the end.
            end = np.where(np.isnan(traces.last(points)), np.nan, runs[clock].to_numpy()[rows])
            measures[f"{clock}_to_target"][rows] = np.where(np.isnan(reached), end, reached)
        if budget:
            measures["budget_cost"][rows] = traces.cost_at(traces.iterations, budget)
    return measures
