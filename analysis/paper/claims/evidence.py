"""Puts the findings on a claim into whole sentences.

Each interval is shown at the level at which its verdict was tested, so that the two agree.
"""

from analysis.paper.claims.verdicts import (
    CONTRADICTED,
    HOLDS,
    NO_EFFECT,
    Finding,
    Measurement,
    Outcome,
)
from analysis.report.wording import p_text
from analysis.statistics.contrasts import UNCLEAR

CONCLUSIONS = {NO_EFFECT: "smaller than the paper's", UNCLEAR: "not settled"}
"""The wording for readers of those verdicts whose stored names would mislead."""


def evidence_text(findings: list[Finding], outcomes: list[Outcome], verdict: str) -> str:
    """Return what was measured under each reading of a claim, and what its `verdict` rests on."""
    sentences = list(map(_finding_text, findings, outcomes))
    if verdict == UNCLEAR and len({outcome.verdict for outcome in outcomes}) > 1:
        sentences.append("The readings disagree, but their estimates are too close to tell apart.")
    if findings[0].has_bounds:
        sentences.append("The bound is ours, and we chose it after we had seen runs.")
    return " ".join(sentences)


def _finding_text(finding: Finding, outcome: Outcome) -> str:
    """Describe one finding, under the name of its reading if it has one."""
    grounds = finding.grounds(outcome.verdict)
    sentences = [f"{finding.reading}:" if finding.reading else "", finding.remark]
    if grounds:
        sentences.append(grounds.text(outcome.level))
        if outcome.verdict in (UNCLEAR, NO_EFFECT) and not finding.has_bounds:
            sentences.append(_why_no_difference(grounds, outcome.level))
    sentences.append(_consequence(outcome, grounds))
    return " ".join(filter(None, sentences))


def _why_no_difference(grounds: Measurement, level: float) -> str:
    """Say why a difference does not count although its interval leaves out 0, or return ""."""
    estimate, level = grounds.estimate, level / grounds.chances
    low, high = estimate.interval(level)
    if low <= 0 <= high:
        return ""
    if abs(estimate.mean) <= grounds.margin:
        return (
            f"Our difference is below the margin of {grounds.margin:g}%, under which none counts."
        )
    if estimate.p_ranks >= level:
        return "The interval leaves out 0, but Wilcoxon's rank test does not confirm a difference."
    return "The interval leaves out 0, but a verdict must allow for all that were compared."


def _consequence(outcome: Outcome, grounds: Measurement | None) -> str:
    """Return the sentence that draws a finding's conclusion."""
    if outcome.verdict == UNCLEAR:
        if (
            grounds
            and grounds.estimate.interval(outcome.level / grounds.chances)[1] < grounds.paper
        ):
            return "The interval stops short of that, but leaves room for the opposite effect."
        return "That does not settle the claim."
    if outcome.verdict == NO_EFFECT:
        size = (
            "smaller than the paper's" if grounds and grounds.paper > 0 else "too small to matter"
        )
        return f"So the effect claimed, if there is one, is {size} ({p_text(outcome.p)})."
    verb = {HOLDS: "supports", CONTRADICTED: "contradicts"}[outcome.verdict]
    return f"That {verb} the claim ({p_text(outcome.p)})."
