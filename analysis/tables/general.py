"""Builds the main table of any study that is not one of the paper's, in a shape for a manuscript.

With several instances, they go down the side and the settings across, with the best in bold. With
one, each setting has a row. A setting is one of the things compared, and a block is an instance
under one set of rules. A gap says how much worse than the reference a value is.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.measures.summary import summarise
from analysis.runs.labels import combinations_of, value_text
from analysis.runs.objective import DECIMALS, Objective
from analysis.runs.results import Results
from analysis.runs.run_set import RunSet, split_factors
from analysis.statistics.comparisons import Comparison, compare
from analysis.statistics.design import Design, block_ranks
from analysis.tables.brief import brief_table
from analysis.tables.captions import caption, count_notes, gap_note, scale_notes, target_note
from analysis.tables.columns import gap_column, mean_columns, settings_frame, with_gap_factors
from analysis.tables.evidence import evidence_tables
from analysis.tables.table import (
    BEST,
    HIT_RATE,
    MEAN,
    SD,
    Column,
    Panel,
    Section,
    Table,
    failure_columns,
    format_value,
    frame_panel,
    target_time_column,
)

MAX_SETTINGS_ACROSS = 8
MAX_MAPS = 3
"""The number of instances whose best plan is drawn."""

_RUNS = Column("n", "Runs", ".0f")


def table_stems(sweeps: list[str]) -> dict[str, str]:
    """Return each sweep's file name: `table` if there is one sweep, else `table-1` and so on."""
    return {s: f"table-{n + 1}" if len(sweeps) > 1 else "table" for n, s in enumerate(sweeps)}


def general_section(
    results: Results, sweep: str, stem: str, baseline: str | None = None
) -> Section:
    """Compare the settings of one sweep, and return its table with the tests behind it.

    `baseline` names a setting against which every other is to be tested.
    """
    run_set = results.of_sweep(sweep)
    compared, within = split_factors(run_set)
    run_set = run_set.sorted_by([*within, *compared])
    design = Design(run_set, compared, within)
    comparison = compare(design, design.criteria(results.margin, baseline), baseline)
    keys = list(
        dict.fromkeys(("instance", "algorithm", *run_set.kind.instance_counts, *run_set.factors()))
    )
    summary = summarise(run_set, keys)
    title = results.name if sweep == "custom" else results.sweeps[sweep] or sweep

    objective, panels, notes = run_set.objective, [_settings_panel(design)], []
    if design.has_gaps:
        notes.append(gap_note(design, results))
        if run_set.has_targets:
            notes.append(target_note(summary, results, len(design.blocks) == 1))
    if len(design.blocks) > 1:
        across = _instances_panel(design, comparison)
        panels = [across, replace(panels[0], title="Over all instances")]
        what = "mean costs" if objective.minimises_cost else "means"
        if design.has_gaps:
            what = "mean gaps"
        if len(design.labels) > MAX_SETTINGS_ACROSS:
            what += f", of the best {MAX_SETTINGS_ACROSS} settings"
        notes = [" ".join([f"The first table has {what}.", *notes[:1]]), *notes[1:]]
    text = caption(title, summary, results)
    notes += scale_notes(objective) + count_notes(summary, results)
    table = Table(stem, text, summary, panels, notes=notes)
    evidence = evidence_tables(comparison, stem, title, with_ranks=True)
    mapped = _best_runs(run_set) if run_set.kind.has_maps else []
    brief = brief_table(table, design, comparison, results)
    return Section(table, design, comparison, evidence, mapped, brief=brief)


def with_measures_panel(section: Section) -> Section:
    """Add the means of the user's measures, if there are any, to a table of a special shape."""
    design, table = section.design, section.table
    if design is None:
        return section
    run_set = design.run_set
    measures = [column for column in mean_columns(run_set) if column.name in run_set.measures]
    if not measures:
        return section
    panel = frame_panel(*settings_frame(design), measures)
    panel = replace(panel, title="The mean of each measure")
    brief = section.brief and replace(section.brief, panels=[*section.brief.panels, panel])
    return replace(section, table=replace(table, panels=[*table.panels, panel]), brief=brief)


def _value_column(column: Column, objective: Objective) -> Column:
    return replace(column, format=objective.value_format)


def _settings_panel(design: Design) -> Panel:
    """Return a panel with a row of statistics for each setting, over all blocks."""
    (summary, names), objective = settings_frame(design), design.run_set.objective
    is_single, has_hits = len(design.blocks) == 1, design.has_gaps and design.run_set.has_targets
    columns, averaged = [_RUNS], mean_columns(design.run_set)
    if is_single:
        columns += [_value_column(column, objective) for column in (BEST, MEAN, SD)]
        averaged = [column for column in averaged if column.name != objective.column]
    if design.has_gaps:
        columns.append(gap_column(design))
    if has_hits:
        columns.append(HIT_RATE)
    # Over several instances, a time to the target would flatter a setting that hits only on the
    # easy ones.
    if has_hits and is_single:
        columns.append(target_time_column(summary))
    columns += [*averaged, *failure_columns(summary)]
    panel = frame_panel(summary, names, columns)
    if not is_single or len(design.labels) == 1:
        return panel
    mean_at = len(names) + columns.index(_value_column(MEAN, objective))
    texts = [row[mean_at] for row in panel.rows]
    best = _best_places(texts, block_ranks(design)[0], summary["failed"].tolist(), objective.sign)
    return replace(panel, bold=frozenset((row, mean_at) for row in best))


def _instances_panel(design: Design, comparison: Comparison | None) -> Panel:
    """Return a panel of gaps or means, with a row for each block and the best settings across.

    The last row is the average over the blocks in which all those settings were run.
    """
    objective = design.run_set.objective
    column = gap_column(design) if design.has_gaps else _value_column(MEAN, objective)
    sign = 1 if design.has_gaps else objective.sign
    shown = sorted(comparison.order[:MAX_SETTINGS_ACROSS]) if comparison else [0]
    summary = with_gap_factors(summarise(design.run_set, [*design.within, *design.compared]))
    places = [combinations_of(summary, names)[0] for names in (design.within, design.compared)]

    def as_matrix(name: str) -> np.ndarray:
        """Return a statistic as a matrix of blocks by the settings that are shown."""
        table = np.full((len(design.blocks), len(design.labels)), np.nan)
        table[places[0], places[1]] = summary[name]
        return table[:, shown]

    values, failed, overshot = map(as_matrix, (column.name, "failed", "overshot"))
    ranks = block_ranks(design)[:, shown]
    shared = ~np.isnan(ranks[:, ~design.lacks_objective[shown]]).any(axis=1)
    blocks = design.run_set.names.frame(design.blocks).to_numpy(object)
    labels = [[value_text(value) for value in row] for row in blocks]
    lines: list[Any] = list(zip(labels, values, ranks, failed, overshot, strict=True))
    if shared.any():
        name = "Average" if shared.all() else f"Average of {shared.sum()} shared"
        means = [table[shared].mean(axis=0) for table in (values, ranks)]
        counts = [table[shared].sum(axis=0) for table in (failed, overshot)]
        lines.append(([name, *[""] * (len(design.within) - 1)], *means, *counts))

    rows: list[list[str]] = []
    bold = set()
    for label, figures, ranks_in_row, failures, overshoots in lines:
        texts = [format_value(value, column) for value in figures]
        best = _best_places(texts, ranks_in_row, failures, sign) if len(shown) > 1 else []
        bold |= {(len(rows), len(label) + place) for place in best}
        rows.append([*label, *map(_with_counts, texts, failures, overshoots)])
    names = [design.names[each] for each in shown] if design.compared else [column.heading]
    headings = [("", heading) for heading in (*design.within, *names)]
    return Panel(headings, rows, len(design.within), "", frozenset(bold), bool(shared.any()))


def _best_places(texts: list[str], ranks: np.ndarray, failures: Any, sign: int) -> list[int]:
    """Return the cells to put in bold: the best as printed or, if runs failed, by rank.

    `sign` is -1 if the highest is the best.
    """
    if np.nansum(failures):
        keys = np.where(np.array(texts) == "n/a", np.nan, ranks)
    else:
        keys = sign * pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    return np.flatnonzero(keys == np.fmin.reduce(keys)).tolist()


def _with_counts(text: str, failed: float, overshot: float) -> str:
    """Put before a cell's text how many of its runs failed, or overshot their time limit."""
    counts = [
        f"{n:.0f} {word}" for n, word in ((failed, "failed"), (overshot, "overshot")) if n > 0
    ]
    return f"({', '.join(counts)}) {text}" if counts else text


def _best_runs(run_set: RunSet) -> list[int]:
    """Return the row in runs.parquet of the best run on each of the first few instances.

    Of runs that are equally good, the cheapest is taken.
    """
    runs, objective = run_set.runs, run_set.objective
    instances = run_set.group_numbers(["instance"])
    wanted = (instances < MAX_MAPS) & runs[objective.column].notna()
    values = (runs[objective.column][wanted] * objective.sign / objective.unit).round(DECIMALS)
    instances = instances[wanted]
    is_best = values == values.groupby(instances).transform("min")
    costs = runs["cost"][wanted].round(DECIMALS).where(is_best)
    return costs.groupby(instances).idxmin().tolist()
