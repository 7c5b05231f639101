"""Fills in the description of one of the paper's tables: our figures, and the printed ones."""

from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.measures.summary import summarise
from analysis.paper.budget import BUDGET_NOTE, UNCUT_NOTE, budget_figures, criteria_at_budget, fits
from analysis.paper.descriptions import Description
from analysis.paper.figures import ALL_SKILL_SALARY, SLIPS, printed
from analysis.paper.likeness import like_the_paper
from analysis.paper.shaping import SLIP_MARK, panels
from analysis.runs.results import Results
from analysis.statistics.basic import student
from analysis.statistics.comparisons import compare
from analysis.statistics.design import SAME_WORK, Design
from analysis.tables.captions import caption, count_notes, target_note
from analysis.tables.evidence import evidence_tables
from analysis.tables.table import Section, Table

_PRINTED = ["best", "mean", "sd", "cv", "t", "p", "technicians", "seconds"]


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
    cells = printed("cells")
    cells = cells[cells["table"] == table.number].dropna(axis="columns", how="all")
    if not cells.empty:
        figures = {name: f"paper_{name}" for name in _PRINTED if name in cells}
        keys = [name for name in cells if name not in (*figures, "table")]
        cells = cells[[*keys, *figures]].rename(columns=figures).assign(comparable=True)
        merged = summary.merge(cells, "left", [*keys, "comparable"])
        summary = merged if merged["paper_mean"].notna().any() else summary
    return summary.drop(columns="comparable")
