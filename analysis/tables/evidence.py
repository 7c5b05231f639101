"""Builds the tables of statistical evidence under a main table.

There are up to three: the effect of each parameter of a grid, the settings' mean ranks, and the
paired tests. `stem` is the main table's file name, and `name` starts each caption.
"""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from analysis.runs.run_set import RunSet
from analysis.statistics.basic import friedman_test
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import PERCENTS, with_true_signs
from analysis.statistics.design import Criterion, Design, block_ranks
from analysis.tables.table import Column, Panel, Table, format_value, frame_panel

MAX_ROWS_AS_TEXT = 2000
"""A panel stops after this many tests. The CSV file has them all."""
MAX_PERCENT_SHOWN = 1e5
"""A larger upper end of an interval is hidden. On two or three pairs, an interval for a ratio can
run to a dozen digits that mean nothing.
"""

_TEST_COLUMNS = (
    Column("pairs", "Pairs", ".0f"),
    Column("misses", "Misses", "", missing=""),
    Column("percent", "Diff. (%)", ".2f"),
    Column("percent_low", "From", ".2f"),
    Column("percent_high", "To", ".2f"),
    Column("p_holm", "Holm p", ".2g"),
    Column("outcome", "Outcome", ""),
    Column("seeds_needed", "Seeds", ",.0f", missing=""),
    Column("scope", "Scope", "", missing=""),
)
_MIXED_COLUMNS = {
    name: Column(name, heading, "")
    for name, heading in zip(PERCENTS, ("Diff.", "From", "To"), strict=True)
}
"""The columns that replace those of percentages if some rows have plain differences."""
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
    "Misses": "the pairs in which only one side failed or missed the target. The test counts them "
    "as its worst; the difference leaves them out.",
    "Seeds": "how many would settle an open outcome.",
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
    """Return tests as they are shown: with their true signs, and only percentages in `PERCENTS`.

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


def _with_mixed_differences(tests: pd.DataFrame, primary: Criterion) -> pd.DataFrame:
    """Put text in the `PERCENTS` columns: the plain difference, or else the percentage with "%"."""
    texts, is_plain = {}, tests["measure"] == primary.name
    for name, percent in zip(_PLAIN, PERCENTS, strict=True):
        plain, share = Column(name, "", primary.objective.value_format), Column(name, "", ".2%")
        texts[percent] = np.where(
            is_plain,
            [format_value(value, plain) for value in tests[name]],
            [format_value(value / 100, share) for value in tests[percent]],
        )
    return tests.assign(**texts)


def _tests_panel(tests: pd.DataFrame, labels: list[str], primary: Criterion) -> Panel:
    """Return a panel of tests, with Misses, Seeds and Scope only if some test has them."""
    tests = tests.head(MAX_ROWS_AS_TEXT)
    first, second = tests["only_first_failed"], tests["only_second_failed"]
    misses = first.astype(str) + ":" + second.astype(str)
    tests = tests.assign(misses=misses.where(first + second > 0))
    tests["percent_high"] = tests["percent_high"].mask(tests["percent_high"] > MAX_PERCENT_SHOWN)
    if "p_general" not in tests or tests["p_general"].isna().all():
        tests["scope"] = None
    kept = [each for each in _TEST_COLUMNS if each.missing or tests[each.name].notna().any()]
    if not primary.objective.is_relative:
        tests = _with_mixed_differences(tests, primary)
        kept = [_MIXED_COLUMNS.get(each.name, each) for each in kept]
    return frame_panel(tests, labels, kept)


def _column_notes(panels: list[Panel]) -> list[str]:
    """Return the explanations of those optional columns that the panels have."""
    headings = {heading for panel in panels for _, heading in panel.headings}
    return [f"{heading}: {text}" for heading, text in _COLUMN_NOTES.items() if heading in headings]


def _tests_table(comparison: Comparison, stem: str, name: str) -> Table:
    """Return the table of paired tests: over all instances, and then on each one."""
    design, primary = comparison.design, comparison.criteria[0]
    overall = _as_reported(comparison.overall, primary)
    by_block = _as_reported(comparison.by_block, primary)
    tests = pd.concat([overall, by_block], ignore_index=True) if len(by_block) else overall
    tests = tests[[*design.within, *TEST_FILE_COLUMNS]]
    labels = ["first", "second", "measure"]
    panels = [_tests_panel(overall, labels, primary)]
    if len(by_block):
        panel = _tests_panel(by_block, design.within + labels, primary)
        panels.append(replace(panel, title="On each instance"))
    note = (
        f"First minus second, over runs paired by {design.run_set.kind.paired_by}: "
        f"{_scale_text(design.run_set)}, with a 95% interval. p: Wilcoxon's signed-rank test, "
        f"with Holm's correction.{_direction_text(primary)}"
    )
    if len(design.labels) > 2:
        note += " The intervals and the correction allow for all pairs of settings."
    notes = [note, *_column_notes(panels)]
    if max(len(overall), len(by_block)) > MAX_ROWS_AS_TEXT:
        notes.append(f"Only {stem}_tests.csv has all {len(tests):,} tests.")
    return Table(f"{stem}_tests", f"{name}: paired tests", tests, panels, notes=notes)


def _scale_text(run_set: RunSet) -> str:
    """Say in what the paired tests' differences are given."""
    objective = run_set.objective
    reference = objective.phrase if objective.is_cost else f"value of {objective.phrase}"
    time = "time" if objective.is_cost else "time to the target"
    parts = [f"in per cent of the reference {reference}", f"of the second's {time}"]
    if not objective.is_relative:
        parts = [f"the plain difference in {objective.phrase}", f"in per cent {parts[1]}"]
    return ", or ".join(parts) if run_set.has_targets else parts[0]


def _direction_text(primary: Criterion) -> str:
    """Return the sentence that says that higher is better, after a space, or "" if it is not."""
    return f" Higher is better for {primary.name}." if primary.objective.maximise else ""


def effects_table(comparison: Comparison, stem: str, name: str) -> Table | None:
    """Return the table of each parameter's worst value against its best, or None if no grid."""
    if comparison.effects.empty:
        return None
    primary = comparison.criteria[0]
    effects = _as_reported(comparison.effects, primary)
    in_percent = ", in per cent" if primary.objective.is_relative else ""
    worst_and_best = effects.rename(columns={"first": "worst", "second": "best"})
    panel = _tests_panel(worst_and_best, ["measure", "worst", "best"], primary)
    note = (
        "Each parameter as a whole, averaged over the others. p: Friedman's test of all its values "
        "(Wilcoxon's, of two), with Holm's correction. The difference is its worst value minus its "
        f"best{in_percent}, with a 95% interval that allows for their having been picked."
        f"{_direction_text(primary)}"
    )
    notes = [note, *_column_notes([panel])]
    return Table(f"{stem}_effects", f"{name}: the parameters", effects, [panel], notes=notes)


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
    result = "not made" if test.p is None else f"statistic {test.statistic:.2f}, p = {test.p:.2g}"
    reason = f" ({test.note})" if test.note else ""
    best = "highest" if design.run_set.objective.maximise else "lowest"
    note = f"Rank 1 has an instance's {best} mean."
    if design.run_set.runs["cost"].hasnans:
        note += " Where runs failed, the runs' own ranks decide."
    note += f" Friedman's test: {result}{reason}."
    panel = frame_panel(tidy, ["setting"], [Column("mean_rank", "Mean rank", ".2f")])
    return Table(f"{stem}_ranks", f"{name}: mean ranks", tidy, [panel], notes=[note])
