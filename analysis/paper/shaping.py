"""Lays a tidy summary out in the paper's shape, alone or beside the paper's figures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from analysis.paper.descriptions import Description
from analysis.paper.figures import SLIPS
from analysis.statistics.comparisons import is_missing, setting_label, show_value
from analysis.tables.listing import FAILED, Measure, figure
from analysis.tables.table import Display

SLIP_MARK = "†"

Cell = dict[Any, Any]
"""One row of a tidy summary."""


def shape(summary: pd.DataFrame, table: Description, labels: Sequence[str], paper: bool) -> Display:
    """`labels` are the factors that go down the side. With `paper`, its figures are shown too."""
    measures = [*table.measures, *([FAILED] if summary["failed"].any() else [])]
    lines: dict[tuple[str, ...], dict[str, Cell]] = {}
    headings: dict[str, None] = {}
    for cell in summary.to_dict("records"):
        group = setting_label({table.across: cell[table.across]}) if table.across else ""
        lines.setdefault(tuple(show_value(cell[name]) for name in labels), {})[group] = cell
        headings[group] = None
    columns = [("", name) for name in labels]

    if paper and not table.across:
        columns += [("Ours", m.heading) for m in measures]
        columns += [("Paper", m.heading) for m in table.measures]
        rows = [
            [*label, *_ours(line[""], measures, table), *_printed(line[""], table.measures, table)]
            for label, line in lines.items()
        ]
        return Display(columns, rows, len(labels))

    columns += [("", "")] * paper + [("Baseline", m.heading) for m in table.leading]
    columns += [(group, m.heading) for group in headings for m in measures]
    columns += [("", m.heading) for m in table.trailing]
    rows = []
    for label, line in lines.items():
        first, favoured = next(iter(line.values())), line.get(setting_label(table.reference), {})
        ours = [text for group in headings for text in _ours(line.get(group, {}), measures, table)]
        ours = [*_ours(first, table.leading, table), *ours, *_ours(favoured, table.trailing, table)]
        rows.append([*label, *["ours"] * paper, *ours])
        theirs = [text for g in headings for text in _printed(line.get(g, {}), measures, table)]
        if paper and any(theirs):
            theirs = [
                *[""] * len(table.leading),
                *theirs,
                *_printed(favoured, table.trailing, table),
            ]
            rows.append([*[""] * len(label), "paper", *theirs])
    return Display(columns, rows, len(labels) + paper)


def _ours(cell: Cell, measures: Sequence[Measure], table: Description) -> list[str]:
    return [
        figure(cell.get(m.name), m.format) + (_mark(cell, m, table) if m in table.leading else "")
        for m in measures
    ]


def _printed(cell: Cell, measures: Sequence[Measure], table: Description) -> list[str]:
    values = [(m, cell.get(f"paper_{m.name}")) for m in measures]
    return ["" if is_missing(v) else figure(v, m.format) + _mark(cell, m, table) for m, v in values]


def _mark(cell: Cell, measure: Measure, table: Description) -> str:
    slipped = any(slip.marks(table.number, measure.name, cell) for slip in SLIPS)
    return SLIP_MARK if slipped and not is_missing(cell.get("paper_mean")) else ""
