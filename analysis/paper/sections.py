"""Fills in the description of one of the paper's tables: our figures, and the printed ones."""

import pandas as pd

from analysis.paper.descriptions import Description
from analysis.paper.figures import ALL_SKILL_SALARY, SLIPS, printed
from analysis.paper.likeness import like_the_paper
from analysis.paper.shaping import SLIP_MARK, shape
from analysis.runs.results import Results
from analysis.statistics import basic as statistics
from analysis.statistics.comparisons import groups, summarise
from analysis.tables.summaries import caption, count_notes, in_order, ranks_table, tests_table
from analysis.tables.table import Section, Table

_PRINTED = ["best", "mean", "sd", "cv", "t", "p", "technicians", "seconds"]


def summary_section(results: Results, table: Description) -> Section:
    runs = results.of_sweep(table.sweep)
    shown = [*table.rows, *filter(None, [table.across])]
    extra = [name for name in results.varying(runs) if name not in shown]
    keys = list(dict.fromkeys(("instance", "algorithm", "k", *extra, *shown)))
    within = [name for name in (*extra, *shown) if name not in table.compared]
    runs = in_order(runs, [*extra, *shown])
    summary = summarise(
        runs.assign(comparable=like_the_paper(results, runs, shown)), [*keys, "comparable"]
    )
    summary = _with_paper(_with_extras(summary, runs, results, table, within), table)

    has_paper = "paper_mean" in summary
    labels = [*extra, *table.rows]
    name, stem = f"Table {table.number}", f"table{table.number}"
    main = Table(
        stem,
        caption(f"{name}. {table.title}", runs, summary, results),
        summary,
        shape(summary, table, labels, paper=False),
        shape(summary, table, labels, paper=True) if has_paper else None,
        [*table.notes, *count_notes(summary)],
        slip_notes(table.number) if has_paper else [],
    )
    tests = tests_table(runs, within, table.compared, table.reference, stem, name)
    ranks = ranks_table(summary, within, table.compared, stem, name)
    several = summary["instance"].nunique() > 1
    return Section(main, runs, table.compared, within, tests, ranks if several else None)


def slip_notes(number: int) -> list[str]:
    slips = [slip for slip in SLIPS if slip.table == number]
    return [f"{SLIP_MARK} {slip.text}" if slip.measures else slip.text for slip in slips]


def _with_extras(
    summary: pd.DataFrame,
    runs: pd.DataFrame,
    results: Results,
    table: Description,
    within: list[str],
) -> pd.DataFrame:
    """The columns that only some tables have."""
    wanted = {measure.name for measure in (*table.leading, *table.trailing)}
    if "t" in wanted:
        tests = [place | _student(block) for place, block in groups(runs, within)]
        summary = summary.merge(pd.DataFrame(tests), "left", [*within, "algorithm"])
    baselines = printed("baselines").set_index("instance")
    for name, column in (
        ("known_salary", "table10_salary"),
        ("known_length", "table10_path_length"),
        ("non_multi_skill", "table11_non_multi_skill"),
    ):
        if name in wanted:
            summary[name] = summary["instance"].map(baselines[column]).where(summary["comparable"])
    if "like_for_like" in wanted:
        plans = results.baseline
        costs = (plans["distance"] + ALL_SKILL_SALARY * plans["technicians"]).astype(float)
        # 300 is an all-skill salary only with three skills at the paper's prices.
        fair = (runs["travel_price"] == 1) & (runs["base_pay"] == 0) & (runs["skill_pay"] == "{}")
        means = summary["instance"].map(costs.groupby(plans["instance"]).mean())
        summary["like_for_like"] = means.where((summary["k"] == 3) & bool(fair.all()))
    return summary


def _student(block: pd.DataFrame) -> dict[str, object]:
    costs = (block["cost"][block["algorithm"] == name].dropna() for name in ("hsats", "ls_sa"))
    test = statistics.student(*costs)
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
