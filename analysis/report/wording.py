"""Phrases names, p-values and differences as parts of a sentence.

A `test` is one row of a frame of tests, as `readable` returns it. Every per cent in these phrases
is of the setting that follows "than".
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from analysis.statistics.contrasts import (
    DECISIVE,
    PERCENTS,
    is_close_call,
    is_slight,
    of_second,
    with_true_signs,
)
from analysis.statistics.design import Criterion, Design
from analysis.tables.table import FACTOR_FROM, count_text, factor_text

MAX_NAMED = 4
"""A sentence names at most this many settings."""

Test = dict[Any, Any]


def readable(tests: pd.DataFrame, design: Design, criterion: Criterion) -> list[Test]:
    """Return some tests on a criterion as the phrases here need them.

    The sides have the names that readers know, and the differences have their true signs and are
    in per cent of the second side. The outcome `HIGHER` still means that the first is the worse.
    """
    shown = of_second(with_true_signs(design.with_names(tests), criterion))
    marks = {"is_close": is_close_call(shown), "is_slight": is_slight(shown, criterion)}
    return shown.assign(outcome=tests["outcome"].to_numpy(), **marks).to_dict("records")


def join_words(words: Sequence[str], conjunction: str = "and") -> str:
    """Join words as in "a, b and c"."""
    return f" {conjunction} ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def join_names(names: Sequence[str], conjunction: str = "and") -> str:
    """Join settings' names as in "t0=1, 2 and 3", or just count them if they are too many."""
    if len(names) > MAX_NAMED:
        return f"{len(names):,} other settings"
    key = names[0].partition("=")[0] + "="
    if "(" not in key and all(name.startswith(key) and name.count("=") == 1 for name in names):
        names = [names[0], *(name.removeprefix(key) for name in names[1:])]
    return join_words([in_sentence(name) for name in names], conjunction)


def in_sentence(name: str) -> str:
    """Return a setting's name, in brackets if it has a comma that would split the sentence."""
    return f"({name})" if ", " in name.partition("(")[0] else name


def p_text(p: float, name: str = "corrected p") -> str:
    """Describe a p-value, which by default has been corrected for multiple tests."""
    return f"{name} < 0.001" if p < 0.001 else f"{name} = {p:.2g}"


def opening_text(design: Design, primary: Criterion) -> str:
    """Return an answer's first words, such as "On C104" or "Over 6 instances, judged by gain"."""
    instances, only = design.instances, design.run_set.names.value("instance", design.instances[0])
    where = f"On {only}" if len(instances) == 1 else f"Over {len(instances):,} instances"
    return where if primary.name == "cost" else f"{where}, judged by {primary.phrase}"


def sample_text(design: Design) -> str:
    """Say how many runs a comparison rests on, as in "8 seeds on each of 3 instances"."""
    per_block = pd.Series(design.replicate_blocks).value_counts()
    seeds = count_text(per_block.max(), "seed")
    if per_block.min() < per_block.max():
        seeds = f"{per_block.min():,} to {seeds}"
    if len(design.blocks) == 1:
        return seeds
    noun = "instances" if len(design.blocks) == len(design.instances) else "problems"
    return f"{seeds} on each of {len(design.blocks):,} {noun}"


def target_text(design: Design, primary: Criterion) -> str:
    """Return what runs do when they reach the target, as in "reach the best known cost"."""
    cost = design.run_set.cost
    best = (
        f"the best {cost.phrase} found"
        if cost.reference_kind == "study"
        else f"the best known {cost.phrase}"
    )
    if not cost.is_relative:
        return f"reach {best}"
    return f"come within {primary.margin:g}% of {best}" if primary.margin else f"come near {best}"


def difference_text(test: Test, criterion: Criterion, with_certainty: bool = True) -> str:
    """Say how a test's first setting compares with its second, as in "a costs 1.20% more than b".

    `with_certainty` adds the interval and the p-value in brackets.
    """
    certainty = _certainty(test, criterion) if with_certainty else ""
    return f"{in_sentence(test['first'])} {_predicate(test, criterion, True)}{certainty}"


def difference_clause(test: Test, criterion: Criterion) -> str:
    """Say the same after both settings have been named, as in "which costs 1.20% more"."""
    return f"which {_predicate(test, criterion, False)}{_certainty(test, criterion)}"


def _predicate(test: Test, criterion: Criterion, names_second: bool) -> str:
    """Say what a test's first setting does that its second does not: fail, or differ in size."""
    second, objective = in_sentence(test["second"]), criterion.objective
    verb, facts = "misses the target" if criterion.is_time else "fails", []
    if failures := test["only_first_failed"]:
        facts.append(f"{verb} in {count_text(failures, 'run')} where {second} does not")
    if pd.notna(test["percent"]):
        change = change_text(test["percent"], criterion, second if names_second else "")
        facts.append(f"otherwise {change}" if facts else change)
    lacking = "finished run" if objective.is_cost else f"value of {objective.phrase}"
    said = ", and ".join(facts) or f"has no {lacking} to set beside one of {second}"
    if failures := test["only_second_failed"]:
        said += f", apart from {count_text(failures, 'run')} where only {second} {verb}"
    return said


def amount_text(size: float, criterion: Criterion) -> str:
    """Format a difference, with its per cent sign if it has one."""
    if not criterion.objective.is_relative:
        return f"{size:z,{criterion.objective.value_format}}"
    decimals = 3 if 0 < abs(size) < 0.01 else 2 if abs(size) < 10 else 1
    return f"{size:z,.{0 if criterion.is_time else decimals}f}%"


def _is_factor(size: float, criterion: Criterion) -> bool:
    """Return whether a difference is so large that it reads better as a factor."""
    return criterion.objective.is_relative and size >= FACTOR_FROM


def change_text(size: float, criterion: Criterion, base: str) -> str:
    """Describe a difference, as in "costs 1.20% more than b". The `base`, b, may be empty."""
    objective = criterion.objective
    if criterion.is_time and "iterations" in criterion.name:
        verb, more, less, times = "takes", "more iterations", "fewer iterations", "many iterations"
    elif criterion.is_time or objective.column == "seconds":
        verb, more, less, times = "takes", "longer", "less time", "long"
    elif objective.minimises_cost:
        verb, more, less, times = "costs", "more", "less", "much"
    else:
        verb, more, less, times = "scores", "higher", "lower", "high"
    if _is_factor(size, criterion):
        change, link = f"{factor_text(size)} times as {times}", "as"
    else:
        change, link = f"{amount_text(abs(size), criterion)} {less if size < 0 else more}", "than"
    return f"{verb} {change} {link} {base}" if base else f"{verb} {change}"


def _certainty(test: Test, criterion: Criterion) -> str:
    """Give in brackets, after a space, the interval that an outcome rests on, and its p-value."""
    size, low, high = (test[name] for name in PERCENTS)
    parts = []
    if pd.notna(low) and _is_factor(size, criterion):
        parts.append(f"95% interval {factor_text(low)} to {factor_text(high)} times")
    elif pd.notna(low):
        # Positive values cannot fall by more than all of themselves.
        low = max(low, -100) if criterion.objective.is_relative else low
        ends = (amount_text(end, criterion) for end in ((-high, -low) if size < 0 else (low, high)))
        parts.append(f"95% interval {' to '.join(ends)}")
    if pd.notna(test["p_holm"]):
        parts.append(p_text(test["p_holm"], "p"))
    if test["is_slight"]:
        parts.append(f"less than the {criterion.margin:g}% that matters")
    if test["is_close"] and test["outcome"] in DECISIVE:
        parts.append("a close call, as the interval includes 0")
    elif test["is_close"]:
        parts.append("a close call, as the interval leaves out 0 but the test does not confirm it")
    return f" ({'; '.join(parts)})" if parts else ""
