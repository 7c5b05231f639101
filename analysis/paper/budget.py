"""The paper's budget, at which Tables 3 to 6 cut our runs. Run to their end, all tie."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from analysis.measures.summary import spread
from analysis.runs.run_set import Sample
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


def fits(sample: Sample, solomons: Collection[str]) -> bool:
    """Whether the budget means for these runs what it was calibrated to mean.

    `solomons` are the instances that really are his, or our stand-ins for them.
    """
    cells, known = sample.cells, {*solomons} & {"C104", "C104-like"}
    return bool(
        cells["instance"].isin(known).all()
        and (cells["k"] == 0).all()
        and cells["algorithm"].isin(["hsats", "ls_sa", "ls"]).all()
        and sample.runs["iterations"].min() >= BUDGET
    )


def cost_column(sample: Sample) -> str:
    """The cost at the budget, if all runs are that long."""
    return "budget_cost" if sample.runs["iterations"].min() >= BUDGET else "cost"


def budget_figures(sample: Sample, keys: list[str], is_cut: bool) -> dict[str, "pd.Series[float]"]:
    """The columns for a summary by these keys. They are empty where the runs are not cut."""
    figures = spread(sample.runs["budget_cost"].groupby(sample.group_numbers(keys)))
    columns = {f"budget_{name}": values for name, values in figures.items()}
    columns = {"budget": pd.Series(BUDGET, figures["mean"].index)} | columns
    return columns if is_cut else {name: values * float("nan") for name, values in columns.items()}


def criteria_at_budget(design: Design, margin: float) -> list[Criterion]:
    """The cut cost leads, unless equal iterations are unequal work."""
    cut = Criterion("budget_cost", f"cost at {BUDGET:,} iterations", margin)
    cost, *time = design.criteria(margin)
    others = [replace(cost, phrase="final cost"), *time]
    return [cut, *others] if design.has_same_work else [*others, replace(cut, decides=False)]
