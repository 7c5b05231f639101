"""The number of iterations at which our runs are cut for Tables 3 to 6.

The paper gives no iteration count, and nearly all our runs reach the same cost by their end. So
those tables show each run's best cost at a fixed budget, which is called its cut cost.
"""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from analysis.measures.summary import value_statistics
from analysis.runs.run_set import RunSet
from analysis.statistics.design import Criterion, Design

BUDGET = 1140
"""The iterations at which the paper's chosen setting has its printed mean cost.

benchmarks/paper_budget.py calibrates it.
"""

BUDGET_NOTE = (
    f"The paper gives no iteration count. We read our costs after {BUDGET:,} iterations, where its "
    "chosen setting has its printed mean on other seeds. So that one mean agrees by construction."
)
UNCUT_NOTE = (
    "These are the costs at the end of the runs. Our estimate of the paper's iteration count fits "
    "only its own experiment."
)


def budget_applies(run_set: RunSet, solomon_names: Collection[str]) -> bool:
    """Return whether the runs are of the case that the budget was calibrated on, and long enough.

    `solomon_names` are the instances that really are Solomon's, or our stand-ins for them.
    """
    conditions, known = run_set.conditions, {*solomon_names} & {"C104", "C104-like"}
    return bool(
        conditions["instance"].isin(known).all()
        and (conditions["k"] == 0).all()
        and conditions["algorithm"].isin(["hsats", "ls_sa", "ls"]).all()
        and run_set.runs["iterations"].min() >= BUDGET
    )


def cost_column(run_set: RunSet) -> str:
    """Return the name of the column of cut costs, or of final costs if a run ended too soon."""
    return "budget_cost" if run_set.runs["iterations"].min() >= BUDGET else "cost"


def budget_columns(run_set: RunSet, keys: list[str], is_cut: bool) -> dict[str, "pd.Series[float]"]:
    """Return the statistics of the cut costs for each combination of `keys`, as `budget_*` columns.

    Unless `is_cut`, the columns are there but empty.
    """
    figures = value_statistics(run_set.runs["budget_cost"].groupby(run_set.group_numbers(keys)))
    columns = {f"budget_{name}": values for name, values in figures.items()}
    columns = {"budget": pd.Series(BUDGET, figures["mean"].index)} | columns
    return columns if is_cut else {name: values * float("nan") for name, values in columns.items()}


def criteria_at_budget(design: Design, margin: float) -> list[Criterion]:
    """Return the criteria on which to compare settings whose runs are cut, the primary one first.

    That is the cut cost, unless some settings' iterations take much longer than others'.
    """
    cut = Criterion("budget_cost", f"cost at {BUDGET:,} iterations", margin)
    cost, *time = design.criteria(margin)
    others = [replace(cost, phrase="final cost"), *time]
    if design.has_equal_pace:
        return [cut, *others]
    return [*others, replace(cut, can_name_winner=False)]
