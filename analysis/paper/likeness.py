"""Which runs may be set beside the paper's."""

from collections.abc import Collection

import pandas as pd

from analysis.paper.figures import CHOSEN
from analysis.runs.results import Results


def like_the_paper(
    results: Results, runs: pd.DataFrame, free: Collection[str] = ()
) -> "pd.Series[bool]":
    """Which runs have a real instance, the paper's rules, and its parameters but for `free`."""
    fixed = pd.Series({n: value for n, value in CHOSEN.items() if n in runs and n not in free})
    parameters = runs[fixed.index]
    return (
        (parameters.eq(fixed) | parameters.isna()).all(axis="columns")
        & runs["instance"].isin(results.genuine)
        & ~runs["capacity"]
        & (runs["rounding"] == "none")
        & (runs["base_pay"] == 0)
        & (runs["skill_pay"] == "{}")
        & (runs["travel_price"] == 1)
    )
