"""Lists the claims of the paper's sections 4 and 5, in our words, and gives each a verdict.

A claim's judge returns a finding for each reading, which is one fair way to interpret the claim.
The p-values of all findings are corrected together before any verdict is given.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from analysis.paper.claims import algorithms, parameters
from analysis.paper.claims.evidence import CONCLUSIONS, evidence_text
from analysis.paper.claims.verdicts import (
    CONTRADICTED,
    HOLDS,
    NO_EFFECT,
    UNTESTABLE,
    Finding,
    Measurement,
    UntestableError,
    combine_verdicts,
    holm_verdicts,
)
from analysis.paper.descriptions import TABLE_SPECS
from analysis.runs.results import Results
from analysis.statistics.contrasts import UNCLEAR

NOT_RUN = "Its sweep is not part of this study."
ON_ONE_READING = "on one reading"


@dataclass(frozen=True)
class Claim:
    """One claim of the paper, with the section that makes it and the table that it rests on."""

    section: str
    table: int
    text: str
    judge: Callable[[Results], list[Finding]]
    """Returns the findings, or raises `UntestableError` if the study's runs cannot test it."""
    extra: str = ""
    """The sweep of ours, beyond the paper's experiments, whose runs bear on it."""
    is_post_hoc: bool = False
    """Whether we chose a reading, a bound or a baseline for it after we had seen runs."""

    def is_in(self, sweeps: Collection[str]) -> bool:
        """Return whether any of these sweeps bears on the claim."""
        own = {table.sweep for table in TABLE_SPECS if table.number == self.table}
        return not {*own, self.extra}.isdisjoint(sweeps)


def _on_c104(table: int, text: str, judge: Callable[..., list[Finding]], *given: Any) -> Claim:
    """Return a claim about a parameter on C104. `given` are the first arguments of its judge."""
    return Claim("4.1", table, text, partial(judge, *given), "power_c104")


def _per_baseline(
    section: str, table: int, text: str, judge: Callable[..., list[Finding]], extra: str = ""
) -> list[Claim]:
    """Return the same claim against LS and against LS-SA. `text` has {} for the name."""
    return [
        Claim(section, table, text.format(name), partial(judge, rival), extra, bool(extra))
        for rival, name in (("ls", "LS"), ("ls_sa", "LS-SA"))
    ]


def _threshold_cost(text: str, name: str, dearer: list[float], cheaper: list[float]) -> Claim:
    """Return the claim that the threshold Ph or Pl costs more at some values than at others."""
    return Claim("4.1", 7, text, partial(parameters.threshold_lowers_cost, name, dearer, cheaper))


def _threshold_spread(text: str, name: str, wider: float, narrower: float) -> Claim:
    """Return the claim that costs vary more at one value of Ph or Pl than at another."""
    judge = partial(parameters.threshold_lowers_spread, name, wider, narrower)
    return Claim("4.1", 7, text, judge, "power_thresholds")


CLAIMS = (
    Claim(
        "4.1",
        3,
        "Of C101 to C109, C104 is the most sensitive to the parameters.",
        parameters.c104_is_most_sensitive,
        "power_instances",
    ),
    _on_c104(3, "no_impr = 10 is best.", parameters.is_cheapest, "no_impr"),
    _on_c104(3, "no_impr = 10 is the steadiest.", parameters.is_steadiest, "no_impr"),
    _on_c104(4, "No removal, rand = 0, is worst.", parameters.no_removal_is_dearest),
    _on_c104(4, "No removal is the least steady.", parameters.no_removal_is_least_steady),
    Claim(
        "4.1",
        4,
        "rand = 0.1 is best: cost rises with rand above it.",
        parameters.rand_raises_cost,
        "power_c104",
        is_post_hoc=True,
    ),
    Claim(
        "4.1",
        4,
        "The spread rises with rand above 0.1.",
        partial(parameters.is_steadiest, "rand"),
        "power_c104",
        is_post_hoc=True,
    ),
    _on_c104(5, "A tabu length of 20 is best.", parameters.is_cheapest, "tabu_length"),
    _on_c104(5, "A tabu length of 20 is the steadiest.", parameters.is_steadiest, "tabu_length"),
    _on_c104(6, "T0 = 10 with α = 0.999 is best.", parameters.is_cheapest, "t0_alpha"),
    _threshold_cost("Cost rises with Pl.", "pl", [0.9], [0.1]),
    _threshold_spread("The spread rises with Pl.", "pl", 0.9, 0.1),
    _threshold_cost(
        "Ph = 0.3 and 0.5 do better than other values.", "ph", [0.1, 0.7, 0.9], [0.3, 0.5]
    ),
    _threshold_spread("Ph = 0.3 is steadier than 0.5.", "ph", 0.5, 0.3),
    Claim(
        "4.2",
        9,
        "Mixed crews cost less than all-skill ones.",
        algorithms.mixed_beats_all_skill,
        "crews",
        is_post_hoc=True,
    ),
    Claim("4.3.1", 10, "HSATS sometimes beats the known optima.", algorithms.beats_reference_plans),
    *_per_baseline("4.3.1", 10, "HSATS finds shorter plans than {}.", algorithms.shorter_than),
    *_per_baseline(
        "4.3.1", 10, "Without skills, HSATS varies less than {}.", algorithms.steadier_on_length
    ),
    Claim(
        "4.3.2",
        11,
        "The three algorithms take about the same time (within a factor of 1.5).",
        algorithms.times_are_alike,
        "ablation_parts",
        is_post_hoc=True,
    ),
    *_per_baseline(
        "4.3.2, 5",
        11,
        "HSATS finds cheaper plans than {}.",
        algorithms.cheaper_than,
        "ablation_parts",
    ),
    *_per_baseline(
        "4.3.2",
        11,
        "With skills, HSATS varies less than {}.",
        algorithms.steadier_on_cost,
        "ablation_fixed_draw",
    ),
    Claim(
        "4.3.2, 5",
        11,
        "Multi-skilled staff cost less than single-skilled staff.",
        algorithms.multi_beats_single_skill,
        "crews",
        is_post_hoc=True,
    ),
    Claim(
        "4.3.2",
        12,
        "More skills leave the spread as it is (within a quarter).",
        algorithms.skills_keep_spread,
        "ablation_fixed_draw",
        is_post_hoc=True,
    ),
    Claim(
        "4.3.2, 5",
        12,
        "More skills add little time (under 50%, from 7 types to 31).",
        algorithms.skills_keep_time,
        is_post_hoc=True,
    ),
    Claim("4.3.2, 5", 12, "A good plan takes under half a minute.", algorithms.takes_half_a_minute),
)


@dataclass(frozen=True)
class Judgement:
    """A claim with its verdict, and the evidence for that in whole sentences."""

    claim: Claim
    verdict: str
    evidence: str
    measured: Measurement | None = None
    """The main estimate of the claim's first reading, if it could be tested."""
    next_sweep: str = ""
    """The sweep that the study lacks, and that has the runs that this claim needs."""

    @property
    def conclusion(self) -> str:
        """The verdict as it is worded for readers."""
        if self.verdict == NO_EFFECT and not (self.measured and self.measured.paper > 0):
            return "too small to matter"
        words = CONCLUSIONS.get(self.verdict, self.verdict)
        return f"{words} {ON_ONE_READING}" if self.lacks_a_reading else words

    @property
    def lacks_a_reading(self) -> bool:
        """Whether it holds or is contradicted under one reading, while the other was not run."""
        is_decided = self.verdict in (HOLDS, CONTRADICTED)
        return is_decided and self.claim.extra == "ablation_parts" and bool(self.next_sweep)

    @property
    def rests_on_a_later_choice(self) -> bool:
        """Whether the verdict rests on something that we chose after we had seen runs."""
        return self.claim.is_post_hoc and self.verdict != UNTESTABLE

    @property
    def is_run(self) -> bool:
        """Whether the study has a sweep that bears on the claim."""
        return self.evidence != NOT_RUN


def judge_claims(results: Results) -> list[Judgement]:
    """Return the judgement of each claim, in the order of `CLAIMS`."""
    found = [_findings(claim, results) for claim in CLAIMS]
    outcomes = iter(holm_verdicts([f for each in found if isinstance(each, list) for f in each]))
    judgements = []
    for claim, findings in zip(CLAIMS, found, strict=True):
        verdict, evidence, measured = UNTESTABLE, str(findings), None
        if isinstance(findings, list):
            own = [next(outcomes) for _ in findings]
            verdict = combine_verdicts(findings, [outcome.verdict for outcome in own])
            evidence, measured = evidence_text(findings, own, verdict), findings[0].measured
        sweep, advice = _next_sweep(claim, verdict, results.sweeps)
        judgements.append(Judgement(claim, verdict, f"{evidence}{advice}", measured, sweep))
    return judgements


def claims_frame(judgements: list[Judgement]) -> pd.DataFrame:
    """Return the table for claims.csv, with a row for each claim."""
    return pd.DataFrame(
        {
            "table": each.claim.table,
            "claim": each.claim.text,
            "verdict": each.verdict,
            "evidence": each.evidence,
            "section": each.claim.section,
            "after_the_data": each.claim.is_post_hoc,
            "conclusion": each.conclusion,
        }
        for each in judgements
    )


def _findings(claim: Claim, results: Results) -> list[Finding] | str:
    """Return a claim's findings or, if the study cannot test it, the reason as text."""
    try:
        return claim.judge(results) if claim.is_in(results.sweeps) else NOT_RUN
    except UntestableError as reason:
        return str(reason)


def _next_sweep(claim: Claim, verdict: str, sweeps: Collection[str]) -> tuple[str, str]:
    """Return the extra sweep that an open claim needs, and a sentence that advises it, if any."""
    if not claim.extra or claim.extra in sweeps or not claim.is_in(sweeps):
        return "", ""
    sweep = f"sweep={claim.extra.partition('_')[0]}"
    if claim.extra == "ablation_parts":
        return sweep, f" The paper allows two readings of LS and LS-SA, and {sweep} tests both."
    if verdict == UNCLEAR:
        return sweep, f" {sweep} repeats the comparison with more seeds."
    if verdict == UNTESTABLE and claim.extra != "power_c104":
        return sweep, f" {sweep} makes the runs that it needs."
    return "", ""
