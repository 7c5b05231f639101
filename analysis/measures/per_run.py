"""The cost that each run is measured against: one for each instance, set of rules and draw."""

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
"""Costs closer than this are one cost, summed in two orders."""
OVERSHOOT_SHARE, OVERSHOOT_SECONDS = 0.1, 0.05
CLOCKS = ("seconds", "iterations")


def problem_numbers(run_set: RunSet) -> np.ndarray:
    instance_and_rules = run_set.group_numbers(["instance", *RULE_COLUMNS])
    return combination_numbers((instance_and_rules, run_set.runs["draw"]), len(run_set.runs))


def reference_costs(run_set: RunSet, note: dict[str, Any], problems: np.ndarray) -> np.ndarray:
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
    """In per cent. Above a reference of 0, a gap has no size."""
    excess = np.asarray(costs - references).round(6) + 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            excess == 0, 0.0, 100 * excess / np.where(references > 0, references, np.nan)
        )


def with_measures(results: Results, budget: int | None = None) -> Results:
    """A time to the target is infinite if it was not reached. `budget` is in iterations."""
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
            # A trace that stops short of the run's cost shows only that it came by the end.
            end = np.where(np.isnan(traces.last(points)), np.nan, runs[clock].to_numpy()[rows])
            measures[f"{clock}_to_target"][rows] = np.where(np.isnan(reached), end, reached)
        if budget:
            measures["budget_cost"][rows] = traces.cost_at(traces.iterations, budget)
    return measures
