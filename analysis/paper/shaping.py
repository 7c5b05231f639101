"""Lays a tidy summary out in the paper's shape, alone or beside the paper's figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.paper.budget import BUDGET
from analysis.paper.descriptions import FINE, Description
from analysis.paper.figures import SLIPS
from analysis.runs.labels import is_missing, setting_label, show_value
from analysis.tables.listing import HIT_RATE, Measure, figure, marks, time_to_target
from analysis.tables.table import Display

SLIP_MARK = "†"

Cell = dict[Any, Any]
"""One row of a tidy summary."""
Lines = dict[tuple[str, ...], dict[str, Cell]]
"""By the labels down the side, and then by the group of columns."""


_NARROW = (*FINE[:2], Measure("sd", "S.D.", ".2f"), Measure("cv", "C.V.", ".2%"))
_FULL_MEAN = Measure("mean", "Mean", ".2f")


def panels(
    summary: pd.DataFrame,
    table: Description,
    labels: Sequence[str],
    paper: bool,
    is_cut: bool,
    with_search: bool,
) -> list[Display]:
    """The paper's table and, `with_search`, how often and how soon the full runs hit the target."""
    search, cut = [], ""
    if is_cut:
        search, cut = [_FULL_MEAN], f"{BUDGET:,} iterations"
        measures = table.measures if table.across else _NARROW
        at_budget = tuple(replace(m, name=f"budget_{m.name}") for m in measures)
        table = replace(table, measures=at_budget)
    if with_search:
        search += [HIT_RATE, time_to_target(summary)]
    first = _shape(summary, table, labels, paper, f"Ours, at {cut}" if cut else "")
    if not search:
        return [first]
    finished = summary.assign(failed=0, overshot=0)  # the first panel has counted them
    second = _shape(finished, replace(table, measures=tuple(search)), labels, False, "Full runs")
    if table.across or not is_cut:
        first = replace(first, title=f"At {cut}" if cut else "")
        return [first, replace(second, title="The full runs" if table.across else "")]
    rows = [
        left + right[len(labels) :] for left, right in zip(first.rows, second.rows, strict=True)
    ]
    return [replace(first, columns=first.columns + second.columns[len(labels) :], rows=rows)]


def _shape(
    summary: pd.DataFrame, table: Description, labels: Sequence[str], paper: bool, heading: str
) -> Display:
    """`labels` are the factors that go down the side. With `paper`, its figures are shown too."""
    measures = [*table.measures, *marks(summary)]
    lines: Lines = {}
    groups: dict[str, None] = {}
    for cell in summary.to_dict("records"):
        group = setting_label({table.across: cell[table.across]}) if table.across else ""
        lines.setdefault(tuple(show_value(cell[name]) for name in labels), {})[group] = cell
        groups[group] = None
    if table.across:
        return _paper_below(lines, list(groups), table, labels, measures, paper)
    return _paper_beside(lines, table, labels, measures, paper, heading)


def _paper_beside(
    lines: Lines,
    table: Description,
    labels: Sequence[str],
    measures: list[Measure],
    paper: bool,
    heading: str,
) -> Display:
    printed = table.measures if paper else ()
    heading = heading or ("Ours" if paper else "")
    columns = [("", name) for name in labels]
    columns += [(heading, m.heading) for m in measures] + [("Paper", m.heading) for m in printed]
    rows = [
        [*label, *_ours(line[""], measures, table), *_printed(line[""], printed, table)]
        for label, line in lines.items()
    ]
    return Display(columns, rows, len(labels))


def _paper_below(
    lines: Lines,
    groups: list[str],
    table: Description,
    labels: Sequence[str],
    measures: list[Measure],
    paper: bool,
) -> Display:
    """With a group of columns for each value of `table.across`."""
    sides = [*labels, ""] if paper else labels
    columns = [("", name) for name in sides] + [("Baseline", m.heading) for m in table.leading]
    columns += [(group, m.heading) for group in groups for m in measures]
    columns += [("", m.heading) for m in table.trailing]
    rows = []
    for label, line in lines.items():
        cells = [line.get(group, {}) for group in groups]
        first, favoured = next(iter(line.values())), line.get(setting_label(table.reference), {})
        ours = [text for cell in cells for text in _ours(cell, measures, table)]
        ours = [*_ours(first, table.leading, table), *ours, *_ours(favoured, table.trailing, table)]
        rows.append([*label, "ours", *ours] if paper else [*label, *ours])
        theirs = [text for cell in cells for text in _printed(cell, measures, table)]
        if paper and any(theirs):
            no_label, no_leading = [""] * len(label), [""] * len(table.leading)
            trailing = _printed(favoured, table.trailing, table)
            rows.append([*no_label, "paper", *no_leading, *theirs, *trailing])
    return Display(columns, rows, len(sides))


def _ours(cell: Cell, measures: Sequence[Measure], table: Description) -> list[str]:
    return [
        figure(cell.get(m.name), m) + (_mark(cell, m, table) if m in table.leading else "")
        for m in measures
    ]


def _printed(cell: Cell, measures: Sequence[Measure], table: Description) -> list[str]:
    values = [(m, cell.get(f"paper_{_printed_name(m)}")) for m in measures]
    return ["" if is_missing(v) else figure(v, m) + _mark(cell, m, table) for m, v in values]


def _printed_name(measure: Measure) -> str:
    return measure.name.removeprefix("budget_")


def _mark(cell: Cell, measure: Measure, table: Description) -> str:
    slipped = any(slip.marks(table.number, _printed_name(measure), cell) for slip in SLIPS)
    return SLIP_MARK if slipped and not is_missing(cell.get("paper_mean")) else ""
