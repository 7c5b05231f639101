"""Builds the table of routing papers: each instance's best known value, and each method's results.

A method is one of the study's settings, or one from the literature. A block is an instance under
one set of rules, and has a row of the table. So has the average of each class of instances.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.manuscript.classes import instance_classes
from analysis.runs.labels import combinations_of
from analysis.runs.objective import Objective
from analysis.runs.results import Results
from analysis.statistics.design import Design
from analysis.tables.captions import reference_text
from analysis.tables.table import Column, Panel, Table, count_text, format_value

MAX_SETTINGS = 6
_FIGURES = ("best", "mean", "gap", "seconds", "runs", "failed")
_MISSING = "–"
_NOT_RUN_MARK = "‡"


class _Method(NamedTuple):
    """The results of one method."""

    label: str
    """It identifies the method in the CSV file."""
    name: str
    """It is what readers are shown."""
    figures: pd.DataFrame
    """It has the columns in `_FIGURES`, and a row for each block or for each row of the table."""
    is_run_here: bool
    gap_of: str = "mean"
    """The figure whose gap is given."""


class _Row(NamedTuple):
    """A row of the table: one block, or the average of several."""

    blocks: list[int]
    instance_class: str
    """It is empty if there are no classes, and for the average over all of them."""
    is_average: bool


def instance_table(
    design: Design, order: list[int], published: list[dict[str, Any]], results: Results, stem: str
) -> Table:
    """Return the table for the best settings in `order`, and for the `published` figures."""
    objective, runs = design.run_set.objective, design.run_set.runs
    has_draws = runs["problem"].nunique() > len(design.blocks)
    ours = _settings(design, sorted(order[:MAX_SETTINGS]))
    theirs = _published_methods(design, published)
    known = _references(design)
    # With draws, the literature's figures are for other problems than ours.
    counts_theirs = bool(theirs) and objective.reference_kind == "study" and not has_draws
    if counts_theirs:
        values = pd.concat([known, *(each.figures[["best", "mean"]] for each in theirs)], axis=1)
        known = objective.sign * (objective.sign * values).min(axis=1)
        objective = replace(objective, is_relative=objective.is_relative and all(known > 0))
    if not has_draws:
        ours = [_with_gaps(each, known, objective) for each in ours]
    methods = [*ours, *(_with_gaps(each, known, objective) for each in theirs)]

    rows = _rows(design)
    methods = [each._replace(figures=_by_row(each.figures, rows)) for each in methods]
    known = _by_row(known.to_frame("known"), rows)["known"]
    hidden = {"best"} if has_draws or runs["seed"].nunique() == 1 else set()
    has_gaps = design.has_gaps or counts_theirs
    if not has_gaps:
        known[:] = np.nan
        methods = [each._replace(figures=each.figures.assign(gap=np.nan)) for each in methods]

    notes = [_columns_note(design, has_draws, "best" in hidden)]
    if has_gaps:
        notes.append(_gap_note(objective, results, has_draws, counts_theirs))
    notes += _further_notes(design, methods, len(order))
    stand_ins = " (made-up stand-in data)" if {*design.instances} & {*results.stand_ins} else ""
    caption = f"The {objective.phrase} on each instance{stand_ins}"
    panel = _panel(design, rows, known, methods, objective, hidden)
    return Table(stem, caption, _tidy(design, rows, known, methods), [panel], notes=notes)


def _settings(design: Design, shown: list[int]) -> list[_Method]:
    """Return the results of some of the study's settings on each block."""
    objective, is_shown = design.run_set.objective, np.isin(design.run_settings, shown)
    runs = design.run_set.runs[list({objective.column, "cost", "gap", "seconds"})][is_shown]
    groups = runs.groupby([design.run_settings[is_shown], design.run_blocks[is_shown]])
    values, finished = groups[objective.column], groups["cost"].count()
    figures = pd.DataFrame(
        {
            "best": values.max() if objective.maximise else values.min(),
            "mean": values.mean(),
            "gap": groups["gap"].mean(),
            "seconds": groups["seconds"].mean(),
            "runs": finished,
            "failed": groups.size() - finished,
        },
        dtype=float,
    )
    labels, names = design.labels, design.names
    if not design.compared:
        labels = [design.run_set.conditions["algorithm"].iloc[0]]
        names = [design.run_set.names.value("algorithm", labels[0])]
    return [
        _Method(
            labels[n], names[n], figures.loc[[n]].droplevel(0).reindex(design.blocks.index), True
        )
        for n in shown
    ]


def _published_methods(design: Design, published: list[dict[str, Any]]) -> list[_Method]:
    """Return each published method's results on each block. Some papers give no means."""
    methods = []
    for name, own in pd.DataFrame(published).groupby("method", sort=False) if published else ():
        figures = own.set_index("instance").reindex(design.blocks["instance"], columns=_FIGURES)
        figures = figures.reset_index(drop=True).astype(float)
        gap_of = "mean" if figures["mean"].notna().any() else "best"
        methods.append(_Method(str(name), str(name), figures, False, gap_of))
    return methods


def _references(design: Design) -> pd.Series:
    """Return each block's reference or, if it has several problems, the mean of theirs."""
    runs = design.run_set.runs
    is_first = ~runs["problem"].duplicated().to_numpy()
    references = runs[design.run_set.objective.reference_column][is_first]
    return references.groupby(design.run_blocks[is_first]).mean().reindex(design.blocks.index)


def _with_gaps(method: _Method, known: pd.Series, objective: Objective) -> _Method:
    gaps = objective.gaps(method.figures[method.gap_of], known)
    return method._replace(figures=method.figures.assign(gap=gaps))


def _rows(design: Design) -> list[_Row]:
    """Return the table's rows. Each set of rules has its classes, and then its own average."""
    class_of = dict(zip(design.instances, instance_classes(list(design.instances)), strict=True))
    classes = design.blocks["instance"].map(class_of)
    rows = []
    for _, under_rules in classes.groupby(combinations_of(design.blocks, design.within[1:])[0]):
        for name, members in under_rules.groupby(under_rules, sort=False):
            rows += [_Row([block], str(name), False) for block in members.index]
            rows += [_Row(list(members.index), str(name), True)] if name else []
        rows += [_Row(list(under_rules.index), "", True)] if len(under_rules) > 1 else []
    return rows


def _by_row(figures: pd.DataFrame, rows: list[_Row]) -> pd.DataFrame:
    """Turn figures for each block into figures for each row of the table.

    An average is missing if any of its figures is, since it could not be compared with the others.
    """
    values, is_count = figures.to_numpy(float), figures.columns.isin(["runs", "failed"])
    sums = np.array([values[row.blocks].sum(axis=0) for row in rows])
    sizes = np.array([[len(row.blocks)] for row in rows])
    return pd.DataFrame(np.where(is_count, sums, sums / sizes), columns=figures.columns)


def _tidy(
    design: Design, rows: list[_Row], known: pd.Series, methods: list[_Method]
) -> pd.DataFrame:
    """Return the table's numbers, with a row for each method in each of its rows."""
    places = design.blocks.iloc[[row.blocks[0] for row in rows]].reset_index(drop=True)
    places["instance"] = places["instance"].mask(np.array([row.is_average for row in rows]))
    places["class"] = [row.instance_class for row in rows]
    places = places.assign(instances=[len(row.blocks) for row in rows], best_known=known)
    parts = [
        places.assign(method=each.label, run_here=each.is_run_here).join(each.figures)
        for each in methods
    ]
    return pd.concat(parts).sort_index(kind="stable").astype({"runs": "Int64", "failed": "Int64"})


def _panel(
    design: Design,
    rows: list[_Row],
    known: pd.Series,
    methods: list[_Method],
    objective: Objective,
    hidden: set[str],
) -> Panel:
    """Return the table as text. `hidden` names the figures that our own settings leave out."""
    names = design.run_set.names
    headings = [("", "Instance"), *(("", name) for name in design.within[1:])]
    places = design.blocks.to_numpy(object)
    cells = [[*map(names.value, design.within, places[row.blocks[0]])] for row in rows]
    for row, labels in zip(rows, cells, strict=True):
        if row.is_average:
            labels[0] = f"{row.instance_class} average" if row.instance_class else "Average"

    def add(group: str, column: Column, values: pd.Series) -> None:
        headings.append((group, column.heading))
        for line, value in zip(cells, values.tolist(), strict=True):
            line.append(format_value(value, replace(column, missing=_MISSING)))

    if known.notna().any():
        add("", Column("known", _known_heading(objective), objective.value_format), known)
    num_labels, means = len(design.within), {}
    for method in methods:
        group = method.name if method.is_run_here else f"{method.name}{_NOT_RUN_MARK}"
        for column in _columns(method, objective):
            values = method.figures[column.name]
            is_empty = not values.any() if column.name == "failed" else values.isna().all()
            if is_empty or (method.is_run_here and column.name in hidden):
                continue
            if column.name == "mean":
                means[len(headings)] = values.mask(method.figures["failed"] > 0)
            add(group, column, values)
    averages = frozenset(number for number, row in enumerate(rows) if row.is_average)
    bold = _best_cells(pd.DataFrame(means), cells, objective.sign)
    return Panel(headings, cells, num_labels, bold=bold, averages=averages)


def _columns(method: _Method, objective: Objective) -> list[Column]:
    gap = objective.with_percent_sign("Gap" if method.gap_of == "mean" else "Gap of best")
    return [
        Column("best", "Best", objective.value_format),
        Column("mean", "Mean", objective.value_format),
        Column("gap", gap, objective.difference_format),
        Column("seconds", "Time (s)", ".3f" if method.figures["seconds"].median() < 0.1 else ".2f"),
        Column("failed", "Failed", ".0f"),
    ]


def _best_cells(
    means: pd.DataFrame, cells: list[list[str]], sign: int
) -> frozenset[tuple[int, int]]:
    """Return the cells that hold the best mean of their row, as printed.

    `means` has a column for each method that has means, under that column's place in `cells`.
    """
    bold = set()
    for row, values in enumerate((sign * means).to_numpy() if means.shape[1] > 1 else ()):
        if (places := means.columns[~np.isnan(values)]).size:
            best = cells[row][int(means.columns[int(np.nanargmin(values))])]
            bold |= {(row, int(place)) for place in places if cells[row][int(place)] == best}
    return frozenset(bold)


def _known_heading(objective: Objective) -> str:
    return "Best found" if objective.reference_kind == "study" else "Best known"


def _columns_note(design: Design, has_draws: bool, hides_best: bool) -> str:
    """Return the note that says what the figures of our own settings are taken over."""
    seeds = design.run_set.runs["seed"].nunique()
    if seeds == 1:
        return "Each setting has one run on each instance."
    taken = (
        "The mean and the time are" if hides_best else "The best, the mean and the mean time are"
    )
    why = " Each seed has its own draw of the instance, so no best is given." if has_draws else ""
    return f"{taken} over {count_text(seeds, 'seed')}.{why}"


def _gap_note(objective: Objective, results: Results, has_draws: bool, counts_theirs: bool) -> str:
    """Return the note that says what the best known value is, and what a gap is."""
    source = reference_text(objective, results)
    if counts_theirs:
        source = f"the best {objective.phrase} of this study's runs and of the published figures"
    amount = "per cent" if objective.is_relative else "amount"
    source += ", averaged over the draws" if has_draws else ""
    return (
        f"{_known_heading(objective)} is {source}. "
        f"A gap is the {amount} by which the mean is worse than that."
    )


def _further_notes(design: Design, methods: list[_Method], num_settings: int) -> list[str]:
    """Return the notes on bold figures, published ones, failures, and settings left out."""
    notes = []
    if sum(each.figures["mean"].notna().any() for each in methods) > 1:
        notes.append("The best mean of a row is in bold, whether or not its lead is significant.")
    if not all(each.is_run_here for each in methods):
        notes.append(
            f"{_NOT_RUN_MARK} Not run here. These are published figures, whose times come from "
            "other machines. An average is given only where a method has all of its instances."
        )
    if any(each.figures["failed"].any() for each in methods):
        notes.append(
            "Failed runs are left out of the figures, and a mean that lacks some is never bold."
        )
    if design.run_set.runs["overshot"].any():
        notes.append("Some runs overshot their time limit, and count as they are.")
    if num_settings > MAX_SETTINGS:
        notes.append(f"Only the best {MAX_SETTINGS} of the {num_settings:,} settings are shown.")
    return notes
