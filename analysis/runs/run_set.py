"""Some runs of a study. What they share is held once, so that a million runs stay small."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.runs.labels import combinations_of

NAME_COLUMNS = ("study", "setting")
RULE_COLUMNS = (
    "k",
    "capacity",
    "max_skills",
    "hire",
    "rounding",
    "speed",
    "base_pay",
    "skill_pay",
    "travel_price",
)
NO_DRAW = -1


@dataclass(frozen=True)
class RunSet:
    conditions: pd.DataFrame
    """One row for each instance under one set of rules and one method. `draw` if it is an axis."""
    runs: pd.DataFrame
    """One row a run, with its `cell`, under its row in runs.parquet. A failed one has no `cost`."""
    parameters: tuple[str, ...]
    """The columns of `cells` that hold the algorithms' parameters."""

    def by_run(self, by_condition: pd.Series) -> np.ndarray:
        rows = by_condition.index.get_indexer(pd.Index(self.runs["condition"]))
        return by_condition.to_numpy()[rows]

    def group_numbers(self, names: Sequence[str]) -> np.ndarray:
        return self.by_run(combinations_of(self.conditions, names)[0])

    def where(self, is_kept: Any) -> "RunSet":
        """The cells that are kept, with their runs."""
        kept = pd.Series(is_kept, self.conditions.index, dtype=bool)
        if kept.all():
            return self
        return replace(self, conditions=self.conditions[kept], runs=self.runs[self.by_run(kept)])

    def runs_with(self, *names: str) -> pd.DataFrame:
        """The runs, with these columns of their cells."""
        return self.runs.assign(**{name: self.by_run(self.conditions[name]) for name in names})

    def factors(self) -> list[str]:
        """The columns that tell cells apart. A parameter must vary within one algorithm."""
        shared = ("instance", *NAME_COLUMNS, "algorithm", *RULE_COLUMNS, "time_limit", "draw")
        # Some defaults differ with and without skills, which k already tells apart.
        with_skills_flag = self.conditions.assign(has_skills=self.conditions["k"] > 0)
        parameters = varying_within(with_skills_flag, ["algorithm", "has_skills"], self.parameters)
        return varying_within(self.conditions, [], shared) + parameters

    def sorted_by(self, names: Sequence[str], descending: Sequence[str] = ()) -> "RunSet":
        """Numbers ascending, and names as the study lists them."""

        def order(column: pd.Series) -> pd.Series:
            if not pd.api.types.is_numeric_dtype(column):
                return pd.Series(pd.factorize(column)[0], column.index)
            return -column if column.name in descending else column

        conditions = self.conditions.sort_values(list(names), key=order, kind="stable")
        return replace(self, conditions=conditions)


def varying_within(frame: pd.DataFrame, fixed: Sequence[str], names: Sequence[str]) -> list[str]:
    """Those of the columns that still vary when the `fixed` ones are held."""
    groups = frame.groupby(combinations_of(frame, fixed)[0])
    return [name for name in names if groups[name].nunique(dropna=False).max() > 1]
