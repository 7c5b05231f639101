"""Builds the paper's tables of costs (3 to 7 and 10 to 12), with its printed figures beside ours.

`table` describes the layout. A `summary` is the tidy frame behind a table, with a row of statistics
for each instance and setting; the paper's figures are its columns `paper_*`. `labels` are the
factors that go down the side. `is_cut` says that the table shows the runs' costs at the paper's
iteration budget, and not at their end.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.measures.summary import summarise
from analysis.paper.budget import (
    BUDGET,
    BUDGET_NOTE,
    UNCUT_NOTE,
    budget_applies,
    budget_columns,
    criteria_at_budget,
)
from analysis.paper.comparable_runs import matches_paper
from analysis.paper.descriptions import (
    ALGORITHMS_NOTE,
    DRAWS_NOTE,
    PARAMETER_MEANINGS,
    PRECISE_COLUMNS,
    TableSpec,
)
from analysis.paper.printed import ALGORITHM_NAMES, ALL_SKILL_SALARY, ERRATA, printed, printed_table
from analysis.runs.labels import setting_label, setting_labels, value_text
from analysis.runs.results import Results
from analysis.statistics.basic import student_t_test
from analysis.statistics.comparisons import compare
from analysis.statistics.design import SAME_TIME_RATIO, Design
from analysis.tables.captions import caption, count_notes, target_note
from analysis.tables.evidence import evidence_tables
from analysis.tables.table import (
    BEST,
    CV,
    HIT_RATE,
    MEAN,
    SD,
    Column,
    Panel,
    Section,
    Table,
    failure_columns,
    format_value,
    target_time_column,
)

_PRINTED_COLUMNS = ["best", "mean", "sd", "cv", "t", "p", "technicians", "seconds"]
ERRATUM_MARK = "†"
_PAPER = "Paper"
"""The heading above the columns of printed figures."""

Record = dict[Any, Any]
"""One row of a summary."""


def summary_section(results: Results, table: TableSpec) -> Section:
    """Return one of the paper's tables, filled from its sweep's runs, with the tests behind it."""
    run_set = results.of_sweep(table.sweep)
    shown = [*table.rows, *filter(None, [table.across])]
    extra = [name for name in run_set.factors() if name not in shown]
    keys = list(dict.fromkeys(("instance", "algorithm", "k", *extra, *shown, "comparable")))
    comparable = matches_paper(run_set.conditions, results.genuine, shown)
    run_set = replace(run_set, conditions=run_set.conditions.assign(comparable=comparable))
    run_set = run_set.sorted_by([*extra, *shown], descending=["t0"])
    design = Design(run_set, table.compared, [n for n in extra + shown if n not in table.compared])
    is_cut = table.has_budget and budget_applies(run_set, [*results.genuine, *results.stand_ins])

    summary = summarise(run_set, keys)
    if table.has_budget:
        summary = summary.assign(**budget_columns(run_set, keys, is_cut))
    summary = _with_paper(_with_special_columns(summary, design, results.baseline, table), table)
    has_paper = "paper_mean" in summary
    labels, name, stem = [*extra, *table.rows], f"Table {table.number}", f"table{table.number}"
    with_hits = table.has_budget and design.has_gaps
    notes = [*table.notes, BUDGET_NOTE] if is_cut else [*table.notes]
    notes.append("C.V. is the coefficient of variation: the standard deviation over the mean.")
    if with_hits:
        notes.append(target_note(summary, results))
    notes += _caveats(summary, design, table, is_cut) + count_notes(summary, results)
    notes += errata_notes(table.number) if has_paper else []
    panels = _panels(summary, table, labels, has_paper, is_cut, with_hits)
    chosen = results.stored.notes["labels"]
    names = chosen | {ALGORITHM_NAMES.get(key, key): text for key, text in chosen.items()}
    panels = [panel.renamed(names) for panel in panels]
    title = caption(f"{name}. {table.title}", summary, results)
    main = Table(stem, title, summary, panels, notes)
    margin = results.margin
    criteria = criteria_at_budget(design, margin) if is_cut else design.criteria(margin)
    comparison = compare(design, criteria, setting_label(table.favoured))
    several = summary["instance"].nunique() > 1
    brief_notes = [_legend(summary, table), *_brief_caveats(table, is_cut, has_paper)]
    brief = _brief_panel(summary, table, labels, has_paper, is_cut)
    brief_notes += _marked_errata(brief, table) + count_notes(summary, results)
    return Section(
        main,
        design,
        comparison,
        evidence_tables(comparison, stem, name, several),
        brief=replace(main, panels=[brief.renamed(names)], notes=brief_notes),
    )


def _brief_panel(
    summary: pd.DataFrame, table: TableSpec, labels: Sequence[str], with_paper: bool, is_cut: bool
) -> Panel:
    """Return only the figures that a reader needs to compare with the paper, ours on the left.

    A table of one parameter keeps its best, mean and S.D., and any other its means and its t-test.
    """
    prefix = "budget_" if is_cut else ""
    if not table.across:
        columns = [replace(column, name=prefix + column.name) for column in (BEST, MEAN, SD)]
        ours = {"Ours" if with_paper else "": columns + failure_columns(summary)}
        return _list_panel(summary, table, labels, ours | {_PAPER: columns if with_paper else []})
    mean, tests = [replace(MEAN, name=f"{prefix}mean")], _t_test_columns(table)
    groups, grid = _by_row_and_group(summary, table, labels)
    sides = {"Our means": _our_cells} | ({"The paper's means": _paper_cells} if with_paper else {})
    names = [ALGORITHM_NAMES.get(group, group) for group in groups] + [c.heading for c in tests]
    rows = []
    for label, by_group in grid.items():
        row = list(label)
        for cells in sides.values():
            row += [cells(by_group.get(group, {}), mean, table)[0] for group in groups]
            row += cells(by_group.get(setting_label(table.favoured), {}), tests, table)
        rows.append(row)
    headings = [("", name) for name in labels] + [(side, name) for side in sides for name in names]
    return Panel(headings, rows, len(labels))


def _t_test_columns(table: TableSpec) -> list[Column]:
    return [column for column in table.trailing if column.name in ("t", "p")]


def _legend(summary: pd.DataFrame, table: TableSpec) -> str:
    """Return the note that explains each term in a table's brief form."""
    terms = [f"{n} is {PARAMETER_MEANINGS[n]}." for n in table.compared if n in PARAMETER_MEANINGS]
    if table.across == "algorithm":
        terms.append(ALGORITHMS_NOTE)
    if _t_test_columns(table):
        terms.append("t and p are Student's two-tailed t-test of HSATS against LS-SA.")
    if not table.across:
        terms.append("S.D. is the standard deviation over the runs.")
    if "k" not in table.compared and summary["k"].nunique() == 1:
        k = summary["k"].iloc[0]
        terms.append(f"k={k} means {'that there are no' if k == 0 else k} skills.")
    return " ".join(terms)


def _brief_caveats(table: TableSpec, is_cut: bool, with_paper: bool) -> list[str]:
    """Return what a reader must know to set a table's brief form beside the paper's figures."""
    if table.has_budget:
        return [BUDGET_NOTE if is_cut else UNCUT_NOTE]
    return [DRAWS_NOTE] if with_paper and DRAWS_NOTE in table.notes else []


def _marked_errata(brief: Panel, table: TableSpec) -> list[str]:
    """Return the notes on the errata that are marked in a table's brief form."""
    if not any(ERRATUM_MARK in cell for row in brief.rows for cell in row):
        return []
    errata = [e for e in ERRATA if e.table == table.number and {"mean", "p"} & {*e.columns}]
    return [f"{ERRATUM_MARK} {erratum.text}" for erratum in errata]


def _caveats(summary: pd.DataFrame, design: Design, table: TableSpec, is_cut: bool) -> list[str]:
    """Return notes on iterations of unequal length, uncut runs, and runs that are not random."""
    notes = []
    if is_cut and design.iteration_time_ratio > SAME_TIME_RATIO:
        notes.append(
            f"One setting's iterations take {design.iteration_time_ratio:.1f} times as long as "
            "another's, so equal iterations do not mean equal time."
        )
    if table.has_budget and not is_cut:
        notes.append(UNCUT_NOTE)
    if table.sweep == "rand" and (summary["sd"][summary["rand"] == 0] == 0).any():
        notes.append("With rand = 0, nothing is random: its runs are one run, over and over.")
    return notes


def errata_notes(number: int) -> list[str]:
    """Return the notes on a table's errata. Those about particular cells start with †."""
    errata = [each for each in ERRATA if each.table == number]
    return [f"{ERRATUM_MARK} {each.text}" if each.columns else each.text for each in errata]


def _with_special_columns(
    summary: pd.DataFrame, design: Design, baseline: list[dict[str, Any]], table: TableSpec
) -> pd.DataFrame:
    """Add the columns that only Tables 10 and 11 have: the t-test, and the baselines' costs.

    `baseline` lists our own plans without skills, from which `like_for_like` is priced.
    """
    wanted = {column.name for column in (*table.leading, *table.trailing)}
    if "t" in wanted:
        blocks = design.run_set.runs_with("algorithm").groupby(design.run_blocks)
        tests = design.blocks.join(pd.DataFrame([_hsats_against_ls_sa(runs) for _, runs in blocks]))
        summary = summary.merge(tests, "left", [*design.within, "algorithm"])
    baselines = printed("baselines").set_index("instance")
    for name in [column.name for column in table.leading if column.name in baselines]:
        summary[name] = summary["instance"].map(baselines[name]).where(summary["comparable"])
    if "like_for_like" in wanted:
        plans = pd.DataFrame(baseline, columns=["instance", "distance", "technicians"])
        costs = (plans["distance"] + ALL_SKILL_SALARY * plans["technicians"]).astype(float)
        # 300 is an all-skill salary only with three skills at the paper's prices.
        prices = design.run_set.conditions[["travel_price", "base_pay", "skill_pay"]]
        fair = bool((prices == [1, 0, "{}"]).all(axis=None))
        means = summary["instance"].map(costs.groupby(plans["instance"]).mean())
        summary["like_for_like"] = means.where((summary["k"] == 3) & fair)
    return summary


def _hsats_against_ls_sa(block: pd.DataFrame) -> dict[str, object]:
    """Return Table 10's t-test on one instance's runs, as columns for the row of `hsats`."""
    costs = (block["cost"][block["algorithm"] == name].dropna() for name in ("hsats", "ls_sa"))
    test = student_t_test(*costs)
    return {"algorithm": "hsats", "t": test.t, "p": test.p, "t_note": test.note}


def _with_paper(summary: pd.DataFrame, table: TableSpec) -> pd.DataFrame:
    """Add the printed figures to the `comparable` rows as `paper_*` columns, if any match."""
    paper_rows = printed_table(table.number).dropna(axis="columns", how="all")
    figures = {name: f"paper_{name}" for name in _PRINTED_COLUMNS if name in paper_rows}
    keys = [name for name in paper_rows if name not in (*figures, "table")]
    paper_rows = paper_rows[[*keys, *figures]].rename(columns=figures).assign(comparable=True)
    merged = summary.merge(paper_rows, "left", [*keys, "comparable"])
    summary = merged if merged["paper_mean"].notna().any() else summary
    return summary.drop(columns="comparable")


def _panels(
    summary: pd.DataFrame,
    table: TableSpec,
    labels: Sequence[str],
    with_paper: bool,
    is_cut: bool,
    with_hits: bool,
) -> list[Panel]:
    """Lay a summary out as the paper's table and, `with_paper`, show the printed figures too.

    A cut table also gets the mean of the full runs. `with_hits` adds how often and how soon the
    full runs reached the target cost. These go beside a cut table of one parameter, and else below.
    """
    columns, full_run_columns = list(table.columns), []
    if is_cut:
        columns = columns if table.across else [*PRECISE_COLUMNS[:2], SD, CV]
        columns = [replace(column, name=f"budget_{column.name}") for column in columns]
        full_run_columns = [MEAN]
    if with_hits:
        full_run_columns += [HIT_RATE, target_time_column(summary)]
    ours, cut = columns + failure_columns(summary), f"{BUDGET:,} iterations"

    if table.across:
        first = _grid_panel(summary, table, labels, ours, with_paper)
        panels = [replace(first, title=f"At {cut}") if is_cut else first]
        if full_run_columns:
            second = _grid_panel(summary, table, labels, full_run_columns, with_paper=False)
            panels.append(replace(second, title="The full runs"))
        return panels

    heading = f"Ours, at {cut}" if is_cut else "Ours" if with_paper else ""
    groups = {heading: ours, _PAPER: columns if with_paper else []}
    full_runs = {"Full runs": full_run_columns}
    if with_hits and not is_cut:
        return [_list_panel(summary, table, labels, each) for each in (groups, full_runs)]
    return [_list_panel(summary, table, labels, groups | full_runs)]


def _list_panel(
    summary: pd.DataFrame, table: TableSpec, labels: Sequence[str], groups: dict[str, list[Column]]
) -> Panel:
    """Return a panel with a row for each setting, and groups of columns under their headings.

    The group headed "Paper" shows the printed figures, and the others show ours.
    """
    headings = [("", name) for name in labels]
    headings += [(group, c.heading) for group, columns in groups.items() for c in columns]
    rows = []
    for record in summary.to_dict("records"):
        row = [value_text(record[name]) for name in labels]
        for group, columns in groups.items():
            cells = _paper_cells if group == _PAPER else _our_cells
            row += cells(record, columns, table)
        rows.append(row)
    return Panel(headings, rows, len(labels))


def _grid_panel(
    summary: pd.DataFrame,
    table: TableSpec,
    labels: Sequence[str],
    columns: list[Column],
    with_paper: bool,
) -> Panel:
    """Return a panel with a group of `columns` for each value of `table.across`.

    If `with_paper`, each of our rows is followed by a row of the printed figures, where there are
    any.
    """
    groups, grid = _by_row_and_group(summary, table, labels)
    sides = [*labels, ""] if with_paper else labels
    headings = [("", name) for name in sides] + [("Baseline", c.heading) for c in table.leading]
    headings += [(group, c.heading) for group in groups for c in columns]
    headings += [("", c.heading) for c in table.trailing]
    rows = []
    for label, by_group in grid.items():
        records = [by_group.get(group, {}) for group in groups]
        favoured = by_group.get(setting_label(table.favoured), {})
        ours = _our_cells(next(iter(by_group.values())), table.leading, table)
        ours += [text for record in records for text in _our_cells(record, columns, table)]
        ours += _our_cells(favoured, table.trailing, table)
        rows.append([*label, "ours", *ours] if with_paper else [*label, *ours])
        theirs = [text for record in records for text in _paper_cells(record, columns, table)]
        if with_paper and any(theirs):
            no_label, no_leading = [""] * len(label), [""] * len(table.leading)
            trailing = _paper_cells(favoured, table.trailing, table)
            rows.append([*no_label, "paper", *no_leading, *theirs, *trailing])
    return Panel(headings, rows, len(sides))


def _by_row_and_group(
    summary: pd.DataFrame, table: TableSpec, labels: Sequence[str]
) -> tuple[list[str], dict[tuple[str, ...], dict[str, Record]]]:
    """Return the labels of the values of `table.across`, and the records by row and by those."""
    group_of_row = setting_labels(summary[[table.across]])
    grid: dict[tuple[str, ...], dict[str, Record]] = {}
    for group, record in zip(group_of_row, summary.to_dict("records"), strict=True):
        grid.setdefault(tuple(value_text(record[name]) for name in labels), {})[group] = record
    return list(dict.fromkeys(group_of_row)), grid


def _our_cells(record: Record, columns: Sequence[Column], table: TableSpec) -> list[str]:
    """Format our figures in some columns.

    The leading columns may hold the paper's baselines, so errata are marked there.
    """
    return [
        format_value(record.get(column.name), column)
        + (_erratum_mark(record, column, table) if column in table.leading else "")
        for column in columns
    ]


def _paper_cells(record: Record, columns: Sequence[Column], table: TableSpec) -> list[str]:
    """Format the printed figures in some columns, marking errata and leaving gaps empty."""
    cells = []
    for column in columns:
        value = record.get(f"paper_{_printed_name(column)}")
        mark = _erratum_mark(record, column, table)
        cells.append("" if pd.isna(value) else format_value(value, column) + mark)
    return cells


def _printed_name(column: Column) -> str:
    """Return a statistic's name in the paper, which is the same for cut and full runs."""
    return column.name.removeprefix("budget_")


def _erratum_mark(record: Record, column: Column, table: TableSpec) -> str:
    """Return † if an erratum concerns this cell and its row has printed figures, and else ""."""
    is_wrong = any(erratum.marks(table.number, _printed_name(column), record) for erratum in ERRATA)
    return ERRATUM_MARK if is_wrong and pd.notna(record.get("paper_mean")) else ""
