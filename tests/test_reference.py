"""Tests that this code still gives the committed runs, tables and verdicts in results/reference."""

import io
import json
import shutil
from itertools import product

import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from analysis import analyse
from analysis.paper.budget import BUDGET
from analysis.tables.formats import as_csv, as_latex, as_markdown
from solver import check, read_problem, solve
from tests.analysis.made_up import build_report
from tests.runner.studies import plans_of
from tests.support import ROOT, task_lists

REFERENCE = ROOT / "results/reference"


def runs_of(study):
    return pd.read_parquet(REFERENCE / study / "runs.parquet")


def problem_of(run):
    """Return the problem that a committed run solved."""
    rules = (
        {"max_skills": int(run.max_skills)} if pd.notna(getattr(run, "max_skills", None)) else {}
    )
    draw = int(run.draw) if run.k else 0
    return read_problem(run.instance, skills=run.k, draw=draw, base_pay=run.base_pay, **rules)


def assert_remade(runs):
    """Solve each run again, and expect the committed routes, cost and iterations."""
    for run, routes in zip(runs.itertuples(), plans_of(runs), strict=True):
        again = solve(problem_of(run), run.algorithm, seed=run.seed, **json.loads(run.parameters))
        assert task_lists(again.plan) == routes, run.run_id
        assert (again.plan.cost, again.trace.iterations) == (
            pytest.approx(run.cost),
            run.iterations,
        )


def test_runs_of_the_papers_three_algorithms_are_remade_with_and_without_skills(solomon):
    runs = runs_of("paper").query("algorithm != 'lns'")
    runs = runs.groupby(["algorithm", "k"]).sample(2, random_state=0)
    expected = {*product(["hsats", "ls", "ls_sa"], [0, 3]), ("hsats", 4), ("hsats", 5)}
    assert set(zip(runs["algorithm"], runs["k"], strict=True)) == expected
    assert len(runs) == 16
    assert_remade(runs)


def test_a_run_of_each_setting_of_the_ablation_is_remade(solomon):
    runs = runs_of("paper").explode("sweeps").query("sweeps.str.startswith('ablation')")
    runs = runs.groupby(["setting", "k"]).sample(1, random_state=0)
    assert len(runs) == 18
    assert_remade(runs)


def test_a_run_of_lns_is_remade_for_each_limit_on_skills(solomon):
    """These rest on HiGHS too, whose other versions may break a tie between plans otherwise."""
    runs = runs_of("paper").query("algorithm == 'lns'").groupby("setting").sample(1, random_state=0)
    assert len(runs) == 4
    assert_remade(runs)


@pytest.mark.parametrize("study", ["beyond", "tune_hsats"])
def test_a_sample_of_the_timed_runs_passes_the_checker(solomon, study):
    """The clock ended these runs, so they cannot be made again to the letter."""
    runs = runs_of(study).groupby(["parameters", "instance"]).sample(2, random_state=0)
    assert runs["time_limit"].notna().all()
    for run, routes in zip(runs.itertuples(), plans_of(runs), strict=True):
        plan = check(problem_of(run), routes)
        assert (plan.faults, plan.cost) == ((), pytest.approx(run.cost))


@pytest.mark.parametrize(("study", "num_tables"), [("paper", 18), ("beyond", 1), ("tune_hsats", 2)])
def test_the_tables_and_verdicts_follow_from_the_runs_alone(tmp_path, study, num_tables):
    shutil.copy(REFERENCE / study / "runs.parquet", tmp_path)
    report = build_report(tmp_path)
    sections = report.sections
    assert len(sections) == num_tables
    for section in sections.values():
        for table in section.tables:
            committed = REFERENCE / study / table.stem
            assert as_markdown(table) == committed.with_suffix(".md").read_text("utf-8")
            assert as_latex(table, study) == committed.with_suffix(".tex").read_text("utf-8")
            saved = pd.read_csv(committed.with_suffix(".csv"))
            pd.testing.assert_frame_equal(saved, pd.read_csv(io.StringIO(as_csv(table))))
    if study == "paper":
        claims = report.files["claims.csv"]
        assert claims == (REFERENCE / "paper/claims.csv").read_text("utf-8")
        assert "would settle it" not in claims


def test_table_5_has_the_papers_level_and_spread():
    runs = runs_of("paper")
    runs = runs[["tabu_length" in sweeps for sweeps in runs["sweeps"]]]
    cut = [min(run.trace_costs[run.trace_iterations <= BUDGET]) for run in runs.itertuples()]
    figures = runs.assign(cut=cut).groupby("tabu_length")["cut"].agg(["mean", "std"])
    table = pd.read_csv(REFERENCE / "paper/table5.csv")
    assert table[["budget_mean", "budget_sd"]].to_numpy() == pytest.approx(figures.to_numpy())
    assert figures["mean"].between(804, 806).all()
    assert figures["std"].between(0.5, 2).all()


def test_no_impr_never_acts_and_t0_does():
    tests = pd.read_csv(REFERENCE / "paper/table3_tests.csv")
    pair = tests.query("first == 'no_impr=10' and second == 'no_impr=40'")
    assert set(pair["outcome"]) == {"identical"}
    effects = pd.read_csv(REFERENCE / "paper/table6_effects.csv")
    assert "higher" in set(effects.query("parameter == 't0'")["outcome"])


def test_tables_8_and_9_get_their_maps_from_solomons_own_files(tmp_path, solomon):
    runs = pq.read_table(REFERENCE / "paper/runs.parquet")
    pq.write_table(
        runs.filter(pc.field("instance") == "C105").filter(pc.field("setting").is_null()),
        tmp_path / "runs.parquet",
    )
    analyse(tmp_path)
    assert {path.stem for path in tmp_path.glob("figures/*")} == {"table8_map", "table9_map"}


def test_they_are_small_and_name_no_host():
    for study in ("paper", "beyond", "tune_hsats"):
        assert runs_of(study)["host"].isna().all()
        assert not list((REFERENCE / study).rglob("instances.parquet"))
        assert "The square is the depot" not in (REFERENCE / study / "report.html").read_text()
    assert sum(path.stat().st_size for path in REFERENCE.rglob("*")) < 15_000_000


def test_the_means_are_no_higher_than_the_papers():
    for number, unsound in ((10, "R1|RC1"), (11, "none")):
        table = pd.read_csv(REFERENCE / f"paper/table{number}.csv").query("algorithm == 'hsats'")
        table = table[~table["instance"].str.match(unsound)]
        assert len(table) == {10: 12, 11: 18}[number]
        assert (table["mean"] / table["paper_mean"]).mean() <= 1
