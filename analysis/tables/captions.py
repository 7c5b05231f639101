"""The general table of a sweep, and the tests and ranks of any table."""

from typing import Any

import pandas as pd

from analysis.runs.results import Results
from analysis.statistics.comparisons import compare, rank, setting_label, summarise
from analysis.tables.listing import FAILED, SECONDS, TECHNICIANS, Measure, listing
from analysis.tables.table import Section, Table

_GENERAL = (
    Measure("n", "Runs", ".0f"),
    Measure("best", "Best", ".4f"),
    Measure("mean", "Mean", ".4f"),
    Measure("sd", "S.D.", ".4f"),
    Measure("cv", "C.V.", ".2%"),
    TECHNICIANS,
    SECONDS,
)
_TEST_MEASURES = (
    Measure("pairs", "Pairs", ".0f"),
    Measure("ties", "Ties", ".0f"),
    Measure("difference", "Difference", ".2f"),
    Measure("low", "95% from", ".2f"),
    Measure("high", "to", ".2f"),
    Measure("effect", "Effect", ".2f"),
    Measure("p", "p", ".2g"),
    Measure("p_holm", "Holm p", ".2g"),
    Measure("outcome", "Outcome", ""),
)
_TESTS_NOTE = (
    "First minus second, over runs paired by seed and draw. p: Wilcoxon's signed-rank test, with "
    "Holm's correction over this table. Effect: the rank-biserial correlation; -1 means that the "
    "first is always lower. Where most costs tie, the iterations to reach them are tested too."
)


def own_sections(results: Results, sweeps: list[str]) -> list[Section]:
    stems = ["table"] if len(sweeps) == 1 else [f"table-{n + 1}" for n in range(len(sweeps))]
    return [_own_section(results, *named) for named in zip(sweeps, stems, strict=True)]


def _own_section(results: Results, sweep: str, stem: str) -> Section:
    """The general table, for whatever varied."""
    runs = results.of_sweep(sweep)
    factors = results.varying(runs)
    # What differs only from one instance to the next, as a file's own k does, is no setting.
    settings = [n for n in factors if runs.groupby("instance")[n].nunique(dropna=False).max() > 1]
    compared = tuple(name for name in settings if name != "draw")
    labels = list(dict.fromkeys(("instance", "algorithm", *factors)))
    within = [name for name in labels if name in ("instance", "draw")]
    title = results.name if sweep == "custom" else results.sweeps[sweep] or sweep
    runs = in_order(runs, labels)
    summary = summarise(runs, list(dict.fromkeys(("instance", "algorithm", "k", *labels))))
    display = listing(summary, labels, [*_GENERAL, *([FAILED] if summary["failed"].any() else [])])
    text = caption(title, runs, summary, results)
    table = Table(stem, text, summary, display, notes=count_notes(summary))
    tests = tests_table(runs, within, compared, {}, stem, title)
    ranks = ranks_table(summary, within, compared, stem, title)
    return Section(table, runs, compared, within, tests, ranks, prints_tests=True)


def in_order(runs: pd.DataFrame, factors: list[str]) -> pd.DataFrame:
    """Numbers ascending, T0 descending as in the paper, and names as the study lists them."""

    def order(column: pd.Series) -> pd.Series:
        if not pd.api.types.is_numeric_dtype(column):
            return pd.Series(pd.factorize(column)[0], column.index)
        return -column if column.name == "t0" else column

    return runs.sort_values(factors, key=order, kind="stable")


def caption(title: str, runs: pd.DataFrame, summary: pd.DataFrame, results: Results) -> str:
    fixed = {name: runs[name].iloc[0] for name in ("instance", "k") if runs[name].nunique() == 1}
    counts = (summary["n"] + summary["failed"]).unique()
    facts = [setting_label(fixed)] if fixed else []
    facts += [f"{counts[0]} run{'s' * int(counts[0] > 1)} a setting"] if len(counts) == 1 else []
    facts += ["made-up stand-in data"] if runs["instance"].isin(results.stand_ins).any() else []
    return f"{title} ({'; '.join(facts)})".removesuffix(" ()")


def count_notes(summary: pd.DataFrame) -> list[str]:
    notes = []
    if failed := summary["failed"].sum():
        notes.append(
            f"{failed:,} runs failed. They are counted under Failed, and in no other figure."
        )
    if (summary["n"] < 2).any():
        notes.append("n/a: a spread or a test needs at least two runs.")
    return notes


def tests_table(
    runs: pd.DataFrame,
    within: list[str],
    compared: tuple[str, ...],
    reference: dict[str, Any],
    stem: str,
    name: str,
) -> Table | None:
    tests = compare(runs, within, compared, reference)
    if tests.empty:
        return None
    display = listing(tests, [*within, "first", "second", "measure"], _TEST_MEASURES)
    return Table(f"{stem}_tests", f"{name}: paired tests", tests, display, notes=[_TESTS_NOTE])


def ranks_table(
    summary: pd.DataFrame, within: list[str], compared: tuple[str, ...], stem: str, name: str
) -> Table | None:
    ranked = rank(summary, within, compared)
    if ranked is None:
        return None
    ranks, test = ranked
    result = (
        f"statistic {test.statistic:.2f}, p = {test.p:.2g}" if test.p is not None else "not made"
    )
    reason = f" ({test.note})" if test.note else ""
    note = f"Rank 1 has the lowest mean. Friedman's test: {result}{reason}."
    display = listing(ranks, ["setting"], [Measure("mean_rank", "Mean rank", ".2f")])
    return Table(f"{stem}_ranks", f"{name}: mean ranks", ranks, display, notes=[note])
