"""Phrases names, p-values and differences as parts of a sentence."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from analysis.statistics.contrasts import DECISIVE
from analysis.statistics.design import Criterion

MAX_NAMED = 4
"""A sentence names at most this many settings."""


def join_names(names: Sequence[str]) -> str:
    """Join settings' labels as in "t0=1, 2 and 3", or just count them if they are too many."""
    if len(names) > MAX_NAMED:
        return f"{len(names):,} other settings"
    key = names[0].partition("=")[0] + "="
    if all(name.startswith(key) and name.count("=") == 1 for name in names):
        names = [names[0], *(name.removeprefix(key) for name in names[1:])]
    names = [f"({name})" if ", " in name and len(names) > 1 else name for name in names]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def p_text(p: float) -> str:
    """Describe a p-value that has been corrected for multiple tests."""
    return "corrected p < 0.001" if p < 0.001 else f"corrected p = {p:.2g}"


def difference_text(test: dict[Any, Any], criterion: Criterion, with_certainty: bool = True) -> str:
    """Say how a test's first setting compares with its second, as in "ls costs 1.20% more".

    `with_certainty` adds the interval and the p-value in brackets.
    """
    facts, certainty = [], []
    if failures := test["only_first_failed"]:
        verb = "misses the target" if criterion.is_time else "fails"
        facts.append(f"{verb} in {failures:,} of {test['pairs']:,} pairs where the other does not")
    if pd.notna(size := test["percent"]):
        digits = 0 if criterion.is_time else 2
        sign = -1 if size < 0 else 1
        if criterion.is_time:
            change = f"takes {abs(size):.0f}% {'less long' if size < 0 else 'longer'}"
        else:
            change = f"costs {abs(size):.2f}% {'less' if size < 0 else 'more'}"
        facts.append(f"otherwise {change}" if facts else change)
        if pd.notna(test["percent_low"]):
            low, high = sorted(sign * test[end] for end in ("percent_low", "percent_high"))
            certainty.append(f"95% interval {low:z.{digits}f}% to {high:z.{digits}f}%")
    if pd.notna(test["p_holm"]):
        certainty.append(p_text(test["p_holm"]))
    if test["outcome"] in DECISIVE and test["percent_low"] < 0 < test["percent_high"]:
        certainty.append("a close call, as the interval includes 0")
    how_sure = f" ({'; '.join(certainty)})" if certainty and with_certainty else ""
    said = ", and ".join(facts) or "has no finished run to set beside it"
    return f"{test['first']} {said}{how_sure}"
