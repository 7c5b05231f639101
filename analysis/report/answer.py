"""States a table's answer in two or three sentences: what won, by how much, and how surely.

The leader is the best setting that no other beats. `rivals` is a frame that tests each other
setting (`first`) against the leader (`second`), best first, on the primary criterion, which is
usually the cost. A function that has nothing to say returns an empty string.
"""

from collections import defaultdict
from itertools import compress, islice
from typing import Any

import pandas as pd

from analysis.report.wording import difference_text, join_names, margin_text, p_text
from analysis.runs.objective import DECIMALS
from analysis.statistics.basic import MIN_PAIRS
from analysis.statistics.comparisons import IN_GENERAL, Comparison
from analysis.statistics.contrasts import (
    ALIKE,
    DECISIVE,
    EQUIVALENT,
    HIGHER,
    IDENTICAL,
    LOWER,
    TOO_FEW,
    UNCLEAR,
    swap_sides,
)
from analysis.statistics.design import Criterion, Design
from analysis.tables.table import count_text

MAX_SENTENCES = 3


def answer(design: Design, comparison: Comparison | None) -> list[str]:
    """Return the sentences that state a table's findings. `comparison` is None with one setting."""
    if comparison is None:
        return _only_setting(design)
    primary = comparison.criteria[0]
    rivals = comparison.against(comparison.leader, primary)
    if not primary.objective.is_cost:
        # More seeds would not help a setting that gives no value, so only a caution names it.
        rivals = rivals[~rivals["first"].isin(compress(design.labels, design.lacks_objective))]
        if rivals.empty or design.lacks_objective[design.labels.index(comparison.leader)]:
            return [
                f"{_on_instances(design)}, nothing can be compared: fewer than two settings gave "
                f"a value of {primary.phrase}."
            ]
    verdict = f"{_on_instances(design)}, {_verdict(comparison.leader, rivals, primary)}"
    if comparison.effects.empty:
        sentences = [verdict, _secondary_finding(comparison, rivals), _generality(design, rivals)]
        sentences = [*islice(filter(None, sentences), 2), _no_difference(comparison, rivals)]
    else:
        sentences = [_effects_found(comparison), verdict, _effects_not_found(comparison)]
        sentences.append(_generality(design, rivals))
    sentences = [*filter(None, sentences)][:MAX_SENTENCES]
    return sentences if len(sentences) > 1 else [*sentences, _scope_warning(design)]


def _on_instances(design: Design) -> str:
    """Return a sentence's opening, such as "On C104" or "Over 18 instances"."""
    instances = design.instances
    return f"On {instances[0]}" if len(instances) == 1 else f"Over {len(instances):,} instances"


def _scope_warning(design: Design) -> str:
    """Return the sentence that warns against generalising to instances that were not run."""
    count = len(design.instances)
    return f"This says nothing about {'other instances' if count == 1 else 'instances not run'}."


def _only_setting(design: Design) -> list[str]:
    """Return the answer for a study with nothing to compare: its runs' mean time and value."""
    runs, algorithm = design.run_set.runs, design.run_set.conditions["algorithm"].iloc[0]
    found = f"every run of {algorithm} failed"
    if finished := runs["cost"].count():
        found = (
            f"{count_text(finished, 'run')} of {algorithm} took {runs['seconds'].mean():.2g} s "
            f"each, {_mean_and_best(design)}"
        )
    return [
        f"{_on_instances(design)}, {found}.",
        "There is one setting, so nothing is compared: give a key several values for that.",
    ]


def _mean_and_best(design: Design) -> str:
    """Return the clause that gives the objective's mean and, if there is one block, its best."""
    objective = design.run_set.objective
    values = design.run_set.runs[objective.column].dropna()
    if values.empty:
        return f"but gave no value of {objective.phrase}"
    figures = values.mean(), values.max() if objective.maximise else values.min()
    mean, best = (f"{figure:,{objective.value_format}}" for figure in figures)
    clauses = [f"with a mean of {mean} in {objective.phrase}", f"the best has {best}"]
    if objective.is_cost:
        verb = "has" if objective.maximise else "costs"
        clauses = [f"at a mean {objective.phrase} of {mean}", f"the best {verb} {best}"]
    return ", and ".join(clauses) if len(design.blocks) == 1 else clauses[0]


def _with_outcome(tests: pd.DataFrame, *outcomes: str) -> list[dict[Any, Any]]:
    """Return the tests that have one of these outcomes, as dictionaries."""
    return tests[tests["outcome"].isin(outcomes)].to_dict("records")


def _verdict(leader: str, rivals: pd.DataFrame, primary: Criterion) -> str:
    """Return the clause that says whether the leader wins, beats some, ties, or lacks runs."""
    on = "" if primary.name == "cost" else f" on {primary.phrase}"
    beaten, outcomes = _with_outcome(rivals, HIGHER), set(rivals["outcome"])
    if outcomes == {HIGHER}:
        row = beaten[0]
        subject = f"the runner-up, {row['first']}," if len(rivals) > 1 else row["first"]
        return f"{leader} wins{on}: {difference_text(row | {'first': subject}, primary)}."
    if beaten:
        rest = rivals["first"][rivals["outcome"] != HIGHER]
        return (
            f"{leader} leads{on} and beats {join_names([row['first'] for row in beaten])}, but not "
            f"{join_names(list(rest))}: {difference_text(beaten[0], primary)}."
        )
    if outcomes == {IDENTICAL}:
        return "no setting wins: all give the same traces, so what they differ in never acted."
    if outcomes <= set(ALIKE):
        last = _with_outcome(rivals, EQUIVALENT)[-1]
        return (
            f"no setting wins{on}: all are equivalent to {leader}, within the margin of "
            f"{margin_text(primary)}; {difference_text(last, primary)}."
        )
    if TOO_FEW in outcomes:
        row = _with_outcome(rivals, TOO_FEW)[0]
        needed = f"; that takes {row['seeds_needed']:,.0f} seeds" if row["seeds_needed"] > 0 else ""
        return (
            f"there are too few runs to name a winner: {leader} leads{on}, and "
            f"{difference_text(row, primary, with_certainty=False)}, but no test on "
            f"{count_text(row['pairs'], 'pair')} could reach 5%{needed}."
        )
    how_much = difference_text(_with_outcome(rivals, UNCLEAR, LOWER)[-1], primary)
    return f"no setting wins{on}: {leader} leads, but beats no other; {how_much}."


def _secondary_finding(comparison: Comparison, rivals: pd.DataFrame) -> str:
    """Describe the surest difference on another criterion, such as the time to the target.

    Only the leader and the settings that it does not beat on the primary criterion are considered.
    """
    contenders = {comparison.leader, *rivals["first"][rivals["outcome"] != HIGHER]}
    tests = comparison.overall
    tests = tests[tests["first"].isin(contenders) & tests["second"].isin(contenders)]
    for criterion in [each for each in comparison.criteria[1:] if each.can_name_winner]:
        own = tests[tests["measure"] == criterion.name]
        found = pd.concat([own, swap_sides(own, criterion.is_time)]).sort_values("p", kind="stable")
        if rows := _with_outcome(found, HIGHER):
            others = f"; {len(rows)} pairs of settings differ in this" if len(rows) > 1 else ""
            return (
                f"On {criterion.phrase}, {rows[0]['second']} is ahead: "
                f"{difference_text(rows[0], criterion)}{others}."
            )
    return ""


def _generality(design: Design, rivals: pd.DataFrame) -> str:
    """Say whether the finding holds for instances in general, or only for those that were run."""
    findings = _with_outcome(rivals, HIGHER) or _with_outcome(rivals, EQUIVALENT)
    if not findings or len(design.instances) == 1:
        return ""
    row = next((row for row in findings if row["scope"] != IN_GENERAL), findings[0])
    tally = (
        f"{row['second']} is ahead of {row['first']} on {row['instances_higher']} of the "
        f"{row['instances']}, and behind on {row['instances_lower']}"
    )
    if row["scope"] == IN_GENERAL:
        sure = f" ({p_text(row['p_general'])})" if row["outcome"] == HIGHER else ""
        return f"That holds for such instances in general: {tally}{sure}."
    if row["instances"] < MIN_PAIRS:
        reason = f"as a general finding needs {MIN_PAIRS}"
        return f"That is about these instances only, {reason}: {tally}."
    return f"That is about these instances only, and is not shown in general: {tally}."


def _no_difference(comparison: Comparison, rivals: pd.DataFrame) -> str:
    """Say which settings gave identical runs, and which cannot be told from the leader."""
    design, primary, clauses = comparison.design, comparison.criteria[0], []
    by_traces = defaultdict(list)
    values = design.scaled(primary).round(DECIMALS) + 0.0
    for label, traces, own in zip(design.labels, design.trace_hashes, values, strict=True):
        if (traces < float("inf")).any():
            by_traces[traces.tobytes(), own.tobytes()].append(label)
    if 1 < len(largest := max(by_traces.values(), key=len, default=[])) < len(design.labels):
        clauses.append(f"{join_names(largest)} are identical, with the same traces on every seed")
    equivalent, unclear = _with_outcome(rivals, EQUIVALENT), _with_outcome(rivals, UNCLEAR)
    if equivalent and not set(rivals["outcome"]) <= set(ALIKE):
        names = [row["first"] for row in equivalent]
        clauses.append(f"{_with_verb(names)} within {margin_text(primary)} of {comparison.leader}")
    if unclear:
        seeds = pd.Series([row["seeds_needed"] for row in unclear]).max()
        settle = f", which about {seeds:,.0f} seeds would settle" if seeds > 0 else ""
        names = [row["first"] for row in unclear]
        clauses.append(f"{_with_verb(names)} not distinguishable from {comparison.leader}{settle}")
    return f"{'; '.join(clauses)}." if clauses else ""


def _with_verb(names: list[str]) -> str:
    """Return the names as a sentence's subject, followed by "is" or "are"."""
    return f"{join_names(names)} {'is' if len(names) == 1 else 'are'}"


def _deciding_effects(comparison: Comparison) -> dict[str, tuple[Criterion, dict[Any, Any]]]:
    """Return for each parameter of a grid the criterion to report, with its test.

    That is the criterion on which the parameter most surely acts, or else the primary one.
    """
    criteria = {each.name: each for each in comparison.criteria if each.can_name_winner}
    rows = [row for row in comparison.effects.to_dict("records") if row["measure"] in criteria]
    chosen: dict[str, tuple[Criterion, dict[Any, Any]]] = {}
    for row in sorted(rows, key=lambda row: row["p_holm"] if row["outcome"] in DECISIVE else 1):
        chosen.setdefault(row["parameter"], (criteria[row["measure"]], row))
    return chosen


def _effects_found(comparison: Comparison) -> str:
    """Say which parameters of a grid have a significant effect, and how large it is."""
    clauses = [
        f"{name} affects the {criterion.phrase}: against {row['second']}, the best, "
        f"{difference_text(row, criterion)}"
        for name, (criterion, row) in _deciding_effects(comparison).items()
        if row["outcome"] in DECISIVE
    ]
    return f"{'; '.join(clauses)}." if clauses else ""


def _effects_not_found(comparison: Comparison) -> str:
    """Say which parameters of a grid showed no effect, grouped by the reason."""
    primary = comparison.criteria[0]
    phrases = {
        IDENTICAL: "never acted",
        EQUIVALENT: f"changed the {primary.phrase} by less than {margin_text(primary)}",
        UNCLEAR: "had no effect that these runs can show",
        TOO_FEW: "had too few runs for a test",
    }
    if not primary.objective.is_relative:
        phrases[EQUIVALENT] = f"did not change the mean {primary.phrase}"
    names = defaultdict(list)
    for name, (_, row) in _deciding_effects(comparison).items():
        # A caution names the settings that gave no value, and more runs would not help them.
        if row["pairs"] or not comparison.design.lacks_objective.any():
            names[row["outcome"]].append(name)
    clauses = [f"{join_names(names[key])} {text}" for key, text in phrases.items() if names[key]]
    return f"Taken as a whole, {'; '.join(clauses)}." if clauses else ""
