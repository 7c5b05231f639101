"""Adds to each run its gap, whether it hit the target, and how soon.

A problem is an instance under one set of rules, with one draw of whatever is random in it. Each
problem has a reference value of the objective, and a run's gap says how much worse than that it is.
The target always concerns the cost: it is worse than the reference cost by the study's margin, and
a run hits if it reaches it. A run's trace is its best cost at each improvement.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.measures.primal_integral import primal_integrals
from analysis.measures.traces import TRACE_COLUMNS, Traces
from analysis.runs.labels import combination_numbers, first_rows
from analysis.runs.objective import Objective
from analysis.runs.results import Results
from analysis.runs.run_set import NO_DRAW, RunSet
from analysis.runs.stored import StoredRuns

OVERSHOOT_SHARE, OVERSHOOT_SECONDS = 0.1, 0.05
"""A run has overshot if it exceeds its time limit by more than this share plus these seconds."""
CLOCKS = ("seconds", "iterations")
"""The two ways of measuring how far a run has got."""


def problem_numbers(run_set: RunSet) -> np.ndarray:
    """Return for each run the number of the problem that it solved."""
    instance_and_rules = run_set.group_numbers(["instance", *run_set.kind.rules])
    return combination_numbers((instance_and_rules, run_set.runs["draw"]), len(run_set.runs))


def _with_references(
    objective: Objective, results: Results, problems: np.ndarray
) -> tuple[Objective, np.ndarray]:
    """Return an objective that is fitted to the runs, and the reference of each run's problem.

    The study's note on references may list costs. Otherwise, and for any other column than the
    cost, the reference is the best value that any run found for the same problem.
    """
    values = results.run_set.runs[objective.column]
    kind = results.references["kind"] if objective.is_cost else "study"
    if kind == "study":
        best = values.groupby(problems).transform("max" if objective.maximise else "min")
        references = best.to_numpy()
    else:
        references = _listed_costs(results.run_set, results.references["costs"], problems)
    return objective.fitted_to(values.to_numpy(), references, kind), references


def _listed_costs(
    run_set: RunSet, listed: list[dict[str, Any]], problems: np.ndarray
) -> np.ndarray:
    """Return for each run the cost that is listed for its problem."""
    names = ["instance", *run_set.kind.instance_counts]
    given = {}
    for row in listed:
        draw = NO_DRAW if row.get("draw") is None else row["draw"]
        given[*(row[name] for name in names), draw] = row["cost"]
    runs = run_set.runs.iloc[first_rows(problems)]
    conditions = run_set.conditions.loc[runs["condition"]]
    keys = zip(*(conditions[name] for name in names), runs["draw"], strict=True)
    return np.array([given[key] for key in keys], float)[problems]


def with_measures(results: Results, budget: int | None = None) -> Results:
    """Return the results with further columns for each run.

    These are `problem`, `gap`, `hit`, `overshot`, the references of the objective and of the cost,
    and those of `_trace_measures`. The time to the target is infinite for a run that missed it.
    `budget` is in iterations.
    """
    run_set, runs = results.run_set, results.run_set.runs
    problems = problem_numbers(run_set)
    objective, references = _with_references(run_set.objective, results, problems)
    cost, reference_costs = objective, references
    if not objective.is_cost:
        cost, reference_costs = _with_references(run_set.cost, results, problems)
    targets = cost.targets(reference_costs, results.margin)
    limits = run_set.by_run(run_set.conditions["time_limit"].astype(float))
    measures = _trace_measures(
        runs, results.stored, targets, cost.sign, budget, (reference_costs, limits)
    )
    hit = cost.sign * runs["cost"].to_numpy() <= cost.sign * targets
    for clock in CLOCKS:
        measures[f"{clock}_to_target"][~hit] = np.inf
    columns = measures | {
        "problem": problems,
        cost.reference_column: reference_costs,
        objective.reference_column: references,
        "gap": objective.gaps(runs[objective.column], references),
        "hit": hit,
        "overshot": runs["seconds"] > limits * (1 + OVERSHOOT_SHARE) + OVERSHOOT_SECONDS,
    }
    runs = pd.concat([runs, pd.DataFrame(columns, copy=False)], axis="columns")
    return replace(results, run_set=replace(run_set, runs=runs, objective=objective, cost=cost))


def _trace_measures(
    runs: pd.DataFrame,
    stored: StoredRuns,
    targets: np.ndarray,
    sign: int,
    budget: int | None,
    references_and_limits: tuple[np.ndarray, np.ndarray],
) -> dict[str, np.ndarray]:
    """Read all traces, a batch at a time, and return columns with a value for each run.

    They hold a hash of the trace, the iteration of its last improvement, and the seconds and
    iterations to the run's target. With a `budget`, `budget_cost` is the cost at that iteration.
    If any run has a time limit, they also hold `primal_integral` and the number of `trace_points`.
    `sign` is -1 if the cost is maximised.
    """
    names = ["trace_hash", "iterations_to_best", *(f"{clock}_to_target" for clock in CLOCKS)]
    if budget:
        names.append("budget_cost")
    if is_timed := not np.isnan(references_and_limits[1]).all():
        names += ["primal_integral", "trace_points"]
    by_run = (runs["cost"].to_numpy(), runs["seconds"].to_numpy(), *references_and_limits)
    measures = {name: np.full(len(runs), np.nan) for name in names}
    for rows, batch in stored.batches(TRACE_COLUMNS):
        traces = Traces.from_batch(batch)
        measures["trace_hash"][rows] = traces.hashes()
        measures["iterations_to_best"][rows] = traces.last(traces.iterations)
        for clock in CLOCKS:
            points = getattr(traces, clock)
            reached = traces.first_reaching(points, targets[rows], sign)
            # If a trace never records the run's final cost, we know only that it came by the end.
            end = np.where(np.isnan(traces.last(points)), np.nan, runs[clock].to_numpy()[rows])
            measures[f"{clock}_to_target"][rows] = np.where(np.isnan(reached), end, reached)
        if budget:
            measures["budget_cost"][rows] = traces.cost_at(traces.iterations, budget)
        if is_timed:
            costs, seconds, references, limits = (column[rows] for column in by_run)
            integrals = primal_integrals(traces, costs, seconds, references, limits, sign)
            measures["primal_integral"][rows] = integrals
            measures["trace_points"][rows] = np.diff(traces.bounds)
    return measures
