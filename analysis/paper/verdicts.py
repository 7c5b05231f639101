"""The rules that turn a table's runs into a verdict on a claim. docs/replication.md states them."""

from collections import Counter
from typing import NamedTuple

import pandas as pd

from analysis.statistics import basic as statistics
from analysis.statistics.basic import MIN_PAIRS
from analysis.statistics.comparisons import HIGHER, LOWER, TOO_FEW, UNCLEAR, outcome

HOLDS, CONTRADICTED, UNTESTABLE = "holds", "contradicted", "cannot be tested"


class Verdict(NamedTuple):
    verdict: str
    evidence: str


def untestable(reason: str) -> Verdict:
    return Verdict(UNTESTABLE, reason)


def _standings(tests: pd.DataFrame, setting: str) -> list[tuple[str, str, str]]:
    """For each of a setting's comparisons: the rival, the outcome, and the deciding measure."""
    opposite = {LOWER: HIGHER, HIGHER: LOWER}
    standings: list[tuple[str, str, str]] = []
    for row in tests.to_dict("records"):
        if setting not in (row["first"], row["second"]):
            continue
        rival, result = row["second"], row["outcome"]
        if rival == setting:
            rival, result = row["first"], opposite.get(result, result)
        if row["measure"] == "cost":
            standings.append((rival, result, "cost"))
        elif standings[-1][1] == UNCLEAR and result in opposite:  # it follows its row on cost
            standings[-1] = rival, result, "iterations"
    return standings


def is_extreme(tests: pd.DataFrame, setting: str, side: str) -> Verdict:
    """That a setting is `side` (lower or higher) than every other."""
    standings = [standing for standing in _standings(tests, setting) if standing[1] != TOO_FEW]
    if not standings:
        return untestable(
            f"It needs {setting} and another setting, with {MIN_PAIRS} seeds or more."
        )
    sentences = []
    for result, word in ((LOWER, "Better"), (HIGHER, "Worse")):
        for measure, how in (("cost", "on cost"), ("iterations", "in iterations to the same cost")):
            rivals = [rival for rival, *rest in standings if rest == [result, measure]]
            if rivals:
                named = "; ".join(rivals) if len(rivals) <= 4 else f"{len(rivals)} settings"
                sentences.append(f"{word} {how} than {named}.")
    results = Counter(result for _, result, _ in standings)
    if results[UNCLEAR]:
        sentences.append(f"No clear difference from {results[UNCLEAR]} of {len(standings)} others.")
    against = results[HIGHER if side == LOWER else LOWER]
    verdict = CONTRADICTED if against else UNCLEAR if results[UNCLEAR] else HOLDS
    return Verdict(verdict, " ".join(sentences))


def is_lower(first: pd.Series, second: pd.Series, unit: str, relative: bool = True) -> Verdict:
    """That `first` is lower, by a signed-rank test over the index that the two share."""
    first, second = (side.dropna() for side in (first, second))
    first, second = first.align(second, join="inner")
    if len(first) < MIN_PAIRS:
        return untestable(f"It needs at least {MIN_PAIRS} {unit} on both sides.")
    scale = 100 / second if relative else 100
    test = statistics.paired(first * scale, second * scale)
    result = outcome(test.pairs, test.effect, test.p)
    lower = int(((second - first) * scale > statistics.TIE / 2).sum())
    return Verdict(
        {LOWER: HOLDS, HIGHER: CONTRADICTED}.get(result, UNCLEAR),
        f"Lower in {lower} and equal in {test.ties} of {test.pairs} {unit}. Mean difference "
        f"{test.difference:+.2f}{'%' if relative else ' points'} (95% interval {test.low:+.2f} to "
        f"{test.high:+.2f}), p = {test.p:.2g}.",
    )


def beats(summary: pd.DataFrame, tests: pd.DataFrame, winner: str, rival: str) -> Verdict:
    """That one algorithm is cheaper than another: across instances or, with few, on each."""
    standings = [s for s in _standings(tests, winner) if s[0] == rival and s[1] != TOO_FEW]
    counts = Counter((result, measure) for _, result, measure in standings)
    each = (
        f"Instance by instance: cheaper on {counts[LOWER, 'cost']} and dearer on "
        f"{counts[HIGHER, 'cost']}; at one cost, sooner on {counts[LOWER, 'iterations']} and "
        f"later on {counts[HIGHER, 'iterations']}; unclear on {counts[UNCLEAR, 'cost']}."
    )
    ours, theirs = (by_instance(summary, "mean", algorithm=name) for name in (winner, rival))
    across = is_lower(ours, theirs, "instances")
    if not standings:
        return across
    if ((ours - theirs).abs() > statistics.TIE).sum() >= MIN_PAIRS:
        return Verdict(across.verdict, f"{across.evidence} {each}")
    results = {result for _, result, _ in standings} - {UNCLEAR}
    return Verdict(
        HOLDS if results == {LOWER} else CONTRADICTED if results == {HIGHER} else UNCLEAR, each
    )


def stays_within(values: pd.Series, low: float, high: float, what: str) -> Verdict:
    """That a mean over instances lies in a band: its whole 95% interval must."""
    values = values.dropna()
    interval = statistics.mean_interval(values)
    if interval is None or len(values) < MIN_PAIRS:
        return untestable(f"It needs at least {MIN_PAIRS} instances, at k = 3 and k = 5.")
    inside = low <= interval[0] and interval[1] <= high
    outside = interval[1] < low or high < interval[0]
    return Verdict(
        HOLDS if inside else CONTRADICTED if outside else UNCLEAR,
        f"{what}: {values.mean():.2f} on average over {len(values)} instances "
        f"(95% interval {interval[0]:.2f} to {interval[1]:.2f}).",
    )


def by_instance(summary: pd.DataFrame, measure: str, **setting: object) -> pd.Series:
    for name, value in setting.items():
        summary = summary[summary[name] == value]
    return summary.groupby("instance")[measure].mean()
