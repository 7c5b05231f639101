"""Tests the answers and the general table, on made-up studies whose right answer is plain."""

import random

import pandas as pd
import pytest

from analysis import analyse
from tests.analysis.made_up import answer_of, build_report, only_section, write_study

pytestmark = pytest.mark.filterwarnings("error")
TWO = {"algorithm": ["a", "b"]}


def study(folder, cost, seeds=12, grid=TWO, **notes):
    """Write a study of the algorithms a and b, or of another grid, and return its folder.

    `cost` takes a run and a standard normal noise of its own, and returns a cost or some columns.
    """

    def figures(run, _):
        found = cost(run, random.Random(str(sorted(run.items()))).gauss())
        return found if isinstance(found, dict) else {"cost": found}

    return write_study(folder, "custom", figures, seeds, grid, **notes)


def first_test(folder):
    """Return the overall test of a study's first pair of settings, on cost."""
    return only_section(folder).comparison.overall.iloc[0]


def is_b(run):
    return run["algorithm"] == "b"


def test_an_algorithm_that_fails_five_runs_of_six_ranks_last(tmp_path):
    def cost(run, noise):
        return 1000 + noise if is_b(run) else None if run["seed"] else 900.0

    study(tmp_path, cost, 6, TWO | {"instance": ["x", "y"]})
    analyse(tmp_path)
    assert pd.read_csv(tmp_path / "table_ranks.csv")["mean_rank"].tolist() == [2, 1]
    assert pd.read_csv(tmp_path / "table.csv")["hit_rate"].iloc[0] == pytest.approx(1 / 6)
    assert "b is better than a, which fails in 10 runs where b does not" in answer_of(tmp_path)
    assert "| x | (5 failed) 0.00 | **" in (tmp_path / "table.md").read_text()
    assert "10 of 12 for a" in build_report(tmp_path).opening.cautions[0]


def test_a_win_on_ranks_whose_interval_includes_0_is_a_close_call(tmp_path):
    def cost(outlier):
        return lambda run, n: 1000 + n + is_b(run) * (10 if run["seed"] else outlier)

    close, clear = (study(tmp_path / str(size), cost(size), 20) for size in (1000, 10))
    assert "a close call" in answer_of(close)
    assert "a close call" not in answer_of(clear)


@pytest.mark.parametrize(("slow_seeds", "has_equal_pace"), [(7, True), (12, False)])
def test_a_busy_spell_does_not_make_iterations_unequal(tmp_path, slow_seeds, has_equal_pace):
    def figures(run, noise):
        is_slow = run["tabu_length"] == 5 and run["seed"] < slow_seeds
        return {"cost": 1000 + noise, "seconds": 1.5 if is_slow else 1.0}

    study(tmp_path, figures, grid={"tabu_length": [5, 20]})
    assert only_section(tmp_path).design.has_equal_pace == has_equal_pace


def test_a_loss_of_40_per_cent_on_every_pair_is_found(tmp_path):
    grid = {"algorithm": ["a", "b", "c"], "instance": list("wxyz")}
    study(tmp_path, lambda run, noise: 1000 + noise + 400 * (run["algorithm"] != "a"), 6, grid)
    comparison = only_section(tmp_path).comparison
    assert comparison.overall.iloc[0][["instance", "outcome"]].tolist() == ["all", "lower"]
    assert set(comparison.by_block["outcome"]) == {"too few pairs"}
    assert "a is the best of the 3 algorithms. In second place" in answer_of(tmp_path)
    assert "on all 4 instances, but it takes 7 instances to show" in answer_of(tmp_path)


@pytest.mark.parametrize(
    ("cost", "seeds", "outcome", "said"),
    [
        (lambda run, _: 1000.0 + run["seed"], 3, "identical", "identical on every seed"),
        (
            lambda run, n: 1000 + n / 100 + 0.5 * is_b(run),
            12,
            "equivalent",
            "to within 0.1% of the best",
        ),
        (lambda run, n: 1000 + n + 50 * is_b(run), 6, "lower", "better than b, which costs 5.0"),
        (lambda run, n: 1000 + n + 50 * is_b(run), 5, "too few pairs", "needs at least 6 seeds"),
        (lambda run, n: 1000 + 10 * n, 12, "not distinguishable", "no detectable difference"),
    ],
)
def test_each_outcome_is_reached_and_stated(tmp_path, cost, seeds, outcome, said):
    assert first_test(study(tmp_path, cost, seeds))["outcome"] == outcome
    assert said in answer_of(tmp_path)


def test_the_margin_decides_what_is_equivalent(tmp_path):
    for margin, outcome in ((0.1, "lower"), (6, "equivalent")):
        study(tmp_path, lambda run, noise: 1000 + noise + 50 * is_b(run), margin=margin)
        assert first_test(tmp_path)["outcome"] == outcome


def test_the_seeds_that_are_asked_for_narrow_the_interval_to_the_margin(tmp_path):
    seeds = first_test(study(tmp_path, lambda _, noise: 1000 + 5 * noise, 60))["seeds_needed"]
    test = first_test(study(tmp_path, lambda _, noise: 1000 + 5 * noise, int(seeds)))
    assert test["percent_high"] - test["percent_low"] == pytest.approx(0.1, rel=0.25)


@pytest.mark.parametrize(
    ("ahead_on", "scope"), [(8, "instances in general"), (2, "these instances")]
)
def test_a_finding_is_general_only_if_the_instances_agree(tmp_path, ahead_on, scope):
    def cost(run, noise):
        return 1000 + noise + 50 * (is_b(run) and int(run["instance"]) < ahead_on)

    test = first_test(study(tmp_path, cost, 30, TWO | {"instance": list("01234567")}))
    assert (test["outcome"], test["scope"]) == ("lower", scope)


def test_a_grid_finds_an_effect_that_no_single_setting_shows(tmp_path):
    grid = {"t0": [1.0, 2.0, 3.0], "alpha": [n / 10 for n in range(1, 11)]}
    study(tmp_path, lambda run, noise: 1000 + 10 * noise + 3 * run["t0"], 20, grid)
    comparison = only_section(tmp_path).comparison
    assert not {"lower", "higher"} & set(comparison.overall["outcome"])
    assert comparison.effects["outcome"][:2].tolist() == ["higher", "not distinguishable"]
    assert answer_of(tmp_path).startswith(
        "On C104, t0 matters; alpha has no detectable effect. The best value is t0=1."
    )


@pytest.mark.parametrize(("slowdown", "clock", "ahead"), [(1, "iterations", 2), (4, "seconds", 1)])
def test_iterations_of_unequal_work_are_compared_in_seconds(tmp_path, slowdown, clock, ahead):
    def figures(run, _):
        return {"found_at": 20, "seconds": slowdown} if run["t0"] == 2 else {"found_at": 40}

    write_study(tmp_path, "custom", figures, grid={"t0": [1.0, 2.0]})
    unit = {"iterations": "many iterations", "seconds": "long"}[clock]
    assert f"t0={3 - ahead} takes 2.00 times as {unit} as t0={ahead}" in answer_of(tmp_path)


def test_the_expected_running_time_charges_the_runs_that_miss(tmp_path):
    """Two hits after 0.1 and 0.3 s, and two misses of 2 s: 4.4 s for two hits."""
    runs = [(100, 0.1), (100.1, 0.3), (100.2, 0.1), (None, 0)]

    def figures(run, _):
        cost, seconds = (150, 0.1) if is_b(run) else runs[run["seed"]]
        return {"cost": cost, "seconds": 2.0, "trace_seconds": [seconds]}

    analyse(study(tmp_path, figures, 4))
    table = pd.read_csv(tmp_path / "table.csv")
    assert table["hit_rate"].tolist() == [0.5, 0]
    assert table["seconds_to_target"].tolist() == pytest.approx([2.2, float("nan")], nan_ok=True)
    assert "never" in (tmp_path / "table.md").read_text()


def test_gaps_are_taken_draw_by_draw(tmp_path):
    def figures(run, _):
        return {"k": 3, "draw": run["seed"], "cost": 100 * (1 + run["seed"]) + 2 * is_b(run)}

    assert only_section(study(tmp_path, figures, 2)).table.tidy["gap"].tolist() == [0, 1.5]
    costs = [{"instance": "C104", "k": 3, "draw": draw, "cost": 100} for draw in (0, 1)]
    study(tmp_path, figures, 2, references={"kind": "best_known", "costs": costs, "remarks": []})
    table = only_section(tmp_path).table
    assert (table.tidy["gap"].tolist(), "best_known" in table.notes[0]) == ([50, 52], True)


def test_a_run_that_overshoots_is_marked(tmp_path):
    def figures(run, noise):
        return {"time_limit": 1.0, "seconds": 3.0 if is_b(run) and run["seed"] < 2 else 1.01}

    analyse(study(tmp_path, figures, grid=TWO | {"instance": ["x", "y"]}))
    assert pd.read_csv(tmp_path / "table.csv")["overshot"].tolist() == [0, 2, 0, 2]
    assert "(2 overshot)" in (tmp_path / "table.tex").read_text()


@pytest.mark.parametrize("fails", ["a", "ab"])
@pytest.mark.parametrize("seeds", [1, 7])
def test_settings_that_always_fail_still_give_a_report(tmp_path, fails, seeds):
    grid = TWO | {"t0": [1.0, 2.0], "instance": ["x", "y"]}
    analyse(study(tmp_path, lambda r, n: None if r["algorithm"] in fails else 9 + n, seeds, grid))
    assert pd.read_csv(tmp_path / "table.csv")["failed"].sum() == 4 * seeds * len(fails)
    assert "ValueError: made up" in (tmp_path / "report.html").read_text()
    assert answer_of(tmp_path).startswith("Every run failed") == (fails == "ab")
