"""The paper's budget, at which Tables 3 to 6 cut our runs. Run to their end, all tie."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from analysis.measures.summary import cost_statistics
from analysis.runs.run_set import RunSet
from analysis.statistics.design import Criterion, Design

BUDGET = 1140
"""In iterations, as benchmarks/paper_budget.py calibrates it."""

BUDGET_NOTE = (
    f"The paper gives no iteration count. Ours are cut at {BUDGET:,}, where its chosen setting has "
    "its printed mean on C104, on other seeds. So that one mean agrees by construction."
)
UNCUT_NOTE = (
    "These are full runs: the cut at the paper's budget fits only its own case. C.V. is S.D. over "
    "the mean."
)


def budget_applies(run_set: RunSet, solomon_names: Collection[str]) -> bool:
    """Whether the budget means for these runs what it was calibrated to mean.

    `solomons` are the instances that really are his, or our stand-ins for them.
    """
    conditions, known = run_set.conditions, {*solomon_names} & {"C104", "C104-like"}
    return bool(
        conditions["instance"].isin(known).all()
        and (conditions["k"] == 0).all()
        and conditions["algorithm"].isin(["hsats", "ls_sa", "ls"]).all()
        and run_set.runs["iterations"].min() >= BUDGET
    )


def cost_column(run_set: RunSet) -> str:
    """The cost at the budget, if all runs are that long."""
    return "budget_cost" if run_set.runs["iterations"].min() >= BUDGET else "cost"


def budget_columns(run_set: RunSet, keys: list[str], is_cut: bool) -> dict[str, "pd.Series[float]"]:
    """The columns for a summary by these keys. They are empty where the runs are not cut."""
    figures = cost_statistics(run_set.runs["budget_cost"].groupby(run_set.group_numbers(keys)))
    columns = {f"budget_{name}": values for name, values in figures.items()}
    columns = {"budget": pd.Series(BUDGET, figures["mean"].index)} | columns
    return columns if is_cut else {name: values * float("nan") for name, values in columns.items()}


def criteria_at_budget(design: Design, margin: float) -> list[Criterion]:
    """The cut cost leads, unless equal iterations are unequal work."""
    cut = Criterion("budget_cost", f"cost at {BUDGET:,} iterations", margin)
    cost, *time = design.criteria(margin)
    others = [replace(cost, phrase="final cost"), *time]
    if design.has_equal_pace:
        return [cut, *others]
    return [*others, replace(cut, can_name_winner=False)]
