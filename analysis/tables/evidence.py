"""Builds the tables of statistical evidence under a main table.

There are up to three: the effect of each parameter of a grid, the settings' mean ranks, and the
paired tests. `stem` is the main table's file name, and `name` starts each caption.
"""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from analysis.statistics.basic import friedman_test
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import (
    BASES,
    EQUIVALENT,
    HIGHER,
    IDENTICAL,
    LOWER,
    PERCENTS,
    TOO_FEW,
    UNCLEAR,
    is_close_call,
    of_second,
    with_true_signs,
)
from analysis.statistics.design import Criterion, Design, block_ranks
from analysis.tables.table import FACTOR_FROM, Column, Panel, Table, factor_text, frame_panel

MAX_ROWS_AS_TEXT = 2000
"""A panel stops after this many tests. The CSV file has them all."""
MAX_FACTOR_SHOWN = 1e6
"""A larger upper end of an interval is not given. On two or three pairs, an interval for a ratio
can run to a dozen digits that mean nothing.
"""

_TEST_COLUMNS = (
    Column("pairs", "Pairs", ".0f"),
    Column("misses", "Misses", "", missing=""),
    Column("size", "Difference", ""),
    Column("interval", "95% interval", ""),
    Column("p_holm", "Corrected p", ".2g"),
    Column("verdict", "Outcome", ""),
    Column("scope", "Holds for", "", missing=""),
)
TEST_FILE_COLUMNS = (
    *("first", "second", "measure", "pairs", "ties", "difference", "low", "high"),
    *("effect", "p", "p_holm", "outcome", "only_first_failed", "only_second_failed"),
    *("percent", "percent_low", "percent_high", "seeds_needed"),
    *("instances", "instances_lower", "instances_higher", "p_general", "scope"),
)
"""The columns of the CSV file of tests, after those that name the instance."""
_PLAIN = ("difference", "low", "high")
"""The columns that hold a mean difference in the values' own units, and its interval."""
_COLUMN_NOTES = {
    "Misses": "the runs of each side that failed, or missed the target, where the other side's did "
    "not. The test counts them as that side's worst, and the difference leaves them out.",
    "Holds for": "whether the finding still stands when each instance counts as a single pair.",
}
_CLOSE_CALL = "a close call"
_OUTCOME_NOTES = {
    LOWER: "the difference is significant, and the first is below the second.",
    HIGHER: "the difference is significant, and the first is above the second.",
    UNCLEAR: "the runs neither show a difference nor rule one out.",
    EQUIVALENT: "the whole interval lies within the margin below which no difference matters.",
    IDENTICAL: "the two gave the same run on every seed.",
    TOO_FEW: "with so few seeds, no result could have been significant.",
    _CLOSE_CALL: "the test, which uses ranks, and the interval, which is for the mean, disagree.",
}


def evidence_tables(
    comparison: Comparison | None, stem: str, name: str, with_ranks: bool
) -> list[Table]:
    """Return those of the tables of effects, ranks and tests that the comparison has data for."""
    if comparison is None:
        return []
    tables = [
        effects_table(comparison, stem, name),
        _ranks_table(comparison.design, stem, name) if with_ranks else None,
        _tests_table(comparison, stem, name),
    ]
    return [table for table in tables if table]


def _as_reported(tests: pd.DataFrame, primary: Criterion) -> pd.DataFrame:
    """Return tests for a CSV file: with their true signs, and only percentages in `PERCENTS`.

    A plain difference that took their place moves to `difference`, `low` and `high`.
    """
    tests = with_true_signs(tests, primary)
    if primary.objective.is_relative:
        return tests
    is_plain = tests["measure"] == primary.name
    plain = {
        name: tests[percent].where(is_plain, tests.get(name, np.nan))
        for name, percent in zip(_PLAIN, PERCENTS, strict=True)
    }
    return tests.assign(**plain, **{name: tests[name].mask(is_plain) for name in PERCENTS})


def _size_texts(test: dict[Any, Any], primary: Criterion, is_plain: bool) -> tuple[str, str]:
    """Return a difference and its interval as text, in per cent or factors unless `is_plain`."""
    size, low, high = (test[name] for name in PERCENTS)

    def text(value: float) -> str:
        if is_plain:
            return f"{value:+z{primary.objective.value_format}}"
        if value > 100 * MAX_FACTOR_SHOWN:
            return "far more"
        return f"×{factor_text(value)}" if size >= FACTOR_FROM else f"{max(value, -100):+z.2f}%"

    if pd.isna(size):
        return "n/a", "n/a"
    return text(size), f"{text(low)} to {text(high)}" if pd.notna(low) else "n/a"


def _tests_panel(tests: pd.DataFrame, labels: list[str], comparison: Comparison) -> Panel:
    """Return a panel of tests, with the columns "Misses" and "Holds for" only if it needs them."""
    design, primary = comparison.design, comparison.criteria[0]
    tests = of_second(with_true_signs(design.with_names(tests.head(MAX_ROWS_AS_TEXT)), primary))
    plain = {each.name for each in comparison.criteria if not each.objective.is_relative}
    texts = [_size_texts(t, primary, t["measure"] in plain) for t in tests.to_dict("records")]
    first, second = tests["only_first_failed"], tests["only_second_failed"]
    tests = tests.assign(
        misses=(first.astype(str) + " and " + second.astype(str)).where(first + second > 0),
        size=[size for size, _ in texts],
        interval=[interval for _, interval in texts],
        verdict=tests["outcome"].mask(is_close_call(tests), tests["outcome"] + f", {_CLOSE_CALL}"),
        measure=tests["measure"].map({each.name: each.phrase for each in comparison.criteria}),
    )
    if "p_general" not in tests or tests["p_general"].isna().all():
        tests["scope"] = None
    kept = [each for each in _TEST_COLUMNS if each.missing or tests[each.name].notna().any()]
    return frame_panel(design.run_set.names.frame(tests), labels, kept)


def _term_notes(panels: list[Panel]) -> list[str]:
    """Return the explanations of the outcomes and the optional columns that the panels have."""
    headings = {heading for panel in panels for _, heading in panel.headings}
    outcomes = {
        word
        for panel in panels
        for row in panel.rows
        for word in row[panel.headings.index(("", "Outcome"))].split(", ")
    }
    said = [
        f"{word.capitalize()}: {text}" for word, text in _OUTCOME_NOTES.items() if word in outcomes
    ]
    return [" ".join(said), *(f"{h}: {text}" for h, text in _COLUMN_NOTES.items() if h in headings)]


def _tests_table(comparison: Comparison, stem: str, name: str) -> Table:
    """Return the table of paired tests: over all instances, and then on each one."""
    design, primary = comparison.design, comparison.criteria[0]
    overall, by_block = comparison.overall, comparison.by_block
    tests = pd.concat([overall, by_block], ignore_index=True) if len(by_block) else overall
    tests = _as_reported(tests, primary)[[*design.within, *TEST_FILE_COLUMNS]]
    labels = ["first", "second", "measure"]
    panels = [_tests_panel(overall, labels, comparison)]
    if len(by_block):
        panel = _tests_panel(by_block, design.within + labels, comparison)
        panels.append(replace(panel, title="On each instance"))
    note = (
        f"Each row compares two settings on runs paired by {design.run_set.kind.paired_by}. "
        f"{_difference_note(comparison)} The p-value is from Wilcoxon's signed-rank test."
    )
    if len(design.labels) > 2:
        note += " It and the interval are corrected for all pairs of settings (Holm; Bonferroni)."
    notes = [note, *_term_notes(panels)]
    if max(len(overall), len(by_block)) > MAX_ROWS_AS_TEXT:
        notes.append(f"Only {stem}_tests.csv has all {len(tests):,} tests.")
    return Table(f"{stem}_tests", f"{name}: the tests between settings", tests, panels, notes=notes)


def _difference_note(comparison: Comparison) -> str:
    """Return the sentences that say in what the differences are given, and which sign is good."""
    primary = comparison.criteria[0]
    scale = "in per cent of the second, or as a factor (×) if it is twice as much or more"
    if not primary.objective.is_relative:
        scale = f"in the units of {primary.phrase}, unless it is marked % or ×"
    direction = f" A higher {primary.phrase} is better." if primary.objective.maximise else ""
    return f"The difference is the first minus the second, {scale}.{direction}"


def effects_table(comparison: Comparison, stem: str, name: str) -> Table | None:
    """Return the table of each parameter's worst value against its best, or None if no grid."""
    if comparison.effects.empty:
        return None
    effects = _as_reported(comparison.effects, comparison.criteria[0]).drop(columns=BASES)
    panel = _tests_panel(comparison.effects, ["first", "second", "measure"], comparison)
    note = (
        "Each row compares a parameter's worst value (first) with its best (second), averaged over "
        f"the other parameters. {_difference_note(comparison)} The interval allows for those two "
        "having been picked. The p-value is from Friedman's test of all the values, or Wilcoxon's "
        "if there are two, with Holm's correction for the number of parameters."
    )
    notes = [note, *_term_notes([panel])]
    caption = f"{name}: the test of each parameter"
    return Table(f"{stem}_effects", caption, effects, [panel], notes=notes)


def _ranks_table(design: Design, stem: str, name: str) -> Table | None:
    """Return the table of the settings' mean ranks over the instances, with Friedman's test.

    Only instances on which every setting was run count. If there is none, return None.
    """
    is_ranked = ~design.lacks_objective
    ranks, labels = block_ranks(design)[:, is_ranked], list(compress(design.labels, is_ranked))
    ranks = ranks[~np.isnan(ranks).any(axis=1)]
    if not ranks.size:
        return None
    test = friedman_test(ranks)
    figures = {"setting": labels, "mean_rank": test.mean_ranks, "instances": len(ranks)}
    tidy = pd.DataFrame(figures).assign(friedman=test.statistic, p=test.p)
    best = "highest" if design.run_set.objective.maximise else "lowest"
    note = f"On each instance, the setting with the {best} mean has rank 1."
    if design.run_set.runs["cost"].hasnans:
        note += " Where runs failed, the runs' own ranks decide."
    if test.p is not None:
        note += (
            f" Friedman's test of whether the mean ranks differ gives p = {test.p:.2g} "
            f"(statistic {test.statistic:.2f})."
        )
    named = tidy.assign(setting=[design.name_of(label) for label in labels])
    panel = frame_panel(named, ["setting"], [Column("mean_rank", "Mean rank", ".2f")])
    return Table(f"{stem}_ranks", f"{name}: mean ranks", tidy, [panel], notes=[note])
