"""Some runs of a study. What they share is held once, so that a million runs stay small."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.runs.labels import combinations_of

NAMING_COLUMNS = ("study", "setting")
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
class Sample:
    cells: pd.DataFrame
    """One row for each instance under one set of rules and one method. `draw` if it is an axis."""
    runs: pd.DataFrame
    """One row a run, with its `cell`, under its row in runs.parquet. A failed one has no `cost`."""
    parameters: tuple[str, ...]
    """The columns of `cells` that hold the algorithms' parameters."""

    def by_run(self, by_cell: pd.Series) -> np.ndarray:
        return by_cell.to_numpy()[by_cell.index.get_indexer(pd.Index(self.runs["cell"]))]

    def group_numbers(self, names: Sequence[str]) -> np.ndarray:
        return self.by_run(combinations_of(self.cells, names)[0])

    def where(self, is_kept: Any) -> "Sample":
        """The cells that are kept, with their runs."""
        kept = pd.Series(is_kept, self.cells.index, dtype=bool)
        if kept.all():
            return self
        return replace(self, cells=self.cells[kept], runs=self.runs[self.by_run(kept)])

    def joined(self, *names: str) -> pd.DataFrame:
        """The runs, with these columns of their cells."""
        return self.runs.assign(**{name: self.by_run(self.cells[name]) for name in names})

    def varying(self) -> list[str]:
        """The columns that tell cells apart. A parameter must vary within one algorithm."""
        shared = ("instance", *NAMING_COLUMNS, "algorithm", *RULE_COLUMNS, "time_limit", "draw")
        # Some defaults differ with and without skills, which k already tells apart.
        kinds = self.cells.assign(has_skills=self.cells["k"] > 0)
        return varying_within(self.cells, [], shared) + varying_within(
            kinds, ["algorithm", "has_skills"], self.parameters
        )

    def in_order(self, factors: Sequence[str], descending: Sequence[str] = ()) -> "Sample":
        """Numbers ascending, and names as the study lists them."""

        def order(column: pd.Series) -> pd.Series:
            if not pd.api.types.is_numeric_dtype(column):
                return pd.Series(pd.factorize(column)[0], column.index)
            return -column if column.name in descending else column

        return replace(self, cells=self.cells.sort_values(list(factors), key=order, kind="stable"))


def varying_within(cells: pd.DataFrame, fixed: Sequence[str], names: Sequence[str]) -> list[str]:
    """Those of the columns that still vary when the `fixed` ones are held."""
    groups = cells.groupby(combinations_of(cells, fixed)[0])
    return [name for name in names if groups[name].nunique(dropna=False).max() > 1]
