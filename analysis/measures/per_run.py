"""The cost that each run is measured against: one for each instance, set of rules and draw."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.measures.traces import TRACE_COLUMNS, Traces
from analysis.runs.labels import combination_numbers, first_rows
from analysis.runs.results import Results
from analysis.runs.run_set import NO_DRAW, RULE_COLUMNS, Sample
from analysis.runs.stored import StoredRuns

TIE = 1e-6
"""Costs closer than this are one cost, summed in two orders."""
OVERSHOOT_SHARE, OVERSHOOT_SECONDS = 0.1, 0.05
CLOCKS = ("seconds", "iterations")


def problem_numbers(sample: Sample) -> np.ndarray:
    ruled = sample.group_numbers(["instance", *RULE_COLUMNS])
    return combination_numbers((ruled, sample.runs["draw"]), len(sample.runs))


def reference_costs(sample: Sample, references: dict[str, Any], problems: np.ndarray) -> np.ndarray:
    if references["kind"] == "study":
        return sample.runs["cost"].groupby(problems).transform("min").to_numpy()
    given = {
        (row["instance"], row["k"], NO_DRAW if row["draw"] is None else row["draw"]): row["cost"]
        for row in references["costs"]
    }
    runs = sample.runs.iloc[first_rows(problems)]
    cells = sample.cells.loc[runs["cell"]]
    keys = zip(cells["instance"], cells["k"], runs["draw"], strict=True)
    return np.array([given[key] for key in keys])[problems]


def gaps(costs: np.ndarray | pd.Series, references: np.ndarray | pd.Series) -> np.ndarray:
    """In per cent. Above a reference of 0, a gap has no size."""
    excess = np.asarray(costs - references).round(6) + 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            excess == 0, 0.0, 100 * excess / np.where(references > 0, references, np.nan)
        )


def measured(results: Results, budget: int | None = None) -> Results:
    """A time to the target is infinite if it was not reached. `budget` is in iterations."""
    sample, runs = results.sample, results.sample.runs
    problems = problem_numbers(sample)
    references = reference_costs(sample, results.references, problems)
    targets = references * (1 + results.margin / 100) + TIE
    limits = sample.by_run(sample.cells["time_limit"].astype(float))
    readings = _readings(runs, results.stored, targets, budget)
    hit = (runs["cost"] <= targets).to_numpy()
    for clock in CLOCKS:
        readings[f"{clock}_to_target"][~hit] = np.inf
    columns = readings | {
        "problem": problems,
        "reference": references,
        "gap": gaps(runs["cost"], references),
        "hit": hit,
        "overshot": runs["seconds"] > limits * (1 + OVERSHOOT_SHARE) + OVERSHOOT_SECONDS,
    }
    runs = pd.concat([runs, pd.DataFrame(columns, copy=False)], axis="columns")
    return replace(results, sample=replace(sample, runs=runs))


def _readings(
    runs: pd.DataFrame, stored: StoredRuns, targets: np.ndarray, budget: int | None
) -> dict[str, np.ndarray]:
    names = ["trace", "iterations_to_best", *(f"{clock}_to_target" for clock in CLOCKS)]
    if budget:
        names.append("budget_cost")
    readings = {name: np.full(len(runs), np.nan) for name in names}
    for rows, batch in stored.batches(TRACE_COLUMNS):
        traces = Traces.of(batch)
        readings["trace"][rows] = traces.fingerprints()
        readings["iterations_to_best"][rows] = traces.last(traces.iterations)
        for clock in CLOCKS:
            points = getattr(traces, clock)
            reached = traces.first_reaching(points, targets[rows])
            # A trace that stops short of the run's cost shows only that it came by the end.
            end = np.where(np.isnan(traces.last(points)), np.nan, runs[clock].to_numpy()[rows])
            readings[f"{clock}_to_target"][rows] = np.where(np.isnan(reached), end, reached)
        if budget:
            readings["budget_cost"][rows] = traces.cost_at(traces.iterations, budget)
    return readings
