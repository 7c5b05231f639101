"""The cost that each run is measured against: one for each instance, set of rules and draw."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.runs.labels import combination_numbers, combinations_of, first_rows
from analysis.runs.sample import NO_DRAW, RULE_COLUMNS, Sample

_KINDS = {
    "best_known": "the cost in best_known",
    "sol": "the plan in the instance's .sol file",
    "optima": "the optimum, or our best known plan where none is proven",
    "study": "this study's best plan for the same problem",
}


def problem_numbers(sample: Sample) -> np.ndarray:
    ruled, _ = combinations_of(sample.cells, ["instance", *RULE_COLUMNS])
    return combination_numbers((sample.by_run(ruled), sample.runs["draw"]), len(sample.runs))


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


def reference_name(references: dict[str, Any]) -> str:
    return _KINDS[references["kind"]]
