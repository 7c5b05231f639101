"""The claims of the paper's section 4, in our words, each with the rule that judges it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from analysis.paper import verdicts
from analysis.paper.figures import ALL_SKILL_SALARY, printed
from analysis.paper.likeness import like_the_paper
from analysis.paper.verdicts import Verdict, by_instance, untestable
from analysis.runs.results import Results
from analysis.statistics.contrasts import HIGHER, LOWER, UNCLEAR
from analysis.tables.table import Section

NOT_RUN = "Its sweep is not part of this study."


@dataclass(frozen=True)
class Claim:
    table: int
    text: str
    judge: Callable[[Section, Results], Verdict]


def _extreme(setting: str, side: str, section: Section, _: Results) -> Verdict:
    return verdicts.is_extreme(section.comparison, setting, side)


def _pl_raises_cost(section: Section, results: Results) -> Verdict:
    runs = results.of_sweep("ph_pl").joined("pl")
    by_seed = runs.groupby(["pl", "seed"])["cost"].mean()
    lowest, highest = runs["pl"].min(), runs["pl"].max()
    if lowest == highest:
        return untestable("It needs two values of Pl.")
    verdict, evidence = verdicts.is_lower(by_seed[lowest], by_seed[highest], "seeds")
    return Verdict(verdict, f"Pl = {lowest:g} against Pl = {highest:g}, over all Ph. {evidence}")


def _example_saves(section: Section, results: Results) -> Verdict:
    runs = results.of_sweep("example").joined("k")
    all_skill = runs["distance"] + ALL_SKILL_SALARY * runs["technicians"]
    mixed, plain = (
        costs[runs["k"] == k].groupby(runs["seed"]).mean()
        for k, costs in ((3, runs["cost"]), (0, all_skill))
    )
    return verdicts.is_lower(mixed, plain, "seeds")


def _beats(rival: str, section: Section, _: Results) -> Verdict:
    return verdicts.beats(section.comparison, "hsats", rival)


def _steadier(rival: str, section: Section, _: Results) -> Verdict:
    ours, theirs = (by_instance(section.table.tidy, "cv", algorithm=a) for a in ("hsats", rival))
    return verdicts.is_lower(ours, theirs, "instances", relative=False)


def _crews_save(section: Section, _: Results) -> Verdict:
    own = partial(by_instance, section.table.tidy, algorithm="hsats")
    published = verdicts.is_lower(own("mean"), own("non_multi_skill"), "instances")
    fair = verdicts.is_lower(own("mean"), own("like_for_like"), "instances")
    evidence = f"Against the paper's baseline: {published.evidence}"
    if fair.verdict == verdicts.UNTESTABLE:
        return Verdict(published.verdict, evidence)
    return Verdict(
        fair.verdict if fair.verdict == published.verdict else UNCLEAR,
        f"Like for like: {fair.evidence} {evidence} Neither baseline was optimised for salary.",
    )


def _at_3_and_5(section: Section, measure: str) -> list[pd.Series]:
    return [by_instance(section.table.tidy, measure, k=k) for k in (3, 5)]


def _k_keeps_spread(section: Section, _: Results) -> Verdict:
    three, five = _at_3_and_5(section, "cv")
    return verdicts.stays_within(100 * (five - three), -1, 1, "Change in C.V., in points")


def _k_keeps_time(section: Section, _: Results) -> Verdict:
    three, five = _at_3_and_5(section, "seconds")
    return verdicts.stays_within(five / three, 0, 1.5, "Time at k = 5 over time at k = 3")


def _k_raises_cost(section: Section, _: Results) -> Verdict:
    three, five = _at_3_and_5(section, "mean")
    verdict, evidence = verdicts.is_lower(three, five, "instances")
    return Verdict(verdict, f"k = 3 against k = 5. {evidence}")


def _algorithm_claims(table: int, better: str) -> list[Claim]:
    rivals = {"ls": "LS", "ls_sa": "LS-SA"}
    return [
        *(
            Claim(table, f"HSATS finds {better} plans than {n}.", partial(_beats, r))
            for r, n in rivals.items()
        ),
        *(
            Claim(table, f"HSATS varies less than {n}.", partial(_steadier, r))
            for r, n in rivals.items()
        ),
    ]


CLAIMS = (
    Claim(3, "no_impr = 10 is best.", partial(_extreme, "no_impr=10", LOWER)),
    Claim(4, "rand = 0.1 is best.", partial(_extreme, "rand=0.1", LOWER)),
    Claim(4, "No removal, rand = 0, is worst.", partial(_extreme, "rand=0", HIGHER)),
    Claim(5, "A tabu length of 20 is best.", partial(_extreme, "tabu_length=20", LOWER)),
    Claim(6, "T0 = 10 with α = 0.999 is best.", partial(_extreme, "t0=10, alpha=0.999", LOWER)),
    Claim(7, "Ph = 0.3 with Pl = 0.1 is best.", partial(_extreme, "ph=0.3, pl=0.1", LOWER)),
    Claim(7, "Cost rises with Pl.", _pl_raises_cost),
    Claim(9, "On C105, a mixed crew costs less than an all-skill one.", _example_saves),
    *_algorithm_claims(10, "shorter"),
    *_algorithm_claims(11, "cheaper"),
    Claim(11, "Mixed crews cost less than all-skill ones.", _crews_save),
    Claim(12, "More skills leave the spread as it is (C.V. within one point).", _k_keeps_spread),
    Claim(12, "More skills add little time (under 50%, from 7 types to 31).", _k_keeps_time),
    Claim(12, "More skills cost more.", _k_raises_cost),
)


def judge_claims(sections: dict[str, Section], results: Results) -> pd.DataFrame:
    """Each claim with its table, verdict and evidence."""
    rows = []
    for claim in CLAIMS:
        section = sections.get(f"table{claim.table}")
        obstacle = NOT_RUN if section is None else _obstacle(claim, section, results)
        verdict = untestable(obstacle) if obstacle or not section else claim.judge(section, results)
        rows.append({"table": claim.table, "claim": claim.text} | verdict._asdict())
    return pd.DataFrame(rows)


def _obstacle(claim: Claim, section: Section, results: Results) -> str:
    """Why these runs say nothing about the paper's claim, if that is so."""
    design, cells = section.design, printed("cells")
    runs = design.sample.cells if design else results.of_sweep("example").cells
    if runs["instance"].isin(results.stand_ins).any():
        return "The runs are on made-up stand-ins, not on Solomon's instances."
    cells = cells[cells["table"] == claim.table]
    instances, ks = ({"C105"}, {3}) if cells.empty else (set(cells["instance"]), set(cells["k"]))
    swept = design.compared if design else ()
    if not (like_the_paper(results, runs, swept).all() and set(runs["instance"]) <= instances):
        return "The runs have other instances, rules or parameters than the paper's."
    if not ks & set(runs["k"]) or "hsats" not in set(runs["algorithm"]):
        return "The runs have another number of skills, or another algorithm, than the paper's."
    if others := design and design.within[1:]:
        return f"The study also varies {', '.join(others)}, which the paper held fixed."
    return ""
