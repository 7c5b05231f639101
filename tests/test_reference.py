"""Tests that this code still gives the committed runs, tables and verdicts in results/reference."""

import html
import io
import json
import re
from functools import cache
from itertools import product

import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from scipy import stats

from analysis import analyse
from analysis.paper.budget import BUDGET
from analysis.paper.printed import printed_table
from analysis.report.output import terminal_text
from solver import check, read_problem, solve
from tests.analysis.made_up import build_report
from tests.reference_files import REFERENCE, further_stems, report_of, text_files
from tests.runner.studies import plans_of
from tests.support import ROOT, task_lists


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


def test_the_committed_files_follow_from_the_runs():
    """If the change to them is meant, `make reference` rebuilds them."""
    files = text_files()
    for path, content in files.items():
        if path.endswith(".csv"):  # The last digits of a float may differ between processors.
            saved, rebuilt = pd.read_csv(REFERENCE / path), pd.read_csv(io.StringIO(content))
            pd.testing.assert_frame_equal(saved, rebuilt)
        else:
            assert (REFERENCE / path).read_text("utf-8") == content, path
    page = html.unescape((REFERENCE / "report.html").read_text("utf-8"))
    assert all(paragraph in page for paragraph in report_of("paper").headline)
    assert "27,450 made" in page
    expected = {path.partition("/")[0] for path in files} | {"report.html", "paper"}
    assert {path.name for path in REFERENCE.iterdir()} - {"store"} == expected
    for link in re.findall(r"\]\((?!https:)([^)#]+)", files["README.md"] + files["claims.md"]):
        assert (REFERENCE / link).exists(), link


@cache
def sweep_runs(sweep):
    """Return a sweep's committed runs, read without the analysis."""
    columns = ["instance", "algorithm", "setting", "seed", "k", "rand", "cost", "sweeps"]
    runs = pd.read_parquet(REFERENCE / "paper/runs.parquet", columns=columns)
    return runs[[sweep in sweeps for sweeps in runs["sweeps"]]]


def mean_costs(sweep, across):
    return sweep_runs(sweep).pivot_table("cost", "instance", across)


def assert_quoted(phrase, *pages):
    for page in pages or ("README.md", "docs/replication.md"):
        assert phrase in " ".join((ROOT / page).read_text("utf-8").split()), page


def test_the_t_tests_agree_with_scipy_and_the_pages_quote_them():
    significant = 0
    saved = pd.read_csv(REFERENCE / "csv/table10_ttests.csv").set_index("instance")
    for instance, runs in sweep_runs("path_length").groupby("instance"):
        costs = runs.pivot(index="seed", columns="algorithm", values="cost").round(6)
        if costs["hsats"].nunique() > 1:
            p = stats.ttest_ind(costs["hsats"], costs["ls_sa"]).pvalue
            assert saved.loc[instance, "p"] == pytest.approx(p, abs=1e-5)
            significant += p < 0.05
    theirs = printed_table(10).dropna(subset="p")
    marked, sound = (theirs["p"] < 0.05).sum(), (stats.t.sf(theirs["t"].abs(), 58) < 0.025).sum()
    assert (marked, sound, significant) == (16, 10, 2)
    assert "| HSATS shorter |  | 16 | 10 |  | 2 | 0 |" in text_files()["table10_ttests.md"]
    assert_quoted(
        f"on {marked} of 18 instances. The same test on our runs finds that on {significant}"
    )
    assert_quoted("on 16 of 18 instances", "results/reference/README.md")


def test_the_pages_quote_the_level_of_cost_that_the_runs_give():
    def above(ours, table, k):
        theirs = printed_table(table).query(f"algorithm == 'hsats' and k == {k}")
        return 100 * (ours / theirs.set_index("instance")["mean"] - 1).mean()

    table_7 = 100 * (1 - sweep_runs("ph_pl")["cost"].mean() / printed_table(7)["mean"].mean())
    assert_quoted(f"{table_7:.0f}% below")
    assert_quoted(f"{above(mean_costs('skill_count', 'k')[5], 12, 5):.0f}% above")
    hsats = mean_costs("total_cost", "algorithm")["hsats"]
    assert_quoted(f"{-above(hsats, 11, 3):.1f}% below")
    four = above(mean_costs("skill_count", "k")[4], 12, 4)
    assert_quoted(f"{four:.1f}% above with four", "docs/replication.md")
    literal = mean_costs("ablation_parts", "setting")["every_round_kept"]
    assert_quoted(f"{above(literal, 11, 3):.1f}% above")


def test_the_pages_quote_the_savings_that_the_runs_give():
    crews = mean_costs("crews", "setting")
    saving = 1 - crews["three_skills"] / crews[["one_skill", "all_skills"]].min(axis="columns")
    assert_quoted(f"{saving.mean():.1%} less than the cheaper")
    assert f"{saving.mean():.1%} less than the cheaper" in text_files()["further/crews.md"]
    parts = mean_costs("ablation_parts", "setting")
    assert_quoted(f"{(parts['no_type_hold'] / parts['hsats'] - 1).mean():.1%} more")
    ranks = mean_costs("path_length", "algorithm").round(6).rank(axis="columns").mean()
    assert ranks.idxmin() == "ls"
    assert_quoted(f"{ranks['ls']:.2f}, against {ranks['hsats']:.2f}", "docs/replication.md")


def test_the_page_has_the_ablations_figures():
    section = report_of("paper").sections[further_stems()["ablation_parts"]]
    tests = section.comparison.against("hsats", section.comparison.criteria[0]).set_index("first")
    parts = "no_2re no_type_hold every_round_kept no_added_routes no_ipp no_removal no_annealing"
    for setting in (*parts.split(), "ls_sa_hold"):
        row = "| {percent:+.1f}% | {percent_low:.1f} to {percent_high:.1f} |"
        quoted = row.format(**tests.loc[setting]).replace("-", "\N{MINUS SIGN}")
        assert_quoted(quoted, "docs/replication.md")


def test_the_pages_have_the_verdicts_that_the_runs_give():
    claims = pd.read_csv(REFERENCE / "csv/claims.csv")
    counts = claims["verdict"].value_counts()
    assert_quoted(
        f"Of its {len(claims)} claims, {counts['holds']} hold, {counts['contradicted']} are "
        f"contradicted, and {counts['no effect']} show at most a smaller effect than the paper's."
    )
    assert claims.query("verdict == 'contradicted'")["after_the_data"].all()
    assert not claims["evidence"].str.contains("sweep=").any()


def test_the_readme_shows_what_the_main_job_prints(tmp_path):
    runs = pq.read_table(REFERENCE / "paper/runs.parquet")
    notes = json.loads(runs.schema.metadata[b"study"]) | {"sweeps": {"tabu_length": ""}}
    runs = runs.filter(["tabu_length" in sweeps for sweeps in runs["sweeps"].to_pylist()])
    metadata = runs.schema.metadata | {b"study": json.dumps(notes)}
    pq.write_table(runs.replace_schema_metadata(metadata), tmp_path / "runs.parquet")
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    printed = " ".join(terminal_text(build_report(tmp_path)).split())
    assert printed.startswith(" ".join(shown.split()))
    assert not re.search(r"\b(Hit|ERT|would settle)\b", printed)


def test_table_5_has_the_papers_level_and_spread():
    runs = runs_of("paper")
    runs = runs[["tabu_length" in sweeps for sweeps in runs["sweeps"]]]
    cut = [min(run.trace_costs[run.trace_iterations <= BUDGET]) for run in runs.itertuples()]
    figures = runs.assign(cut=cut).groupby("tabu_length")["cut"].agg(["mean", "std"])
    table = pd.read_csv(REFERENCE / "csv/table5.csv")
    assert table[["budget_mean", "budget_sd"]].to_numpy() == pytest.approx(figures.to_numpy())
    assert figures["mean"].between(804, 806).all()
    assert figures["std"].between(0.5, 2).all()


def test_no_impr_never_acts_and_t0_does():
    tables = {table.stem: table.tidy for table in report_of("paper").tables}
    tests = tables["table3_tests"]
    pair = tests.query("first == 'no_impr=10' and second == 'no_impr=40'")
    assert set(pair["outcome"]) == {"identical"}
    effects = tables["table6_effects"]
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
    assert "The square is the depot" not in (REFERENCE / "report.html").read_text("utf-8")
    assert sum(path.stat().st_size for path in REFERENCE.rglob("*")) < 15_000_000


def test_the_means_of_tables_10_and_11_are_no_higher_than_the_papers():
    for number, unsound in ((10, "R1|RC1"), (11, "none")):
        table = pd.read_csv(REFERENCE / f"csv/table{number}.csv").query("algorithm == 'hsats'")
        table = table[~table["instance"].str.match(unsound)]
        assert len(table) == {10: 12, 11: 18}[number]
        assert (table["mean"] / table["paper_mean"]).mean() <= 1
