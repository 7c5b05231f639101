"""Builds the short table that stands under a study's answer, in the terminal and in the report.

It has a row for each setting or, for a grid, for each value of each parameter. A study with one
setting has a row for each instance. A block is an instance under one set of rules, and a `summary`
is a frame of statistics with a row for each group of runs.
"""

from dataclasses import replace

import pandas as pd

from analysis.measures.summary import summarise
from analysis.runs.labels import setting_labels
from analysis.runs.objective import number_format, unit_of
from analysis.runs.results import Results
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import DECISIVE, EQUIVALENT, IDENTICAL, TOO_FEW, UNCLEAR
from analysis.statistics.design import Design, block_ranks
from analysis.statistics.effects import MATTERS, SLIGHT, findings
from analysis.tables.captions import gap_note
from analysis.tables.columns import gap_column, mean_columns, settings_frame, with_gap_factors
from analysis.tables.table import (
    BEST,
    FINDING,
    MEAN,
    SECONDS,
    Column,
    Panel,
    Table,
    failure_columns,
    frame_panel,
)

MAX_SETTINGS = 15
"""Of more settings than this, only the best are listed."""
_BEST_ON = Column("best_on", "Best on", "")
_FINDINGS = {
    MATTERS: "matters",
    SLIGHT: "slight effect",
    UNCLEAR: "no detectable effect",
    EQUIVALENT: "no effect that matters",
    IDENTICAL: "changes no run",
    TOO_FEW: "too few runs",
}
"""What the table says of a parameter, by the finding on it."""


def brief_table(
    table: Table, design: Design, comparison: Comparison | None, results: Results
) -> Table:
    """Return the short form of a study's main `table`."""
    if comparison is None:
        panel, notes = _only_setting_panel(design), []
    elif design.is_grid:
        panel = _parameters_panel(comparison)
        notes = ["Each row averages all the runs that have that value."]
    else:
        panel, notes = _settings_panel(comparison)
    if design.has_gaps and gap_column(design).heading in (heading for _, heading in panel.headings):
        notes.append(gap_note(design, results))
    return replace(table, panels=[panel], notes=notes)


def _columns(design: Design, summary: pd.DataFrame, values: list[Column]) -> list[Column]:
    """Return the columns that sum up each row, starting with some statistics of the `values`.

    Those are apt only within one block, but the mean is given too if there are no gaps.
    """
    objective = design.run_set.objective
    values = values or ([] if design.has_gaps else [MEAN])
    spec = _digits_for(summary["mean"]) if objective.is_relative else objective.value_format
    columns = [Column(each.name, f"{each.heading} {objective.phrase}", spec) for each in values]
    columns += [gap_column(design)] if design.has_gaps else []
    columns += [
        replace(column, format=_digits_for(summary[column.name])) if column == SECONDS else column
        for column in mean_columns(design.run_set)
        if not (values and column.name == objective.column)
    ]
    return [*columns, *failure_columns(summary)]


def _digits_for(means: pd.Series) -> str:
    """Return a format in which even the least of some positive means has two digits."""
    return number_format(min(1.0, 10 * unit_of(means[means > 0].nsmallest(1))))


def _only_setting_panel(design: Design) -> Panel:
    """Return a panel with a row for each block."""
    summary = with_gap_factors(summarise(design.run_set, design.within))
    columns = _columns(design, summary, [MEAN, BEST])
    return frame_panel(design.run_set.names.frame(summary), design.within, columns)


def _settings_panel(comparison: Comparison) -> tuple[Panel, list[str]]:
    """Return a panel with a row for each setting, or for each of the best, and notes on it."""
    design, notes = comparison.design, []
    summary, labels = settings_frame(design)
    columns = _columns(design, summary, [MEAN, BEST] if len(design.blocks) == 1 else [])
    if len(design.blocks) > 1:
        ranks = pd.DataFrame(block_ranks(design))
        firsts = ranks.eq(ranks.min(axis="columns"), axis="index").sum()
        summary["best_on"] = [f"{count:,} of {len(design.blocks):,}" for count in firsts]
        columns.insert(1, _BEST_ON)
        notes.append("Best on: the instances where it has the best mean, alone or tied.")
    if len(summary) > MAX_SETTINGS:
        summary = summary.iloc[comparison.order[:MAX_SETTINGS]]
        notes.append(f"These are the best {MAX_SETTINGS} of {len(design.labels):,} settings.")
    panel = frame_panel(summary, labels, columns)
    named = [("", design.run_set.names.column(label)) for label in labels]
    return replace(panel, headings=named + panel.headings[len(named) :]), notes


def _parameters_panel(comparison: Comparison) -> Panel:
    """Return a panel with a row for each value of each parameter of a grid.

    The best value is marked for each parameter that has a significant effect.
    """
    design, effects = comparison.design, comparison.effects
    run_set, names = design.run_set, design.run_set.names
    found, frames = findings(effects, comparison.criteria[0]), []
    for effect in effects[effects["measure"] == comparison.criteria[0].name].to_dict("records"):
        name = effect["parameter"]
        rows = with_gap_factors(summarise(run_set, [name]))
        is_best = [label == effect["second"] for label in setting_labels(rows[[name]])]
        blanks = [""] * (len(rows) - 1)
        frames.append(
            rows.drop(columns=name).assign(
                parameter=[names.column(name), *blanks],
                value=[names.value(name, value) for value in rows[name].tolist()],
                finding=[_FINDINGS[found[name]], *blanks],
                is_marked=[each and effect["outcome"] in DECISIVE for each in is_best],
            )
        )
    summary = pd.concat(frames, ignore_index=True)
    first, *others = _columns(design, summary, [MEAN] if len(design.blocks) == 1 else [])
    panel = frame_panel(summary, ["parameter", "value"], [first, FINDING, *others])
    marked = summary.index[summary["is_marked"]]
    return replace(panel, bold=frozenset((row, panel.num_labels) for row in marked))
