"""Which runs may be set beside the paper's."""

from collections.abc import Collection

import pandas as pd

from analysis.paper.figures import CHOSEN
from analysis.runs.results import Results


def like_the_paper(
    results: Results, cells: pd.DataFrame, free: Collection[str] = ()
) -> "pd.Series[bool]":
    """Which cells have a real instance, the paper's rules, and its parameters but for `free`."""
    fixed = pd.Series({n: value for n, value in CHOSEN.items() if n in cells and n not in free})
    parameters = cells[fixed.index]
    return (
        (parameters.eq(fixed) | parameters.isna()).all(axis="columns")
        & cells["instance"].isin(results.genuine)
        & ~cells["capacity"]
        & cells["max_skills"].isna()
        & (cells["rounding"] == "none")
        & (cells["base_pay"] == 0)
        & (cells["skill_pay"] == "{}")
        & (cells["travel_price"] == 1)
    )
