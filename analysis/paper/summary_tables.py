"""Fills in the description of one of the paper's tables: our figures, and the printed ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.measures.summary import summarise
from analysis.paper.budget import (
    BUDGET,
    BUDGET_NOTE,
    UNCUT_NOTE,
    budget_figures,
    criteria_at_budget,
    fits,
)
from analysis.paper.comparable_runs import like_the_paper
from analysis.paper.descriptions import FINE, Description
from analysis.paper.figures import ALL_SKILL_SALARY, SLIPS, printed, printed_table
from analysis.runs.labels import is_missing, setting_label, show_value
from analysis.runs.results import Results
from analysis.statistics.basic import student
from analysis.statistics.comparisons import compare
from analysis.statistics.design import SAME_WORK, Design
from analysis.tables.captions import caption, count_notes, target_note
from analysis.tables.evidence import evidence_tables
from analysis.tables.table import (
    CV,
    HIT_RATE,
    MEAN,
    SD,
    Display,
    Measure,
    Section,
    Table,
    figure,
    marks,
    time_to_target,
)

_PRINTED = ["best", "mean", "sd", "cv", "t", "p", "technicians", "seconds"]
SLIP_MARK = "†"

Cell = dict[Any, Any]
"""One row of a tidy summary."""
Lines = dict[tuple[str, ...], dict[str, Cell]]
"""By the labels down the side, and then by the group of columns."""


def summary_section(results: Results, table: Description) -> Section:
    sample = results.of_sweep(table.sweep)
    shown = [*table.rows, *filter(None, [table.across])]
    extra = [name for name in sample.varying() if name not in shown]
    keys = list(dict.fromkeys(("instance", "algorithm", "k", *extra, *shown, "comparable")))
    cells = sample.cells.assign(comparable=like_the_paper(sample.cells, results.genuine, shown))
    sample = replace(sample, cells=cells).in_order([*extra, *shown], descending=["t0"])
    design = Design(sample, table.compared, [n for n in extra + shown if n not in table.compared])
    is_cut = table.has_budget and fits(sample, [*results.genuine, *results.stand_ins])

    summary = summarise(sample, keys)
    if table.has_budget:
        summary = summary.assign(**budget_figures(sample, keys, is_cut))
    summary = _with_paper(_with_extras(summary, design, results.baseline, table), table)
    has_paper = "paper_mean" in summary
    labels, name, stem = [*extra, *table.rows], f"Table {table.number}", f"table{table.number}"
    with_search = table.has_budget and design.has_gaps(results.references["kind"])
    notes = [*table.notes, BUDGET_NOTE] if is_cut else [*table.notes]
    if with_search:
        notes.append(target_note(summary, results.references, results.margin))
    notes += _caveats(summary, design, table, is_cut) + count_notes(summary, results.origins)
    beside = panels(summary, table, labels, has_paper, is_cut, with_search)
    main = Table(
        stem,
        caption(f"{name}. {table.title}", summary, results.stand_ins),
        summary,
        beside if is_cut else panels(summary, table, labels, False, is_cut, with_search),
        beside if has_paper else None,
        notes,
        slip_notes(table.number) if has_paper else [],
    )
    margin = results.margin
    criteria = criteria_at_budget(design, margin) if is_cut else design.criteria(margin)
    comparison = compare(design, criteria, table.reference)
    several = summary["instance"].nunique() > 1
    return Section(main, design, comparison, evidence_tables(comparison, stem, name, several))


def _caveats(summary: pd.DataFrame, design: Design, table: Description, is_cut: bool) -> list[str]:
    notes = []
    if is_cut and design.work_ratio > SAME_WORK:
        notes.append(
            f"One setting's iterations take {design.work_ratio:.1f} times as long as another's, so "
            "the cut costs name no winner: the final costs and the seconds do."
        )
    if table.has_budget and not is_cut:
        notes.append(UNCUT_NOTE)
    if table.sweep == "rand" and (summary["sd"][summary["rand"] == 0] == 0).any():
        notes.append("With rand = 0, nothing is random: its runs are one run, over and over.")
    return notes


def slip_notes(number: int) -> list[str]:
    slips = [slip for slip in SLIPS if slip.table == number]
    return [f"{SLIP_MARK} {slip.text}" if slip.measures else slip.text for slip in slips]


def _with_extras(
    summary: pd.DataFrame, design: Design, baseline: list[dict[str, Any]], table: Description
) -> pd.DataFrame:
    """The columns that only some tables have."""
    wanted = {measure.name for measure in (*table.leading, *table.trailing)}
    if "t" in wanted:
        blocks = design.sample.joined("algorithm").groupby(design.run_blocks)
        tests = design.blocks.join(pd.DataFrame([_student(runs) for _, runs in blocks]))
        summary = summary.merge(tests, "left", [*design.within, "algorithm"])
    baselines = printed("baselines").set_index("instance")
    for name, column in (
        ("known_salary", "table10_salary"),
        ("known_length", "table10_path_length"),
        ("non_multi_skill", "table11_non_multi_skill"),
    ):
        if name in wanted:
            summary[name] = summary["instance"].map(baselines[column]).where(summary["comparable"])
    if "like_for_like" in wanted:
        plans = pd.DataFrame(baseline, columns=["instance", "distance", "technicians"])
        costs = (plans["distance"] + ALL_SKILL_SALARY * plans["technicians"]).astype(float)
        # 300 is an all-skill salary only with three skills at the paper's prices.
        prices = design.sample.cells[["travel_price", "base_pay", "skill_pay"]]
        fair = bool((prices == [1, 0, "{}"]).all(axis=None))
        means = summary["instance"].map(costs.groupby(plans["instance"]).mean())
        summary["like_for_like"] = means.where((summary["k"] == 3) & fair)
    return summary


def _student(block: pd.DataFrame) -> dict[str, object]:
    costs = (block["cost"][block["algorithm"] == name].dropna() for name in ("hsats", "ls_sa"))
    test = student(*costs)
    return {"algorithm": "hsats", "t": test.t, "p": test.p, "t_note": test.note}


def _with_paper(summary: pd.DataFrame, table: Description) -> pd.DataFrame:
    cells = printed_table(table.number).dropna(axis="columns", how="all")
    figures = {name: f"paper_{name}" for name in _PRINTED if name in cells}
    keys = [name for name in cells if name not in (*figures, "table")]
    cells = cells[[*keys, *figures]].rename(columns=figures).assign(comparable=True)
    merged = summary.merge(cells, "left", [*keys, "comparable"])
    summary = merged if merged["paper_mean"].notna().any() else summary
    return summary.drop(columns="comparable")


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
        search, cut = [MEAN], f"{BUDGET:,} iterations"
        measures = table.measures if table.across else (*FINE[:2], SD, CV)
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
