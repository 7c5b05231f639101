"""Tests one setting against another on paired runs, and names the outcome.

A contrast is such a test. Many are made at once: `first` and `second` are matrices with a row for
each contrast and a column for each replicate, which is one seed on one instance. An infinite value
is a run that failed or, for a time, missed the target. NaN is a run that was not made.
"""

import numpy as np
import pandas as pd

from analysis.runs.objective import DECIMALS
from analysis.statistics.basic import LEVEL, mean_interval, pairs_needed, signed_rank
from analysis.statistics.design import Criterion

LOWER, HIGHER = "lower", "higher"
"""The outcomes of a contrast, which speak of its first setting. docs/statistics.md defines them."""
IDENTICAL, EQUIVALENT = "identical", "equivalent"
UNCLEAR, TOO_FEW = "not distinguishable", "too few pairs"
DECISIVE, ALIKE = (LOWER, HIGHER), (IDENTICAL, EQUIVALENT)
PERCENTS = ["percent", "percent_low", "percent_high"]
"""The columns that hold a mean difference in per cent, and the two ends of its interval.

If the objective allows no percentages, they hold the plain difference.
"""
BASES = ["first_base", "second_base"]
"""The columns that hold each side's mean, in per cent of the reference. See `of_second`."""


def differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return `first - second`: infinite if one run failed, NaN if both did or one is missing."""
    with np.errstate(invalid="ignore"):
        return (first - second).round(DECIMALS + 1) + 0.0


def contrast(
    first: np.ndarray, second: np.ndarray, blocks: np.ndarray, is_time: bool, level: float = LEVEL
) -> pd.DataFrame:
    """Return a frame with each contrast's counts of pairs, mean difference and signed-rank test.

    The values must be scaled so that their differences are in per cent. The mean and its interval
    leave failed runs out. Two failures are a tie on cost, but two misses are no pair on time.
    """
    diffs = differences(first, second)
    both_failed = 0 if is_time else (np.isinf(first) & np.isinf(second)).sum(axis=1)
    pairs = (~np.isnan(diffs)).sum(axis=1) + both_failed
    effect, p = signed_rank(diffs)
    return pd.DataFrame(
        {
            "pairs": pairs,
            "ties": (diffs == 0).sum(axis=1) + both_failed,
            "only_first_failed": (diffs == np.inf).sum(axis=1),
            "only_second_failed": (diffs == -np.inf).sum(axis=1),
            **dict(zip(PERCENTS, mean_interval(diffs, blocks, level), strict=True)),
            "effect": np.where(pairs > 0, effect, np.nan),
            "p": np.where(pairs > 1, p, np.nan),
        }
    )


def bases(
    first: np.ndarray, second: np.ndarray, blocks: np.ndarray, criterion: Criterion
) -> dict[str, np.ndarray | float]:
    """Return the columns `BASES`, from the pairs in which both runs finished.

    They are 100 for a time or a plain difference, which `of_second` must leave as it is.
    """
    if criterion.is_time or not criterion.objective.is_relative:
        return dict.fromkeys(BASES, 100.0)
    both = np.isfinite(first) & np.isfinite(second)
    means = (mean_interval(np.where(both, side, np.nan), blocks)[0] for side in (first, second))
    return dict(zip(BASES, map(abs, means), strict=True))


def of_second(tests: pd.DataFrame) -> pd.DataFrame:
    """Restate the tests' percentages as ones of the second setting's mean, as readers expect.

    They are tested in per cent of the reference, in which a fall from 60 to 20 may be one of 200%.
    """
    return tests.assign(**{name: 100 * tests[name] / tests["second_base"] for name in PERCENTS})


def is_close_call(tests: pd.DataFrame) -> pd.Series:
    """Return for each test whether its interval and its outcome disagree about a difference.

    They can, near the border, because the test is on ranks and the interval is for the mean.
    """
    low, high, outcome = tests["percent_low"], tests["percent_high"], tests["outcome"]
    includes_0, excludes_0 = (low < 0) & (high > 0), (low > 0) | (high < 0)
    return (outcome.isin(DECISIVE) & includes_0) | ((outcome == UNCLEAR) & excludes_0)


def is_slight(tests: pd.DataFrame, criterion: Criterion) -> pd.Series:
    """Return for each test whether it finds a difference, but one that is below the margin."""
    failures = tests["only_first_failed"] + tests["only_second_failed"]
    is_small = tests["percent"].abs() < criterion.margin
    return tests["outcome"].isin(DECISIVE) & is_small & (failures == 0)


def same_traces(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return for each row of two matrices of trace hashes whether all paired runs are identical.

    At least one of the pairs must have finished.
    """
    paired = ~np.isnan(first) & ~np.isnan(second)
    return ((first == second) | ~paired).all(axis=1) & (np.isfinite(first) & paired).any(axis=1)


def all_tied(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return for each row of two matrices whether it has pairs of values, and none differs."""
    sizes = abs(differences(first, second))
    return np.asarray(np.fmax.reduce(sizes, axis=1) == 0)


def with_outcomes(tests: pd.DataFrame, criterion: Criterion, family_size: float) -> pd.DataFrame:
    """Add each contrast's `outcome`, and in `seeds_needed` how many seeds would settle an open one.

    `tests` comes from `contrast`, with the further columns `p_holm`, `same_traces` and `seeds`.
    `family_size` is the number of tests that the correction counts. Differences in time are
    converted here from logarithms to percentages, and plain ones to the values' own scale.
    """
    margin = scaled_margin(criterion)
    low, high = tests["percent_low"], tests["percent_high"]
    failures = (tests["only_first_failed"] + tests["only_second_failed"]) > 0
    # Ranks and means can point opposite ways, and then neither side has won.
    significant = (tests["p_holm"] < LEVEL) & (failures | (tests["effect"] * tests["percent"] > 0))
    # Runs with identical traces can still differ in time, as after a change to the code. That
    # counts only if the difference is significant and beyond the margin, and so is not noise.
    slower = criterion.is_time & significant & ((low > margin) | (high < -margin))
    needed = pairs_needed(family_size)
    rules = {
        IDENTICAL: tests["same_traces"] & ~slower,
        TOO_FEW: (tests["pairs"] < needed) & ~significant,
        EQUIVALENT: ~failures & (low >= -margin) & (high <= margin),
        LOWER: significant & (tests["effect"] < 0),
        HIGHER: significant,
    }
    outcome = np.select(list(rules.values()), list(rules), UNCLEAR)
    # An interval as narrow as the margin either leaves out 0 or lies within the margin.
    narrow_enough = tests["seeds"] * ((high - low) / (margin or np.nan)) ** 2
    enough_pairs = tests["seeds"] * needed / tests["pairs"].where(tests["pairs"] > 0)
    seeds = np.select(
        [outcome == UNCLEAR, outcome == TOO_FEW], [narrow_enough, enough_pairs], np.nan
    )
    tests = tests.assign(
        outcome=outcome, seeds_needed=np.maximum(np.ceil(seeds), tests["seeds"] + 1)
    )
    if criterion.is_time:
        tests[PERCENTS] = 100 * np.expm1((tests[PERCENTS] / 100).clip(upper=50))
    elif not criterion.objective.is_relative:
        tests[PERCENTS] *= criterion.objective.unit
    return tests.drop(columns=["same_traces", "seeds"])


def scaled_margin(criterion: Criterion) -> float:
    """Return a criterion's margin on the scale of its differences: logarithmic for a time."""
    return 100 * float(np.log1p(criterion.margin / 100)) if criterion.is_time else criterion.margin


def swap_sides(tests: pd.DataFrame, is_time: bool) -> pd.DataFrame:
    """Return the same tests, restated as the second setting against the first."""
    sides = {"only_first_failed": "only_second_failed", "first_base": "second_base"}
    tests = _negated(_swapped(tests, first="second", **sides))
    # A time is in per cent of the second's, and any other value in per cent of the reference.
    if is_time:
        tests[PERCENTS] /= 1 - tests[PERCENTS] / 100
    return tests


def with_true_signs(tests: pd.DataFrame, criterion: Criterion) -> pd.DataFrame:
    """Restate the tests on a maximised criterion in its own values, which were negated for them.

    "Higher" then means a higher value, and no longer a worse one. Other rows stay as they are.
    """
    if not criterion.objective.maximise:
        return tests
    is_own = (tests["measure"] == criterion.name).to_numpy()
    restated = tests.copy()
    for name, column in _negated(tests).items():
        restated[name] = tests[str(name)].mask(is_own, column.to_numpy())
    floats = restated.select_dtypes("float").columns
    restated[floats] += 0.0  # This makes -0.0 a plain zero.
    return restated


def _negated(tests: pd.DataFrame) -> pd.DataFrame:
    """Return the tests as they would be if every difference had the other sign."""
    ends = {"low": "high", "percent_low": "percent_high", "instances_lower": "instances_higher"}
    tests = _swapped(tests, **ends)
    signed = tests.columns.intersection(["difference", "low", "high", "effect", *PERCENTS])
    tests[signed] = -tests[signed]
    return tests.assign(outcome=tests["outcome"].replace({LOWER: HIGHER, HIGHER: LOWER}))


def _swapped(tests: pd.DataFrame, **pairs: str) -> pd.DataFrame:
    """Exchange the names of some pairs of columns."""
    return tests.rename(columns=pairs | {second: first for first, second in pairs.items()})
