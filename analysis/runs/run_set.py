"""`RunSet`, the form in which the whole analysis holds runs.

A condition is an instance under one set of rules, with one algorithm and its parameters. It has a
run for each seed. What those runs share is held only once, so that a million runs stay small. A
factor is a column in which a study's conditions differ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.runs.labels import Names, combinations_of
from analysis.runs.objective import MINIMUM_COST, Objective
from analysis.runs.problem_kind import ProblemKind

NAME_COLUMNS = ("study", "setting")
"""The columns that hold a name given by the user, which may stand for several parameters."""
NO_DRAW = -1
"""The `draw` of a run for which nothing in the instance was drawn at random."""


@dataclass(frozen=True)
class RunSet:
    """Some or all of a study's runs, and the conditions that they belong to."""

    conditions: pd.DataFrame
    """One row for each condition. Its `draw` is set only if the draw is a factor."""
    runs: pd.DataFrame
    """One row for each run, with its `condition`, indexed by its row in runs.parquet. Failed runs
    are numbered after the last row, and have no `cost`.
    """
    parameters: tuple[str, ...]
    """The columns of `conditions` that hold the algorithms' parameters."""
    kind: ProblemKind
    measures: tuple[str, ...]
    """The columns of `runs` that hold the user's own measures."""
    objective: Objective
    """What the settings are compared on."""
    cost: Objective = MINIMUM_COST
    """The cost as an objective, for the traces and the targets. It may be the one compared."""
    texts: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For some columns, the text that readers are shown in place of each of some values."""

    @property
    def names(self) -> Names:
        """The names under which its algorithms, settings, parameters and instances are shown."""
        algorithms = self.conditions["algorithm"].unique()
        return Names(self.texts, algorithms[0] if len(algorithms) == 1 else None)

    @property
    def has_targets(self) -> bool:
        """Whether the cost's direction is known, without which no progress can be measured.

        `maximise` speaks only of the column that is compared.
        """
        return self.objective.is_cost or self.kind.is_always_minimised

    def by_run(self, by_condition: pd.Series) -> np.ndarray:
        """Expand a value for each condition to a value for each run."""
        rows = by_condition.index.get_indexer(pd.Index(self.runs["condition"]))
        return by_condition.to_numpy()[rows]

    def group_numbers(self, names: Sequence[str]) -> np.ndarray:
        """Return for each run the number of its combination of values in these columns."""
        return self.by_run(combinations_of(self.conditions, names)[0])

    def where(self, is_kept: Any) -> "RunSet":
        """Return the conditions for which `is_kept` is true, with their runs."""
        kept = pd.Series(is_kept, self.conditions.index, dtype=bool)
        if kept.all():
            return self
        return replace(self, conditions=self.conditions[kept], runs=self.runs[self.by_run(kept)])

    def runs_with(self, *names: str) -> pd.DataFrame:
        """Return the runs, with the named columns of their conditions added."""
        return self.runs.assign(**{name: self.by_run(self.conditions[name]) for name in names})

    def factors(self) -> list[str]:
        """Return the columns in which the conditions differ.

        A parameter counts only if it varies within one algorithm.
        """
        shared = ("instance", *NAME_COLUMNS, "algorithm", *self.kind.rules, "time_limit", "draw")
        # Some defaults depend on whether a count is zero, which the count already tells apart.
        flags = {name: self.conditions[name] > 0 for name in self.kind.instance_counts}
        flagged = self.conditions.assign(**flags)
        parameters = varying_within(flagged, ["algorithm", *flags], self.parameters)
        return varying_within(self.conditions, [], shared) + parameters

    def sorted_by(self, names: Sequence[str], descending: Sequence[str] = ()) -> "RunSet":
        """Sort the conditions by these columns: numbers by size, and text in the study's order."""

        def order(column: pd.Series) -> pd.Series:
            if not pd.api.types.is_numeric_dtype(column):
                return pd.Series(pd.factorize(column)[0], column.index)
            return -column if column.name in descending else column

        conditions = self.conditions.sort_values(list(names), key=order, kind="stable")
        return replace(self, conditions=conditions)


def split_factors(run_set: RunSet) -> tuple[list[str], list[str]]:
    """Return the factors that a study compares, and those that it holds fixed in a comparison.

    If algorithms or parameters vary, they are compared under each set of rules. Otherwise the rules
    themselves are compared.
    """
    # A column that differs only between instances, as a file's own rule does, is not a factor.
    factors = varying_within(run_set.conditions, ["instance"], run_set.factors())
    names = [name for name in factors if name in NAME_COLUMNS]
    # A setting's or a study's name stands for all the columns that it determines.
    if names:
        factors = names + varying_within(run_set.conditions, ["instance", *names], factors)
    rules = [name for name in factors if name in run_set.kind.rules]
    draws = [name for name in factors if name == "draw"]
    methods = [name for name in factors if name not in (*rules, *draws)]
    return (methods, ["instance", *rules, *draws]) if methods else (rules, ["instance", *draws])


def varying_within(frame: pd.DataFrame, fixed: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return those of `names` that vary among rows that agree in all the `fixed` columns."""
    groups = frame.groupby(combinations_of(frame, fixed)[0])
    return [name for name in names if groups[name].nunique(dropna=False).max() > 1]
