"""Judges the claims of the paper's sections 4.2, 4.3 and 5, on its algorithms and on skills.

Each public function judges one claim and returns a finding for each reading (fair interpretation)
of it, or raises `UntestableError`. Each instance's mean counts as one observation. A `rival` is one
of HSATS's two baselines, "ls" or "ls_sa". The paper does not say whether they have HSATS's type
hold, which keeps a route's new technician type for some rounds, so there are two readings of them.
C.V. is the coefficient of variation of the cost over seeds.
"""

import math
from collections.abc import Iterator

import pandas as pd

from analysis.paper.claims.verdicts import (
    CV_POINTS,
    EXTRA_COST,
    SAVING,
    Estimate,
    Finding,
    Measurement,
    Scale,
    UntestableError,
    judge_positive,
    judge_within,
)
from analysis.paper.comparable_runs import by_replicate, claim_design, require_one_draw, sweep_runs
from analysis.paper.printed import (
    ALGORITHM_NAMES,
    MIXED_UP_ROWS,
    ROUTE_TOTALS,
    printed,
    printed_table,
)
from analysis.runs.results import Results
from analysis.statistics.design import Design

WITHOUT_HOLD = "If LS and LS-SA lack the rule that holds a new technician type"
WITH_HOLD = "If they have that rule too"
MAX_TIME_RATIO = 1.5
"""Running times count as about equal within this factor."""
MAX_CV_CHANGE = 25.0
"""The C.V. counts as unchanged within this many per cent of itself."""
PRINTED_ROUNDING = 0.01
"""One of our plans counts as shorter than a printed one only by more than this."""
_TIMES = Scale(" times")
_INSTANCES = list(printed("baselines")["instance"])
"""The names of the paper's 18 instances."""
_SET_BY_SETTING = ("algorithm", "type_hold", "k", "max_skills", "base_pay")
"""The columns in which the named settings of our extra sweeps may differ from the paper."""


def _by_algorithm(results: Results, sweep: str, k: int) -> Design:
    """Arrange a sweep's runs, which must have `k` skills, to compare its algorithms."""
    return claim_design(results, sweep_runs(results, sweep), ["algorithm"], _INSTANCES, [k])


def _by_setting(results: Results, sweep: str, names: list[str], ks: list[int]) -> Design:
    """Arrange some named settings of an extra sweep, run with `ks` skills, to compare them."""
    fixes_draw = sweep == "ablation_fixed_draw"
    if fixes_draw and sweep not in results.sweeps:
        raise UntestableError("Each run drew its own skills, so the spread is mostly the draws'.")
    run_set = sweep_runs(results, sweep, names)
    if fixes_draw:
        require_one_draw(run_set)
    return claim_design(results, run_set, ["setting"], _INSTANCES, ks, free=_SET_BY_SETTING)


def _means(design: Design, name: str, *needed: str) -> pd.DataFrame:
    """Return the mean of the runs' column `name`, by instance and setting.

    The settings labelled `needed` must be among them.
    """
    return by_replicate(design, name, *needed).groupby("instance").mean()


def _cvs(design: Design, *needed: str) -> pd.DataFrame:
    """Return the C.V. in per cent, by instance and setting. The `needed` settings must exist."""
    costs = by_replicate(design, "cost", *needed).groupby("instance")
    return (100 * costs.std() / costs.mean()).round(6)


def _paper_figures(table: int, column: str) -> pd.DataFrame:
    """Return a printed table's statistic by instance and algorithm, without the mixed-up rows."""
    rows = printed_table(table)
    sound = rows[~rows["instance"].isin(MIXED_UP_ROWS)] if table == 10 else rows
    return sound.pivot(index="instance", columns="algorithm", values=column)


def _percent_above(means: pd.DataFrame, first: str, second: str) -> pd.Series:
    """Return for each instance the per cent by which the setting `first` exceeds `second`."""
    return 100 * (means[first] / means[second] - 1)


def _judge_cost(design: Design, rival: str, table: int, margin: float) -> Finding:
    """Judge that a rival costs more than HSATS, as it does in the paper's table of this number."""
    means = _means(design, "cost", rival, "hsats")
    gain = Estimate.of(_percent_above(means, rival, "hsats"), "instances")
    plain = rival.removesuffix("_hold")
    paper = _percent_above(_paper_figures(table, "mean"), plain, "hsats").mean()
    sentence = f"{ALGORITHM_NAMES[plain]} costs {{}} than HSATS"
    return judge_positive(Measurement(gain, sentence, EXTRA_COST, paper, margin))


def _judge_spread(design: Design, rival: str, table: int) -> Finding:
    """Judge that a rival has a higher C.V. than HSATS, as it does in this table of the paper."""
    cvs, theirs = _cvs(design, rival, "hsats"), 100 * _paper_figures(table, "cv")
    plain = rival.removesuffix("_hold")
    paper = (theirs[plain] - theirs["hsats"]).mean()
    gain = Estimate.of(cvs[rival] - cvs["hsats"], "instances")
    sentence = (
        f"The coefficient of variation of {ALGORITHM_NAMES[plain]}, in per cent, is {{}} than that "
        "of HSATS"
    )
    return judge_positive(Measurement(gain, sentence, CV_POINTS, paper))


def _readings(results: Results, rivals: list[str]) -> Iterator[tuple[str, Design, list[str]]]:
    """Yield each reading of the baselines that the study has runs for, with three skills.

    Each comes as its name, its runs, and the labels that the rivals have among those runs.
    """
    if "total_cost" in results.sweeps:
        yield WITHOUT_HOLD, _by_algorithm(results, "total_cost", 3), rivals
    else:
        design = _by_setting(results, "ablation_parts", ["hsats", *rivals], [3])
        yield WITHOUT_HOLD, design, rivals
    if "ablation_parts" in results.sweeps:
        held = [f"{rival}_hold" for rival in rivals]
        yield WITH_HOLD, _by_setting(results, "ablation_parts", ["hsats", *held], [3]), held


def shorter_than(rival: str, results: Results) -> list[Finding]:
    """Judge that HSATS finds shorter plans than a rival, without skills."""
    return [_judge_cost(_by_algorithm(results, "path_length", 0), rival, 10, results.margin)]


def steadier_on_length(rival: str, results: Results) -> list[Finding]:
    """Judge that HSATS's path length varies less than a rival's, without skills."""
    return [_judge_spread(_by_algorithm(results, "path_length", 0), rival, 10)]


def cheaper_than(rival: str, results: Results) -> list[Finding]:
    """Judge that HSATS finds cheaper plans than a rival, with three skills."""
    return [
        _judge_cost(design, name, 11, results.margin).with_reading(reading)
        for reading, design, (name,) in _readings(results, [rival])
    ]


def steadier_on_cost(rival: str, results: Results) -> list[Finding]:
    """Judge that HSATS's total cost varies less than a rival's, at one fixed draw of skills."""
    findings = []
    for reading, name in ((WITHOUT_HOLD, rival), (WITH_HOLD, f"{rival}_hold")):
        design = _by_setting(results, "ablation_fixed_draw", ["hsats", name], [3])
        findings.append(_judge_spread(design, name, 11).with_reading(reading))
    return findings


def times_are_alike(results: Results) -> list[Finding]:
    """Judge that the two baselines take about as long as HSATS."""
    findings = []
    for reading, design, rivals in _readings(results, ["ls", "ls_sa"]):
        seconds = _means(design, "seconds", "hsats", *rivals)
        ratio = Estimate.of(seconds[rivals].mean(axis="columns") / seconds["hsats"], "instances")
        measured = Measurement(ratio, "LS and LS-SA take {} as long as HSATS", _TIMES)
        finding = judge_within(measured, 1 / MAX_TIME_RATIO, MAX_TIME_RATIO)
        findings.append(finding.with_reading(reading))
    return findings


def beats_reference_plans(results: Results) -> list[Finding]:
    """Raise `UntestableError` to say why "HSATS beats the known optima" cannot be tested."""
    costs = by_replicate(_by_algorithm(results, "path_length", 0), "cost", "hsats")["hsats"]
    lengths = printed("baselines").set_index("instance")["known_length"]
    bests = costs.groupby("instance").min()
    shorter = int((bests < lengths[bests.index] - PRINTED_ROUNDING).sum())
    raise UntestableError(
        f"Our best plan is shorter than the paper's reference plan on "
        f"{shorter} of {len(bests)} instances. But those plans respect capacity and use the fewest "
        "vehicles, and HSATS does neither: they solve another problem."
    )


def _by_skills(results: Results) -> Design:
    """Arrange the runs of Table 12 to compare three, four and five skills."""
    return claim_design(results, sweep_runs(results, "skill_count"), ["k"], _INSTANCES, [3, 4, 5])


def skills_keep_spread(results: Results) -> list[Finding]:
    """Judge that the C.V. is about the same with five skills as with three."""
    cvs = _cvs(_by_setting(results, "ablation_fixed_draw", ["hsats", "five_skills"], [3, 5]))
    change = 100 * (cvs["five_skills"] - cvs["hsats"]) / (cvs["hsats"].mean() or 1)
    rise = Estimate.of(change, "instances")
    sentence = "On one draw of skills, the coefficient of variation is {} with five than with three"
    measured = Measurement(rise, sentence, Scale("%", "higher", "lower"))
    return [judge_within(measured, -MAX_CV_CHANGE, MAX_CV_CHANGE)]


def skills_keep_time(results: Results) -> list[Finding]:
    """Judge that runs with five skills take little longer than runs with three."""
    seconds = _means(_by_skills(results), "seconds", "k=3", "k=5")
    ratio = Estimate.of(seconds["k=5"] / seconds["k=3"], "instances")
    measured = Measurement(ratio, "A run with five skills takes {} as long as with three", _TIMES)
    return [judge_within(measured, 0, MAX_TIME_RATIO)]


def takes_half_a_minute(results: Results) -> list[Finding]:
    """Explain, by raising `UntestableError`, why the paper's running times cannot be tested."""
    longest = _by_skills(results).run_set.runs["seconds"].max()
    raise UntestableError(
        f"Our longest run took {longest:.2g} s. But the paper gives no iteration counts, so its "
        "times cannot be checked."
    )


def _judge_saving(results: Results, other: str, crew: str, paper: float) -> list[Finding]:
    """Judge that a free choice among three skills costs less than the `other` setting.

    `crew` describes that setting. `paper` is the saving in per cent that the paper reports, or NaN.
    """
    if "crews" not in results.sweeps:
        raise UntestableError("It needs a baseline that is optimised for salary too.")
    means = _means(_by_setting(results, "crews", ["three_skills", other], [0, 3]), "cost")
    saving = Estimate.of(-_percent_above(means, "three_skills", other), "instances")
    sentence = f"With both planned by our solver lns, a mixed crew costs {{}} than {crew}"
    return [judge_positive(Measurement(saving, sentence, SAVING, paper, results.margin))]


def mixed_beats_all_skill(results: Results) -> list[Finding]:
    """Judge that a mix of technician types costs less than giving everyone all three skills."""
    (*_, all_skill_cost), (*_, mixed_cost) = ROUTE_TOTALS[8], ROUTE_TOTALS[9]
    saving = 100 * (1 - mixed_cost / all_skill_cost)
    return _judge_saving(results, "all_skills", "one in which everyone has every skill", saving)


def multi_beats_single_skill(results: Results) -> list[Finding]:
    """Judge that multi-skilled technicians cost less than single-skilled ones."""
    return _judge_saving(results, "one_skill", "one in which everyone has one skill", math.nan)
