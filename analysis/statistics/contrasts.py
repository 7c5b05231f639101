"""One setting against another on paired runs: the estimate, the test, and the outcome."""

import numpy as np
import pandas as pd

from analysis.statistics.basic import DECIMALS, LEVEL, mean_interval, pairs_needed, signed_rank
from analysis.statistics.design import Criterion

LOWER, HIGHER = "lower", "higher"
IDENTICAL, EQUIVALENT = "identical", "equivalent"
UNCLEAR, TOO_FEW = "not distinguishable", "too few pairs"
DECISIVE, ALIKE = (LOWER, HIGHER), (IDENTICAL, EQUIVALENT)
PERCENTS = ["percent", "percent_low", "percent_high"]


def differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Infinite where one side failed, and NaN where both did or a run is missing."""
    with np.errstate(invalid="ignore"):
        return (first - second).round(DECIMALS + 1) + 0.0


def contrast(
    first: np.ndarray, second: np.ndarray, blocks: np.ndarray, is_time: bool, level: float = LEVEL
) -> pd.DataFrame:
    """A row for each row of the two, which are scaled. The estimates leave failed runs out."""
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


def same_traces(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    paired = ~np.isnan(first) & ~np.isnan(second)
    return ((first == second) | ~paired).all(axis=1) & (np.isfinite(first) & paired).any(axis=1)


def with_outcomes(tests: pd.DataFrame, criterion: Criterion, family_size: float) -> pd.DataFrame:
    """Contrasts that have their `p_holm`, `same_traces` and `seeds`, with their outcomes."""
    margin = scaled_margin(criterion)
    low, high = tests["percent_low"], tests["percent_high"]
    failures = (tests["only_first_failed"] + tests["only_second_failed"]) > 0
    # Ranks and means can point opposite ways, and then neither side has won.
    significant = (tests["p_holm"] < LEVEL) & (failures | (tests["effect"] * tests["percent"] > 0))
    # The same search can take longer, as after a change to its code, or only seem to.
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
    return tests.drop(columns=["same_traces", "seeds"])


def scaled_margin(criterion: Criterion) -> float:
    return 100 * float(np.log1p(criterion.margin / 100)) if criterion.is_time else criterion.margin


def swap_sides(tests: pd.DataFrame, is_time: bool) -> pd.DataFrame:
    """The same tests, of the second against the first."""
    swaps = {"first": "second", "only_first_failed": "only_second_failed", "low": "high"}
    swaps |= {"percent_low": "percent_high", "instances_lower": "instances_higher"}
    tests = tests.rename(columns=swaps | {b: a for a, b in swaps.items()})
    negated = tests.columns.intersection(["difference", "low", "high", "effect"])
    tests[negated] = -tests[negated]
    # A time is in per cent of the second's, and a cost in per cent of the reference.
    new_base = 1 + tests[PERCENTS] / 100 if is_time else 1
    tests[PERCENTS] = -tests[PERCENTS] / new_base
    return tests.assign(outcome=tests["outcome"].replace({LOWER: HIGHER, HIGHER: LOWER}))
