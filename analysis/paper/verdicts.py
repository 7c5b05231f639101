"""The rules that turn a table's runs into a verdict on a claim. docs/replication.md states them."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.report.wording import difference, listed
from analysis.statistics.basic import LEVEL, MIN_PAIRS
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import (
    DECISIVE,
    EQUIVALENT,
    HIGHER,
    IDENTICAL,
    LOWER,
    TOO_FEW,
    UNCLEAR,
    contrast,
)
from analysis.statistics.intervals import mean_interval

HOLDS, CONTRADICTED, UNTESTABLE = "holds", "contradicted", "cannot be tested"
_RELATIONS = {
    HIGHER: "Better on {} than",
    LOWER: "Worse on {} than",
    IDENTICAL: "Identical to",
    EQUIVALENT: "Equivalent on {} to",
    UNCLEAR: "Not distinguishable on {} from",
}


class Verdict(NamedTuple):
    verdict: str
    evidence: str


def untestable(reason: str) -> Verdict:
    return Verdict(UNTESTABLE, reason)


def _standings(comparison: Comparison | None, setting: str) -> dict[str, tuple[str, str]]:
    """How each rival stands to a setting, and on what: the first criterion that separates them."""
    standings: dict[str, tuple[str, str]] = {}
    for criterion in comparison.criteria if comparison else ():
        assert comparison is not None
        tests = comparison.against(setting, criterion)
        tests = tests[tests["pairs"] >= MIN_PAIRS]
        for rival, outcome in zip(tests["first"], tests["outcome"], strict=True):
            is_open = rival not in standings or standings[rival][0] not in DECISIVE
            if rival not in standings or (is_open and criterion.decides and outcome in DECISIVE):
                standings[rival] = outcome, criterion.phrase
    return {rival: standing for rival, standing in standings.items() if standing[0] != TOO_FEW}


def is_extreme(comparison: Comparison | None, setting: str, side: str) -> Verdict:
    """That a setting is `side` (lower or higher) than every other."""
    standings = _standings(comparison, setting)
    if not standings:
        return untestable(f"It needs {setting} and another setting, with enough seeds for a test.")
    rivals = defaultdict(list)
    for rival, standing in standings.items():
        rivals[standing].append(rival)
    evidence = " ".join(
        f"{relation.format(phrase)} {listed(names)}."
        for outcome, relation in _RELATIONS.items()
        for (found, phrase), names in rivals.items()
        if found == outcome
    )
    outcomes = {outcome for outcome, _ in standings.values()}
    holds = outcomes == set(DECISIVE) - {side}
    return Verdict(CONTRADICTED if side in outcomes else HOLDS if holds else UNCLEAR, evidence)


def is_lower(first: pd.Series, second: pd.Series, unit: str, relative: bool = True) -> Verdict:
    """That `first` is lower, by a signed-rank test over the index that the two share."""
    first, second = (side.dropna() for side in (first, second))
    first, second = first.align(second, join="inner")
    if len(first) < MIN_PAIRS:
        return untestable(f"It needs at least {MIN_PAIRS} {unit} on both sides.")
    scale = 100 / second if relative else 100
    sides = [(side * scale).to_numpy(float)[None] for side in (first, second)]
    test = contrast(sides[0], sides[1], np.zeros(len(first)), is_time=False).iloc[0]
    lower = int(((sides[0] - sides[1]).round(7) < 0).sum())
    return Verdict(
        UNCLEAR if test["p"] >= LEVEL else HOLDS if test["effect"] < 0 else CONTRADICTED,
        f"Lower in {lower} and equal in {test['ties']:.0f} of {len(first)} {unit}. Mean difference "
        f"{test['percent']:+.2f}{'%' if relative else ' points'} (95% interval "
        f"{test['percent_low']:+.2f} to {test['percent_high']:+.2f}), p = {test['p']:.2g}.",
    )


def beats(comparison: Comparison | None, winner: str, rival: str) -> Verdict:
    """That one algorithm is cheaper than another, by the table's test over all instances."""
    if comparison is None or rival not in _standings(comparison, winner):
        return untestable(f"It needs {winner} and {rival}, with enough runs for a test.")
    cost = comparison.criteria[0]
    tests = comparison.against(winner, cost)
    test = tests[tests["first"] == rival].to_dict("records")[0]
    each = comparison.by_block
    counts = Counter(each["outcome"][(each["first"] == winner) & (each["second"] == rival)])
    evidence = f"{difference(test, cost)}."
    if test["outcome"] == EQUIVALENT:
        evidence += f" That is within the margin of {cost.margin:g}%: they are equivalent."
    elif test["outcome"] in DECISIVE:
        evidence += f" That is about {test['scope']}."
    if counts:
        evidence += (
            f" On single instances, {winner} is clearly cheaper on {counts[LOWER]} of "
            f"{counts.total()}, and dearer on {counts[HIGHER]}."
        )
    return Verdict({HIGHER: HOLDS, LOWER: CONTRADICTED}.get(test["outcome"], UNCLEAR), evidence)


def stays_within(values: pd.Series, low: float, high: float, what: str) -> Verdict:
    """That a mean over instances lies in a band: its whole 95% interval must."""
    values = values[np.isfinite(values)]
    if len(values) < MIN_PAIRS:
        return untestable(f"It needs at least {MIN_PAIRS} instances, at k = 3 and k = 5.")
    mean, least, most = (figures[0] for figures in mean_interval(values.to_numpy(float)[None]))
    inside, outside = low <= least and most <= high, most < low or high < least
    return Verdict(
        HOLDS if inside else CONTRADICTED if outside else UNCLEAR,
        f"{what}: {mean:.2f} on average over {len(values)} instances "
        f"(95% interval {least:.2f} to {most:.2f}).",
    )


def by_instance(summary: pd.DataFrame, measure: str, **setting: object) -> pd.Series:
    for name, value in setting.items():
        summary = summary[summary[name] == value]
    return summary.groupby("instance")[measure].mean()
