"""Chooses the columns that a study's main table and its short form share.

A `summary` is a frame of statistics with a row for each group of runs.
"""

import pandas as pd

from analysis.measures.summary import averaged_columns, summarise
from analysis.runs.objective import column_heading, number_format, unit_of
from analysis.runs.run_set import RunSet
from analysis.statistics.design import Design
from analysis.tables.table import SECONDS, Column

MAX_GAP_IN_PERCENT = 1000.0
"""If a setting's mean gap on some instance is larger, all gaps are shown as factors."""
GAP_FACTOR = Column("gap_factor", "Times the best", ".1f")


def gap_column(design: Design) -> Column:
    """Return the column of gaps, or that of factors if per cents would be too large to read."""
    objective, gaps = design.run_set.objective, design.run_set.runs["gap"]
    largest = gaps.groupby([design.run_settings, design.run_blocks]).mean().max()
    if objective.is_relative and largest > MAX_GAP_IN_PERCENT:
        return GAP_FACTOR
    return Column("gap", objective.with_percent_sign("Gap"), objective.difference_format)


def with_gap_factors(summary: pd.DataFrame) -> pd.DataFrame:
    """Add the column `GAP_FACTOR`, which has each gap as a multiple of the reference."""
    return summary.assign(gap_factor=1 + summary["gap"] / 100)


def mean_columns(run_set: RunSet) -> list[Column]:
    """Return the columns of the means beside the objective, with digits that suit each."""
    return [
        SECONDS
        if name == SECONDS.name
        else Column(name, column_heading(name), number_format(unit_of(run_set.runs[name])))
        for name in averaged_columns(run_set)
    ]


def settings_frame(design: Design) -> tuple[pd.DataFrame, list[str]]:
    """Return a summary of each setting as readers are shown it, and the columns that name a row."""
    labels, names = list(design.compared or ["algorithm"]), design.run_set.names
    summary = with_gap_factors(summarise(design.run_set, labels))
    # If some settings lack a parameter, one column of names reads better than one for each.
    if len(labels) > 1 and summary[labels].isna().any(axis=None):
        return summary.assign(setting=names.settings(summary[labels])), ["setting"]
    return names.frame(summary), labels
