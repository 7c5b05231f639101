"""Phrases names, p-values and differences as parts of a sentence."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from analysis.statistics.contrasts import DECISIVE, PERCENTS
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


def margin_text(criterion: Criterion) -> str:
    return f"{criterion.margin:g}{criterion.objective.percent_sign}"


def difference_text(test: dict[Any, Any], criterion: Criterion, with_certainty: bool = True) -> str:
    """Say how a test's first setting compares with its second, as in "ls costs 1.20% more".

    `with_certainty` adds the interval and the p-value in brackets.
    """
    facts, certainty, objective = [], [], criterion.objective
    if failures := test["only_first_failed"]:
        verb = "misses the target" if criterion.is_time else "fails"
        facts.append(f"{verb} in {failures:,} of {test['pairs']:,} pairs where the other does not")
    size, *ends = (test[name] for name in PERCENTS)
    if pd.notna(size):
        change = _change_text(size, test.get("difference", 0.0), criterion)
        facts.append(f"otherwise {change}" if facts else change)
        if pd.notna(ends[0]):
            low, high = sorted(-end if size < 0 else end for end in ends)
            certainty.append(
                f"95% interval {_amount(low, criterion)} to {_amount(high, criterion)}"
            )
    if pd.notna(test["p_holm"]):
        certainty.append(p_text(test["p_holm"]))
    if test["outcome"] in DECISIVE and ends[0] < 0 < ends[1]:
        certainty.append("a close call, as the interval includes 0")
    how_sure = f" ({'; '.join(certainty)})" if certainty and with_certainty else ""
    lacking = "finished run" if objective.is_cost else f"value of {objective.phrase}"
    said = ", and ".join(facts) or f"has no {lacking} to set beside it"
    return f"{test['first']} {said}{how_sure}"


def _amount(size: float, criterion: Criterion) -> str:
    """Format a difference, with its per cent sign if it has one."""
    spec = ".0f" if criterion.is_time else criterion.objective.difference_format
    return f"{size:z{spec}}{criterion.objective.percent_sign}"


def _change_text(size: float, plain: float, criterion: Criterion) -> str:
    """Describe a difference from the tests, which is positive if the first setting is worse.

    `size` is the one that was tested, and `plain` is in the values' own units, or 0 if unknown.
    """
    amount, objective = _amount(abs(size), criterion), criterion.objective
    if criterion.is_time:
        return f"takes {amount} {'less long' if size < 0 else 'longer'}"
    if objective.minimises_cost:
        return f"costs {amount} {'less' if size < 0 else 'more'}"
    if objective.is_relative:
        # A run's seconds or measure may be far from the best, so it matters what 100% stands for.
        amount += " of the best value"
        # Over instances of different sizes, the two means can have opposite signs.
        if plain * size > 0:
            amount = f"{abs(plain):,{objective.value_format}}, or {amount}"
    is_higher = size < 0 if objective.maximise else size >= 0
    return f"is {'higher' if is_higher else 'lower'} by {amount}"
