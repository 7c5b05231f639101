"""States the answer of a grid: which parameters matter, their best values, and by how much.

An effect is the test of one parameter, averaged over the others. Its `first` is the parameter's
worst value, and its `second` the best. A function that has nothing to say returns an empty string.
"""

import pandas as pd

from analysis.report.wording import (
    MAX_NAMED,
    Test,
    change_text,
    difference_text,
    join_names,
    join_words,
    opening_text,
    readable,
    sample_text,
    target_text,
)
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import DECISIVE, EQUIVALENT, HIGHER, IDENTICAL, TOO_FEW, UNCLEAR
from analysis.statistics.design import Criterion
from analysis.statistics.effects import MATTERS, SLIGHT, findings, levels_near_best

_VERBS = {
    MATTERS: ("matters", "matter"),
    SLIGHT: ("has only a slight effect", "have only a slight effect"),
    UNCLEAR: ("has no detectable effect", "have no detectable effect"),
    EQUIVALENT: ("has no effect that matters", "have no effect that matters"),
    IDENTICAL: ("changes no run", "change no run"),
    TOO_FEW: ("has too few runs to be judged", "have too few runs to be judged"),
}
"""What is said of one parameter, and of several, by the finding on them."""


def grid_findings(comparison: Comparison, rivals: list[Test]) -> list[str]:
    """Return the paragraphs of a grid's answer. `rivals` tests each setting against the best."""
    design, primary = comparison.design, comparison.criteria[0]
    effects = _effects(comparison, primary)
    clear = [effect for effect in effects if effect["outcome"] in DECISIVE]
    clear.sort(key=lambda effect: -abs(effect["percent"]))
    found = findings(comparison.effects, primary)
    in_order = [*clear, *(effect for effect in effects if effect["outcome"] not in DECISIVE)]
    clauses = []
    for finding, verbs in _VERBS.items():
        group = [effect for effect in in_order if found[effect["parameter"]] == finding]
        if names := [_parameter(comparison, effect) for effect in group]:
            clauses.append(f"{join_words(names)} {verbs[len(names) > 1]}")
    headline = f"{opening_text(design, primary)}, {'; '.join(clauses)}."
    if best := [effect["second"] for effect in clear]:
        headline += (
            f" The best {'value is' if len(best) == 1 else 'values are'} {join_words(best)}."
        )
    sizes = _sizes(comparison, clear)
    sizes += [_bounds(comparison, effects), *_secondary_effects(comparison, clear)]
    paragraphs = [[headline], sizes, [_best_setting(rivals, clear), _basis(comparison, effects)]]
    return [" ".join(filter(None, sentences)) for sentences in paragraphs if any(sentences)]


def parameters_within_algorithms(comparison: Comparison) -> list[str]:
    """Return a sentence on each parameter that matters, where only some settings have it."""
    primary, parameters = comparison.criteria[0], comparison.design.run_set.parameters
    return [
        f"The parameter {effect['parameter'].rpartition('.')[2]} matters: "
        f"{difference_text(effect, primary)}."
        for effect in _effects(comparison, primary)
        if effect["outcome"] in DECISIVE and effect["parameter"] in parameters
    ]


def _effects(comparison: Comparison, criterion: Criterion) -> list[Test]:
    """Return each parameter's effect on a criterion."""
    effects = comparison.effects
    if effects.empty:
        return []
    return readable(effects[effects["measure"] == criterion.name], comparison.design, criterion)


def _parameter(comparison: Comparison, effect: Test) -> str:
    """Return the name of an effect's parameter in a sentence."""
    name: str = effect["parameter"]
    if name in ("algorithm", "setting", "study"):
        return f"the {name}"
    return comparison.design.run_set.names.column(name)


def _sizes(comparison: Comparison, clear: list[Test]) -> list[str]:
    """Say how much worse each parameter's worst value is than its best, and which come close."""
    design, primary = comparison.design, comparison.criteria[0]
    sizes = [difference_text(effect, primary) for effect in clear]
    sentences = [f"On average, {', and '.join(sizes)}."] if sizes else []
    for effect in clear:
        near = [*map(design.name_of, levels_near_best(design, effect["parameter"], primary))]
        if near:
            others = (
                join_names(near, "or") if len(near) <= MAX_NAMED else f"{len(near)} other values"
            )
            sentences.append(f"The runs cannot tell {effect['second']} from {others}.")
    return sentences


def _bounds(comparison: Comparison, effects: list[Test]) -> str:
    """Say how large the effects that were not detected could be, or what a test would need."""
    primary = comparison.criteria[0]
    seeds = pd.Series([e["seeds_needed"] for e in effects if e["outcome"] == TOO_FEW], dtype=float)
    if seeds.max() > 0:
        return f"A test needs at least {seeds.max():,.0f} seeds."
    unfound = [e for e in effects if e["outcome"] in (UNCLEAR, EQUIVALENT)]
    ends = pd.Series([abs(e[end]) for e in unfound for end in ("percent_low", "percent_high")])
    if ends.empty or ends.hasnans:
        return ""
    names = join_words([_parameter(comparison, effect) for effect in unfound], "or")
    change = change_text(primary.objective.sign * ends.max(), primary, "another")
    return f"At the very most, one value of {names} {change} (95% confidence)."


def _secondary_effects(comparison: Comparison, clear: list[Test]) -> list[str]:
    """Return a sentence on each parameter that matters only on another criterion, such as time."""
    design, said, sentences = comparison.design, {effect["parameter"] for effect in clear}, []
    for criterion in [each for each in comparison.criteria[1:] if each.can_name_winner]:
        aspect = f"the {criterion.phrase}"
        if criterion.is_time:
            aspect = f"how soon runs {target_text(design, comparison.criteria[0])}"
        for effect in _effects(comparison, criterion):
            if effect["outcome"] in DECISIVE and effect["parameter"] not in said:
                said.add(effect["parameter"])
                sentences.append(
                    f"However, {_parameter(comparison, effect)} does change {aspect}: "
                    f"{difference_text(effect, criterion)}."
                )
    return sentences


def _basis(comparison: Comparison, effects: list[Test]) -> str:
    """Say what tests the answer rests on, unless there were too few runs for any."""
    if {effect["outcome"] for effect in effects} <= {TOO_FEW, IDENTICAL}:
        return ""
    return (
        f"This rests on paired tests of {sample_text(comparison.design)}, corrected for "
        f"{len(effects)} parameters. It says nothing about other instances."
    )


def _best_setting(rivals: list[Test], clear: list[Test]) -> str:
    """Name the best combination, unless nothing at all differs. It may show an interaction."""
    beaten = sum(test["outcome"] == HIGHER for test in rivals)
    best = f"The single setting with the best mean is {rivals[0]['second']}"
    if not beaten:
        return f"{best}." if clear else ""
    count = "all" if beaten == len(rivals) else f"{beaten:,} of"
    return f"{best}, which is clearly better than {count} the other {len(rivals):,}."
