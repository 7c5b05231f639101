"""Tests the verdicts on the paper's claims, with made-up runs that force each verdict in turn."""

import random
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.measures.per_run import with_measures
from analysis.paper.budget import BUDGET
from analysis.paper.claims.catalogue import CLAIMS, claims_frame, judge_claims
from analysis.paper.claims.verdicts import (
    EXTRA_COST,
    Estimate,
    Finding,
    Measurement,
    combine_verdicts,
    holm_verdicts,
)
from analysis.runs.results import read_results
from analysis.runs.stored import StoredRuns
from tests.analysis.made_up import INSTANCES, only_section, write_study

pytestmark = pytest.mark.filterwarnings("error")
UNCLEAR, UNTESTABLE, DEPENDS = "not distinguishable", "cannot be tested", "depends on the reading"


def judged_claims(folder, sweep, start, figures, seeds=30, **options):
    """Write and judge a study, and return the rows of the claims whose text begins with `start`.

    `figures` takes a run and a standard normal noise of its own, and returns a cost or some
    columns.
    """

    def columns(run, _):
        found = figures(run, random.Random(str(sorted(run.items()))).gauss())
        return found if isinstance(found, dict) else {"cost": found}

    if sweep.startswith(("path_length", "total_cost", "skill_count")):
        options.setdefault("grid", {"instance": INSTANCES})
    write_study(folder, sweep, columns, seeds, **options)
    claims = claims_frame(judge_claims(with_measures(read_results(StoredRuns(folder)), BUDGET)))
    found = claims[claims["claim"].str.startswith(start)]
    assert len(found)
    return found


def verdicts(*arguments, **options):
    """Return the set of the verdicts that `judged_claims` gives."""
    return set(judged_claims(*arguments, **options)["verdict"])


def is_among(run, setting):
    """Return whether a run has one of the listed values in each column of `setting`."""
    return all(run.get(name) in values for name, values in setting.items())


HSATS = {"algorithm": ["hsats"], "setting": [None, "hsats"]}
CHEAPER = [
    ("no_impr", "no_impr = 10 is best", {"no_impr": [10]}),
    ("rand", "rand = 0.1", {"rand": [0.1]}),
    ("rand", "No removal,", {"rand": [0.1, 0.2]}),
    ("tabu_length", "A tabu length of 20 is best", {"tabu_length": [20]}),
    ("power_c104", "A tabu length of 20 is best", {"tabu_length": [20]}),
    ("t0_alpha", "T0", {"t0": [10], "alpha": [0.999]}),
    ("ph_pl", "Cost rises with Pl", {"pl": [0.1]}),
    ("ph_pl", "Ph = 0.3 and", {"ph": [0.3]}),
    ("path_length", "HSATS finds shorter", HSATS),
    ("total_cost+ablation_parts", "HSATS finds cheaper", HSATS),
    ("crews", "Mixed crews", {"setting": ["three_skills"]}),
    ("crews", "Multi-skilled", {"setting": ["three_skills"]}),
]
"""Claims on cost: a sweep, the start of the claim's text, and the runs said to be cheaper."""
STEADIER = [
    ("no_impr", "no_impr = 10 is the steadiest", {"no_impr": [10]}),
    ("rand", "No removal is", {"rand": [0.1, 0.2]}),
    ("rand", "The spread rises with rand", {"rand": [0.1]}),
    ("tabu_length", "A tabu length of 20 is the steadiest", {"tabu_length": [20]}),
    ("power_thresholds", "The spread rises with Pl", {"pl": [0.1]}),
    ("power_thresholds", "Ph = 0.3 is", {"ph": [0.3]}),
    ("power_instances", "Of C101", {"instance": ["C101", "C102"]}),
    ("path_length", "Without skills", HSATS),
    ("ablation_fixed_draw", "With skills", HSATS),
]
"""Claims on spread: a sweep, the start of the claim's text, and the runs said to vary less."""
BOUNDED = [
    (
        "ablation_parts",
        "The three",
        "seconds",
        {"setting": ["ls", "ls_sa", "ls_hold", "ls_sa_hold"]},
    ),
    ("skill_count", "More skills add", "seconds", {"k": [5]}),
    ("ablation_fixed_draw", "More skills leave", "spread", {"setting": ["five_skills"]}),
]
"""Claims that something changes little: a sweep, the text's start, what, and in which runs."""
NEVER_TESTABLE = [("path_length", "HSATS sometimes"), ("skill_count", "A good plan")]
WITH_NO_SIZE_IN_THE_PAPER = ("Of C101",)


def ids(cases):
    return [f"{case[0]}: {case[1]}" for case in cases]


def sweep_options(sweep):
    """Return the further arguments of `write_study` that a sweep's claims on cost need."""
    return {"grid": {"ph": [0.1, 0.3]}} if sweep == "ph_pl" else {}


def test_the_cases_cover_every_claim():
    starts = tuple(case[1] for case in (*CHEAPER, *STEADIER, *BOUNDED, *NEVER_TESTABLE))
    assert [claim.text for claim in CLAIMS if not claim.text.startswith(starts)] == []


@pytest.mark.parametrize(("sweep", "start", "setting"), CHEAPER, ids=ids(CHEAPER))
def test_each_verdict_on_cost(tmp_path, sweep, start, setting):
    def verdict(saving, noise, **more):
        def cost(run, own):
            return 1000 + noise * own - saving * is_among(run, setting)

        return verdicts(tmp_path, sweep, start, cost, 12, **sweep_options(sweep) | more)

    assert verdict(50, 1) == {"holds"}
    assert verdict(-50, 1) == {"contradicted"}
    assert verdict(0, 0.001) == {"no effect"}
    assert verdict(0, 300) == {UNCLEAR}
    assert verdict(50, 1, genuine=[]) == {UNTESTABLE}


@pytest.mark.parametrize(("sweep", "start", "setting"), STEADIER, ids=ids(STEADIER))
def test_each_verdict_on_spread(tmp_path, sweep, start, setting):
    def verdict(own, others):
        def cost(run, noise):
            return 1000 + noise * (own if is_among(run, setting) else others)

        return verdicts(tmp_path, sweep, start, cost, 40)

    assert verdict(2, 30) == {"holds"}
    assert verdict(30, 2) == {"contradicted"}
    assert verdict(0.01, 0.01) == {UNCLEAR if start in WITH_NO_SIZE_IN_THE_PAPER else "no effect"}
    assert verdict(200, 200) == {UNCLEAR}


@pytest.mark.parametrize(("sweep", "start", "what", "setting"), BOUNDED, ids=ids(BOUNDED))
def test_each_verdict_on_a_bound(tmp_path, sweep, start, what, setting):
    def verdict(far_on):
        def figures(run, _):
            factor = 4 if is_among(run, setting) and run["instance"] in INSTANCES[:far_on] else 1
            if what == "seconds":
                return {"seconds": factor}
            return 1000 + factor * (run["seed"] % 3 - 1)

        return verdicts(tmp_path, sweep, start, figures, 6)

    assert [verdict(far_on) for far_on in (0, 2, 18)] == [{"holds"}, {UNCLEAR}, {"contradicted"}]


@pytest.mark.parametrize(("sweep", "start"), NEVER_TESTABLE)
def test_what_cannot_be_tested_still_gives_our_figure(tmp_path, sweep, start):
    (claim,) = judged_claims(tmp_path, sweep, start, lambda *_: 828.935, 2).itertuples()
    assert claim.verdict == UNTESTABLE
    # C101 and C102 are printed as 828.94, which is only rounding.
    assert "plan on 12 of 18" in claim.evidence or "took 1 s" in claim.evidence


def test_a_verdict_that_turns_on_the_type_hold_gives_both(tmp_path):
    def cost(run, noise):
        is_plain = run.get("setting", run["algorithm"]) in ("ls", "ls_sa")
        return 1000 + noise + 35 * is_plain

    both = judged_claims(tmp_path, "total_cost+ablation_parts", "HSATS finds cheaper", cost, 6)
    assert set(both["verdict"]) == {DEPENDS}
    assert (
        both["evidence"]
        .str.contains("lack the rule.*supports.*too:.*smaller than the paper's")
        .all()
    )
    alone = judged_claims(tmp_path, "total_cost", "HSATS finds cheaper", cost, 6)
    assert alone["evidence"].str.contains("two readings .* sweep=ablation").all()


def test_more_removal_can_win_an_iteration_and_lose_a_second(tmp_path):
    def figures(run, noise):
        slowness, last = (4, 990) if run["rand"] > 0.1 else (1, 1000)
        return {
            "cost": last + noise,
            "iterations": BUDGET,
            "seconds": slowness,
            "trace_iterations": [0, BUDGET // 2],
            "trace_seconds": [0.01, slowness / 2],
            "trace_costs": [1100 + noise, last + noise],
        }

    (claim,) = judged_claims(
        tmp_path, "rand", "rand = 0.1", figures, grid={"rand": [0.1, 0.2]}
    ).itertuples()
    assert claim.verdict == DEPENDS
    assert re.search("equal iterations:.*contradicts.*equal time:.*supports", claim.evidence)


def test_a_parameter_that_never_acts_cannot_be_tested(tmp_path):
    found = judged_claims(tmp_path, "tabu_length", "A tabu", lambda run, _: 1000.0 + run["seed"])
    assert set(found["verdict"]) == {UNTESTABLE}
    assert found["evidence"].str.contains("does not act").all()


@pytest.mark.parametrize(("seeds", "verdict"), [(8, UNCLEAR), (200, "holds")])
def test_a_deterministic_run_counts_once(tmp_path, seeds, verdict):
    def cost(run, noise):
        return 1000 + noise if run["rand"] else 1050.0

    found = judged_claims(tmp_path, "rand", "No removal", cost, seeds)
    assert found["verdict"].tolist() == [verdict, UNTESTABLE]
    assert ("sweep=power" in found["evidence"].iloc[0]) == (verdict == UNCLEAR)


@pytest.mark.parametrize(
    ("sweep", "start", "named"),
    [
        ("total_cost", "Multi-skilled", "crews"),
        ("example", "Mixed crews", "crews"),
        ("total_cost", "With skills", "ablation"),
        ("skill_count", "More skills leave", "ablation"),
        ("ph_pl", "The spread rises with Pl", "power"),
    ],
)
def test_without_its_extra_sweep_a_claim_names_it(tmp_path, sweep, start, named):
    found = judged_claims(tmp_path, sweep, start, lambda _, noise: 1000 + noise, 6)
    assert set(found["verdict"]) == {UNTESTABLE}
    assert found["evidence"].str.endswith(f"sweep={named} makes the runs that it needs.").all()


@pytest.mark.parametrize(
    "narrowed",
    [{"seeds": 3}, {"grid": {"tabu_length": [5, 25]}}, {"grid": {"rand": [0.1, 0.2]}}],
    ids=str,
)
def test_a_narrowed_or_widened_sweep_cannot_be_tested(tmp_path, narrowed):
    found = verdicts(tmp_path, "tabu_length", "", lambda _, noise: 1000 + noise, **narrowed)
    assert found == {UNTESTABLE}


def test_the_correction_across_claims_by_hand():
    findings = [Finding([("holds", p)]) for p in (0.042, 0.001, 0.03)]
    expected = [(UNCLEAR, 0.06, 0.05 / 2), ("holds", 0.003, 0.05 / 3), (UNCLEAR, 0.06, 0.05 / 2)]
    assert holm_verdicts(findings) == expected


def test_similar_estimates_across_a_threshold_do_not_depend_on_the_reading():
    def verdict(*spans):
        samples = [Estimate(np.array(ends * 3), "instances") for ends in spans]
        findings = [Finding([], Measurement(each, "{}", EXTRA_COST)) for each in samples]
        return combine_verdicts(findings, ["no effect", "holds"])

    assert verdict((0.06, 0.53), (0.14, 0.51)) == UNCLEAR
    assert verdict((-0.2, 0.85), (2.4, 4.8)) == DEPENDS


def test_the_saving_of_a_skill_mix_is_a_share_of_the_single_skilled_cost(tmp_path):
    def figures(run, _):
        is_single = run["setting"] == "one_skill"
        return {"cost": 1000.0 if is_single else 800.0, "max_skills": 1 if is_single else 3}

    section = only_section(write_study(tmp_path, "crews", figures, 2))
    assert "up to three skills each by 20.00%" in section.answer[-1]


def test_a_difference_must_pass_students_test_too():
    values = pd.Series([0.01] * 17 + [1.0])
    assert Estimate.of(values, "instances").p_differs == pytest.approx(0.253, abs=1e-3)


def test_a_difference_below_the_margin_contradicts_no_claim(tmp_path):
    def judged(extra):
        def cost(run, noise):
            return 1000 + 0.1 * noise + extra * (run["tabu_length"] == 20)

        found = judged_claims(tmp_path, "tabu_length", "A tabu length of 20 is best", cost, 12)
        return found.iloc[0]

    small = judged(0.8)
    assert (small["verdict"], small["conclusion"]) == ("no effect", "smaller than the paper's")
    assert "below the margin of 0.1%" in small["evidence"]
    assert judged(1.2)["verdict"] == "contradicted"


def test_a_contradiction_by_one_rival_shows_that_rivals_interval(tmp_path):
    def cost(run, noise):
        return 1000 + noise + {5: -10, 20: 0, 25: 10}[run["tabu_length"]]

    found = judged_claims(tmp_path, "tabu_length", "A tabu length of 20 is best", cost, 20)
    costs = pd.read_parquet(tmp_path / "runs.parquet").pivot(
        index="seed", columns="tabu_length", values="cost"
    )
    saving = 100 * (costs[20] - costs[5]) / costs[20].mean()
    # There are two claims, two ways to refute one, and two rivals.
    low, high = stats.ttest_1samp(saving, 0).confidence_interval(1 - 0.05 / 8)
    assert (
        f"tabu_length=5 is {saving.mean():.2f}% less than that of tabu_length=20 (99.4% interval: "
        f"{high:.2f}% less to {low:.2f}% less; 20 seeds)"
    ) in found["evidence"].iloc[0]


def test_a_spread_is_not_judged_where_most_runs_reach_the_lowest_cost(tmp_path):
    def cost(run, noise):
        if run["instance"] == "R104":
            return 1000 + noise * (1 if run["rand"] == 0.1 else 20)
        return 1000 + abs(noise) * (run["seed"] < (21 if run["rand"] == 0.1 else 3))

    grid = {"rand": [0.1, 0.2]}
    alone = judged_claims(tmp_path, "rand", "The spread rises with rand", cost, grid=grid).iloc[0]
    assert alone["verdict"] == UNTESTABLE
    assert "60% of the runs reach the lowest cost" in alone["evidence"]
    options = {"grid": grid, "genuine": ["C104", "R104"]}
    both = judged_claims(tmp_path, "rand+power_harder", "The spread rises with r", cost, **options)
    assert both["verdict"].tolist() == ["holds"]
