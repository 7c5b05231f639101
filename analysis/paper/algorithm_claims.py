"""Judges sections 4.2, 4.3 and 5: the algorithms and the crews. An instance counts as one pair."""

from collections.abc import Collection, Iterator

import pandas as pd

from analysis.paper.comparable_runs import by_trial, fair_design, require_one_draw, sweep_runs
from analysis.paper.figures import MIXED_UP_ROWS, ROUTE_TOTALS, printed, printed_table
from analysis.paper.verdicts import Estimate, Finding, UntestableError, is_positive, stays_within
from analysis.runs.results import Results
from analysis.statistics.design import Design

PLAIN, HELD = "With no type hold in the baselines", "With the type hold in the baselines too"
SAME_TIME = 1.5
SAME_SPREAD = 25.0
PRINTED_ROUNDING = 0.01
_SETTLED_BY_NAME = ("algorithm", "type_hold", "k", "max_skills", "base_pay")


def _instances() -> list[str]:
    return list(printed("baselines")["instance"])


def _algorithms(results: Results, sweep: str, k: int) -> Design:
    return fair_design(results, sweep_runs(results, sweep), ["algorithm"], _instances(), [k])


def _settings(results: Results, sweep: str, names: list[str], ks: list[int]) -> Design:
    sample = sweep_runs(results, sweep, names)
    if sweep == "ablation_fixed_draw":
        require_one_draw(sample)
    return fair_design(results, sample, ["setting"], _instances(), ks, free=_SETTLED_BY_NAME)


def _means(design: Design, name: str, *needed: str) -> pd.DataFrame:
    return by_trial(design, name, *needed).groupby("instance").mean()


def _cvs(design: Design, *needed: str) -> pd.DataFrame:
    costs = by_trial(design, "cost", *needed).groupby("instance")
    return (100 * costs.std() / costs.mean()).round(6)


def _printed(table: int, measure: str) -> pd.DataFrame:
    cells = printed_table(table)
    sound = cells[~cells["instance"].isin(MIXED_UP_ROWS)] if table == 10 else cells
    return sound.pivot(index="instance", columns="algorithm", values=measure)


def _percent_above(means: pd.DataFrame, first: str, second: str) -> pd.Series:
    return 100 * (means[first] / means[second] - 1)


def _dearer(design: Design, rival: str, table: int, margin: float) -> Finding:
    means = _means(design, "cost", rival, "hsats")
    gain = Estimate.of(_percent_above(means, rival, "hsats"), "instances")
    paper = _percent_above(_printed(table, "mean"), rival.removesuffix("_hold"), "hsats").mean()
    return is_positive(gain, "Its cost against HSATS's", "%", paper, margin)


def _wilder(design: Design, rival: str, table: int) -> Finding:
    cvs, theirs = _cvs(design, rival, "hsats"), 100 * _printed(table, "cv")
    paper = (theirs[rival.removesuffix("_hold")] - theirs["hsats"]).mean()
    gain = Estimate.of(cvs[rival] - cvs["hsats"], "instances")
    return is_positive(gain, "Its C.V. against HSATS's", " points", paper)


def _readings(results: Results, rivals: list[str]) -> Iterator[tuple[str, Design, list[str]]]:
    """The runs with three skills, under each reading of the baselines that the study has."""
    if "total_cost" in results.sweeps:
        yield PLAIN, _algorithms(results, "total_cost", 3), rivals
    else:
        yield PLAIN, _settings(results, "ablation_parts", ["hsats", *rivals], [3]), rivals
    if "ablation_parts" in results.sweeps:
        held = [f"{rival}_hold" for rival in rivals]
        yield HELD, _settings(results, "ablation_parts", ["hsats", *held], [3]), held


def shorter_than(rival: str, results: Results) -> list[Finding]:
    return [_dearer(_algorithms(results, "path_length", 0), rival, 10, results.margin)]


def steadier_on_length(rival: str, results: Results) -> list[Finding]:
    return [_wilder(_algorithms(results, "path_length", 0), rival, 10)]


def cheaper_than(rival: str, results: Results) -> list[Finding]:
    return [
        _dearer(design, name, 11, results.margin).under(reading)
        for reading, design, (name,) in _readings(results, [rival])
    ]


def steadier_on_cost(rival: str, results: Results) -> list[Finding]:
    _need_fixed_draw(results.sweeps)
    findings = []
    for reading, name in ((PLAIN, rival), (HELD, f"{rival}_hold")):
        design = _settings(results, "ablation_fixed_draw", ["hsats", name], [3])
        findings.append(_wilder(design, name, 11).under(reading))
    return findings


def _need_fixed_draw(sweeps: Collection[str]) -> None:
    if "ablation_fixed_draw" not in sweeps:
        raise UntestableError("Across skill draws, the spread is mostly that of the draws.")


def times_are_alike(results: Results) -> list[Finding]:
    findings = []
    for reading, design, rivals in _readings(results, ["ls", "ls_sa"]):
        seconds = _means(design, "seconds", "hsats", *rivals)
        ratio = Estimate.of(seconds[rivals].mean(axis="columns") / seconds["hsats"], "instances")
        what = "The baselines' time over HSATS's"
        findings.append(stays_within(ratio, 1 / SAME_TIME, SAME_TIME, what, "").under(reading))
    return findings


def beats_reference_plans(results: Results) -> list[Finding]:
    costs = by_trial(_algorithms(results, "path_length", 0), "cost", "hsats")["hsats"]
    lengths = printed("baselines").set_index("instance")["table10_path_length"]
    bests = costs.groupby("instance").min()
    shorter = int((bests < lengths[bests.index] - PRINTED_ROUNDING).sum())
    raise UntestableError(
        f"Our best is shorter on {shorter} of {len(bests)} instances. But those plans respect "
        "capacity and use the fewest vehicles, and HSATS does neither: they solve another problem."
    )


def _by_skills(results: Results) -> Design:
    return fair_design(results, sweep_runs(results, "skill_count"), ["k"], _instances(), [3, 4, 5])


def skills_keep_spread(results: Results) -> list[Finding]:
    _need_fixed_draw(results.sweeps)
    cvs = _cvs(_settings(results, "ablation_fixed_draw", ["hsats", "five_skills"], [3, 5]))
    change = 100 * (cvs["five_skills"] - cvs["hsats"]) / (cvs["hsats"].mean() or 1)
    what = "The rise in C.V. from three skills to five, at a fixed draw"
    return [stays_within(Estimate.of(change, "instances"), -SAME_SPREAD, SAME_SPREAD, what, "%")]


def skills_keep_time(results: Results) -> list[Finding]:
    seconds = _means(_by_skills(results), "seconds", "k=3", "k=5")
    ratio = Estimate.of(seconds["k=5"] / seconds["k=3"], "instances")
    return [stays_within(ratio, 0, SAME_TIME, "The time with five skills over three", "")]


def takes_half_a_minute(results: Results) -> list[Finding]:
    longest = _by_skills(results).sample.runs["seconds"].max()
    raise UntestableError(
        f"Our longest run took {longest:.2g} s. But the paper gives no iteration counts, so its "
        "times cannot be checked."
    )


def _crew_saves(results: Results, other: str, paper: float | None) -> list[Finding]:
    if "crews" not in results.sweeps:
        raise UntestableError("It needs a baseline that is optimised for salary too.")
    means = _means(_settings(results, "crews", ["three_skills", other], [0, 3]), "cost")
    saving = Estimate.of(-_percent_above(means, "three_skills", other), "instances")
    what = "The saving, with both crews planned by lns"
    return [is_positive(saving, what, "%", paper, results.margin)]


def mixed_beats_all_skill(results: Results) -> list[Finding]:
    (*_, all_skill_cost), (*_, mixed_cost) = ROUTE_TOTALS[8], ROUTE_TOTALS[9]
    return _crew_saves(results, "all_skills", 100 * (1 - mixed_cost / all_skill_cost))


def multi_beats_single_skill(results: Results) -> list[Finding]:
    return _crew_saves(results, "one_skill", None)
