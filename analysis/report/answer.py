"""States a table's answer in a few short paragraphs: the finding, its size, and how sure it is.

The leader is the best setting that no other beats. `rivals` has the test of each other setting
(`first`) against the leader (`second`), best first, on the primary criterion, which is usually the
cost. A function that has nothing to say returns an empty string.
"""

from collections import defaultdict
from itertools import compress

import pandas as pd

from analysis.report.grid_answer import grid_findings, parameters_within_algorithms
from analysis.report.wording import (
    Test,
    amount_text,
    difference_clause,
    difference_text,
    in_sentence,
    join_names,
    opening_text,
    p_text,
    readable,
    sample_text,
    target_text,
)
from analysis.runs.objective import DECIMALS
from analysis.statistics.basic import pairs_needed
from analysis.statistics.comparisons import IN_GENERAL, Comparison, num_pairs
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

_PLURALS = {"algorithm": "algorithms", "study": "studies", "setting": "settings"}


def answer(design: Design, comparison: Comparison | None) -> list[str]:
    """Return the paragraphs of a table's answer. `comparison` is None with one setting."""
    if not design.run_set.runs["cost"].count():
        return ["Every run failed, so there is no result. report.html lists the errors."]
    if comparison is None:
        return _only_setting(design)
    primary = comparison.criteria[0]
    tests = comparison.against(comparison.leader, primary)
    if not primary.objective.is_cost:
        # More seeds would not help a setting that gives no value, so only a caution names it.
        tests = tests[~tests["first"].isin(compress(design.labels, design.lacks_objective))]
        if tests.empty or design.lacks_objective[design.labels.index(comparison.leader)]:
            return [
                f"Fewer than two settings gave a value of {primary.phrase}, so nothing can be "
                "compared."
            ]
    rivals = readable(tests, design, primary)
    if design.is_grid and not design.lacks_objective.any():
        return grid_findings(comparison, rivals)
    paragraphs = [
        [
            f"{opening_text(design, primary)}, {_verdict(comparison, rivals)}",
            _identical(comparison),
        ],
        [*parameters_within_algorithms(comparison), _secondary_finding(comparison, tests)],
        [_basis(design, rivals), _generality(design, rivals, primary.objective.maximise)],
    ]
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def _only_setting(design: Design) -> list[str]:
    """Return the answer for a study with nothing to compare: its runs' mean time and value."""
    run_set, objective = design.run_set, design.run_set.objective
    runs, values = run_set.runs, run_set.runs[objective.column].dropna()
    algorithm = run_set.names.value("algorithm", run_set.conditions["algorithm"].iloc[0])
    opening = opening_text(design, design.criteria(0)[0])
    took = f"{count_text(runs['cost'].count(), 'run')} of {runs['seconds'].mean():.2g} s"
    if values.empty:
        found = f"gave no value in {took}."
    else:
        figures = values.mean(), values.max() if objective.maximise else values.min()
        mean, best = (f"{figure:,{objective.value_format}}" for figure in figures)
        noun = f" {objective.phrase}" if objective.is_cost else ""
        found = f"has a mean{noun} of {mean}, over {took}."
        if len(design.blocks) == 1 and len(values) > 1:
            found += f" The best run has {best}."
    if design.has_gaps and objective.reference_kind != "study":
        gap = runs["gap"].mean()
        side = "better" if gap < 0 else "worse"
        size = f"{abs(gap):{objective.difference_format}}{objective.percent_sign}"
        found += f" On average, a run is {size} {side} than the best known {objective.phrase}."
    return [
        f"{opening}, {algorithm} {found}",
        "There is one setting, so nothing is compared. To compare, give a key several values.",
    ]


def _with_outcome(tests: list[Test], *outcomes: str) -> list[Test]:
    return [test for test in tests if test["outcome"] in outcomes]


def _names(tests: list[Test], conjunction: str = "and") -> str:
    """Join the names of the first settings of some tests."""
    return join_names([test["first"] for test in tests], conjunction)


def _with_closest(tests: list[Test], primary: Criterion, conjunction: str) -> str:
    """Name the first settings of some tests, and say how the best of them differs."""
    if len(tests) == 1:
        return f"{_names(tests)}, {difference_clause(tests[0], primary)}"
    return f"{_names(tests, conjunction)}; of those, {difference_text(tests[0], primary)}"


def _verdict(comparison: Comparison, rivals: list[Test]) -> str:
    """Say, after the opening words, whether the leader is the best, beats some, or beats none."""
    primary, leader = comparison.criteria[0], in_sentence(rivals[0]["second"])
    beaten = _with_outcome(rivals, HIGHER)
    if not beaten:
        return _no_winner(comparison, rivals)
    if len(beaten) < len(rivals) or len(rivals) == 1:
        verdict = f"{leader} is better than {_with_closest(beaten, primary, 'and')}."
        return " ".join([verdict, *_not_beaten(comparison, rivals)])
    closest = difference_text(beaten[0], primary)
    worst = difference_text(beaten[-1], primary, with_certainty=False)
    kinds = _PLURALS[_kind(comparison.design)]
    return (
        f"{leader} is the best of the {len(rivals) + 1:,} {kinds}. In second place, {closest}. "
        f"In last place, {worst}."
    )


def _kind(design: Design) -> str:
    """Return what the settings are: "algorithm", "study" or just "setting"."""
    return design.compared[0] if design.compared in (("algorithm",), ("study",)) else "setting"


def _not_beaten(comparison: Comparison, rivals: list[Test]) -> list[str]:
    """Return sentences on the settings that the leader does not beat, although it beats others."""
    primary, leader, sentences = comparison.criteria[0], in_sentence(rivals[0]["second"]), []
    if unclear := _with_outcome(rivals, UNCLEAR, LOWER):
        others = _with_closest(unclear, primary, "or")
        sentences.append(f"But {leader} is not clearly better than {others}.")
    if equivalent := _with_outcome(rivals, EQUIVALENT):
        sentences.append(f"It is as good as {_names(equivalent)}{_within_margin(comparison)}.")
    if too_few := _with_outcome(rivals, TOO_FEW):
        sentences.append(f"There are too few runs to compare it with {_names(too_few, 'or')}.")
    return sentences


def _within_margin(comparison: Comparison) -> str:
    """Return the words that give the margin within which settings are equivalent, if it has one."""
    margin = comparison.criteria[0].margin
    return f", to within {margin:g}% of the best" if margin else ""


def _no_winner(comparison: Comparison, rivals: list[Test]) -> str:
    """Say why the leader beats no other: the settings are alike, or the runs cannot tell."""
    design, primary = comparison.design, comparison.criteria[0]
    leader, outcomes = in_sentence(rivals[0]["second"]), {test["outcome"] for test in rivals}
    subject = f"the choice of {_kind(design)}"
    if len(design.compared) == 1 and design.compared[0] not in _PLURALS:
        subject = design.run_set.names.column(design.compared[0])
    if outcomes == {IDENTICAL}:
        return f"{subject} makes no difference at all: the runs are identical on every seed."
    if outcomes <= set(ALIKE):
        widest = difference_text(_with_outcome(rivals, EQUIVALENT)[-1], primary)
        return (
            f"{subject} makes no difference that matters. All are equally good"
            f"{_within_margin(comparison)}; at most, {widest}."
        )
    if too_few := _with_outcome(rivals, TOO_FEW):
        seeds = too_few[0]["seeds_needed"]
        needed = f"at least {seeds:,.0f}" if seeds > 0 else "more"
        return (
            f"there are too few runs to tell which {_kind(design)} is the best. So far {leader} "
            f"leads, and {difference_text(too_few[0], primary, with_certainty=False)}, but that "
            f"may be chance: a test needs {needed} seeds."
        )
    unclear = _with_outcome(rivals, UNCLEAR, LOWER)
    widest = difference_text(unclear[-1], primary)
    tests = comparison.overall[comparison.overall["measure"] == primary.name]
    if differing := tests["outcome"].isin(DECISIVE).sum():
        return (
            f"no {_kind(design)} is clearly the best. Although {leader} leads, it is not clearly "
            f"better than any other: {widest}. The others differ significantly in "
            f"{count_text(differing, 'pair')}."
        )
    lead = "On average," if len(rivals) == 1 else "No pair differs significantly. At the extremes,"
    ends = pd.Series([abs(t[end]) for t in unclear for end in ("percent_low", "percent_high")])
    verdict = f"{subject} makes no detectable difference. {lead} {widest}."
    if ends.hasnans:
        return verdict
    return f"{verdict} A difference of up to {amount_text(ends.max(), primary)} is not ruled out."


def _identical(comparison: Comparison) -> str:
    """Name the largest group of settings that gave identical runs, unless all of them did."""
    design, by_traces = comparison.design, defaultdict(list)
    values = design.scaled(comparison.criteria[0]).round(DECIMALS) + 0.0
    for name, traces, own in zip(design.names, design.trace_hashes, values, strict=True):
        if (traces < float("inf")).any():
            by_traces[traces.tobytes(), own.tobytes()].append(name)
    if 1 < len(largest := max(by_traces.values(), key=len, default=[])) < len(design.names):
        return f"The runs of {join_names(largest)} are identical on every seed."
    return ""


def _secondary_finding(comparison: Comparison, rivals: pd.DataFrame) -> str:
    """Describe the surest difference on another criterion, such as the time to the target.

    Only the leader and the settings that it does not beat on the primary criterion are considered.
    """
    design, tests = comparison.design, comparison.overall
    contenders = {comparison.leader, *rivals["first"][rivals["outcome"] != HIGHER]}
    tests = tests[tests["first"].isin(contenders) & tests["second"].isin(contenders)]
    for criterion in [each for each in comparison.criteria[1:] if each.can_name_winner]:
        own = tests[tests["measure"] == criterion.name]
        found = pd.concat([own, swap_sides(own, criterion.is_time)]).sort_values("p", kind="stable")
        if rows := _with_outcome(readable(found, design, criterion), HIGHER):
            aspect = criterion.phrase
            if criterion.is_time:
                aspect = f"how soon runs {target_text(design, comparison.criteria[0])}"
            return f"There is a difference in {aspect}: {difference_text(rows[0], criterion)}."
    return ""


def _basis(design: Design, rivals: list[Test]) -> str:
    """Say what tests the answer rests on, unless there were too few runs for any."""
    if {test["outcome"] for test in rivals} <= {TOO_FEW, IDENTICAL}:
        return ""
    if (pairs := num_pairs(design)) == 1:
        return f"This rests on a paired test of {sample_text(design)}."
    return (
        f"This rests on paired tests of {sample_text(design)}, corrected for {pairs:,} comparisons."
    )


def _generality(design: Design, rivals: list[Test], maximise: bool) -> str:
    """Say whether the finding holds for instances in general, or only for those that were run."""
    findings = _with_outcome(rivals, HIGHER) or _with_outcome(rivals, EQUIVALENT)
    if not findings:
        return ""
    if len(design.instances) == 1:
        return "It says nothing about other instances."
    test = next((each for each in findings if each["scope"] != IN_GENERAL), findings[0])
    count, is_general = test["instances"], test["scope"] == IN_GENERAL
    if test["outcome"] == EQUIVALENT:
        return f"It {'holds' if is_general else 'is not shown'} for such instances in general."
    ahead, behind = test["instances_higher"], test["instances_lower"]
    if maximise:
        ahead, behind = behind, ahead
    where = f"{ahead} of the {count} instances and behind on {behind or 'none'}"
    if ahead == count:
        where = "both instances" if count == 2 else f"all {count} instances"
    tally = f"{in_sentence(test['second'])} is ahead of {in_sentence(test['first'])} on {where}"
    if is_general:
        return (
            f"It should hold for similar instances, as {tally} ({p_text(test['p_general'], 'p')})."
        )
    if count < (needed := pairs_needed(num_pairs(design))):
        return f"Here {tally}, but it takes {needed} instances to show that this holds for others."
    return f"It may not hold for other instances, as {tally}."
