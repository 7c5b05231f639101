"""Builds the main table of any study that is not one of the paper's, in a shape for a manuscript.

With several instances, they go down the side and the settings across, with the best in bold. With
one, each setting has a row. A setting is one of the things compared, and a block is an instance
under one set of rules. A gap is the per cent by which a cost exceeds the reference.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.measures.summary import summarise
from analysis.runs.labels import combinations_of, setting_labels, value_text
from analysis.runs.results import Results
from analysis.runs.run_set import RunSet
from analysis.statistics.basic import DECIMALS
from analysis.statistics.comparisons import Comparison, compare
from analysis.statistics.design import Design, block_ranks, split_factors
from analysis.tables.captions import caption, count_notes, gap_note, target_note
from analysis.tables.evidence import evidence_tables
from analysis.tables.table import (
    BEST,
    GAP,
    HIT_RATE,
    MEAN,
    SD,
    SECONDS,
    TECHNICIANS,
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
    keys = list(dict.fromkeys(("instance", "algorithm", "k", *run_set.factors())))
    summary = summarise(run_set, keys)
    title = results.name if sweep == "custom" else results.sweeps[sweep] or sweep

    has_gaps = design.has_gaps(results.references["kind"])
    panels = [_settings_panel(design, has_gaps)]
    notes = []
    if has_gaps:
        references, with_time = results.references, len(design.blocks) == 1
        notes = [gap_note(references), target_note(summary, references, results.margin, with_time)]
    if len(design.blocks) > 1:
        across = _instances_panel(design, comparison, GAP if has_gaps else MEAN)
        panels = [across, replace(panels[0], title="Over all instances")]
        what = "gaps, in per cent" if has_gaps else "mean costs"
        if len(design.labels) > MAX_SETTINGS_ACROSS:
            what += f", of the best {MAX_SETTINGS_ACROSS} settings"
        notes = [" ".join([f"The cells are {what}.", *notes[:1]]), *notes[1:]]
    text = caption(title, summary, results.stand_ins)
    notes += count_notes(summary, results.origins)
    table = Table(stem, text, summary, panels, notes=notes)
    evidence = evidence_tables(comparison, stem, title, with_ranks=True)
    return Section(table, design, comparison, evidence, _best_runs(run_set), prints_evidence=True)


def _settings_panel(design: Design, has_gaps: bool) -> Panel:
    """Return a panel with a row of statistics for each setting, over all blocks."""
    names = list(design.compared or ["algorithm"])
    summary = summarise(design.run_set, names)
    is_single = len(design.blocks) == 1
    columns = [_RUNS, BEST, MEAN, SD] if is_single else [_RUNS]
    if has_gaps:
        columns += [GAP, HIT_RATE]
    # Over several instances, a time to the target would flatter a setting that hits only on the
    # easy ones.
    if has_gaps and is_single:
        columns.append(target_time_column(summary))
    columns += [TECHNICIANS, SECONDS, *failure_columns(summary)]
    # If some settings lack a parameter, one column of labels reads better than one for each.
    if len(names) > 1 and summary[names].isna().any(axis=None):
        summary, names = summary.assign(setting=setting_labels(summary[names])), ["setting"]
    panel = frame_panel(summary, names, columns)
    if not is_single or len(design.labels) == 1:
        return panel
    mean_at = len(names) + columns.index(MEAN)
    texts = [row[mean_at] for row in panel.rows]
    best = _best_places(texts, block_ranks(design)[0], summary["failed"].tolist())
    return replace(panel, bold=frozenset((row, mean_at) for row in best))


def _instances_panel(design: Design, comparison: Comparison | None, column: Column) -> Panel:
    """Return a panel of one statistic, with a row for each block and the best settings across.

    The last row is the average over the blocks in which all those settings were run.
    """
    shown = sorted(comparison.order[:MAX_SETTINGS_ACROSS]) if comparison else [0]
    summary = summarise(design.run_set, [*design.within, *design.compared])
    places = [combinations_of(summary, names)[0] for names in (design.within, design.compared)]

    def as_matrix(name: str) -> np.ndarray:
        """Return a statistic as a matrix of blocks by the settings that are shown."""
        table = np.full((len(design.blocks), len(design.labels)), np.nan)
        table[places[0], places[1]] = summary[name]
        return table[:, shown]

    values, failed, overshot = map(as_matrix, (column.name, "failed", "overshot"))
    ranks = block_ranks(design)[:, shown]
    shared = ~np.isnan(ranks).any(axis=1)
    labels = [[value_text(value) for value in row] for row in design.blocks.to_numpy(object)]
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
        best = _best_places(texts, ranks_in_row, failures) if len(shown) > 1 else []
        bold |= {(len(rows), len(label) + place) for place in best}
        rows.append([*label, *map(_with_counts, texts, failures, overshoots)])
    names = [design.labels[each] for each in shown] if design.compared else [column.heading]
    headings = [("", heading) for heading in (*design.within, *names)]
    return Panel(headings, rows, len(design.within), "", frozenset(bold), bool(shared.any()))


def _best_places(texts: list[str], ranks: np.ndarray, failures: Any) -> list[int]:
    """Return the cells to put in bold: the lowest as printed or, if runs failed, by rank."""
    if np.nansum(failures):
        keys = np.where(np.array(texts) == "n/a", np.nan, ranks)
    else:
        keys = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
    return np.flatnonzero(keys == np.fmin.reduce(keys)).tolist()


def _with_counts(text: str, failed: float, overshot: float) -> str:
    """Put before a cell's text how many of its runs failed, or overshot their time limit."""
    counts = [
        f"{n:.0f} {word}" for n, word in ((failed, "failed"), (overshot, "overshot")) if n > 0
    ]
    return f"({', '.join(counts)}) {text}" if counts else text


def _best_runs(run_set: RunSet) -> list[int]:
    """Return the row in runs.parquet of the cheapest run on each of the first few instances."""
    runs = run_set.runs
    instances = run_set.group_numbers(["instance"])
    wanted = (instances < MAX_MAPS) & runs["cost"].notna()
    return runs["cost"][wanted].round(DECIMALS).groupby(instances[wanted]).idxmin().tolist()
