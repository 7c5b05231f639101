"""Tests the paper's tables and the general table: their figures, formats and edge cases."""

import re
import shutil

import pandas as pd
import pytest
from scipy import stats

from analysis import analyse
from analysis.paper.budget import BUDGET
from analysis.paper.printed import ERRATA, printed
from analysis.report.output import terminal_text
from analysis.tables.formats import as_csv, as_markdown
from analysis.tables.latex import as_latex
from runner.execution.thinning import CHECKPOINT_STEP, LAST_CHECKPOINT
from tests.analysis.made_up import EXTRA_GRIDS, GRIDS, build_report, only_section, write_study
from tests.support import ROOT, command

pytestmark = pytest.mark.filterwarnings("error")


def only_table(folder):
    return only_section(folder).table


def test_table_5_by_hand(tmp_path, capsys):
    analyse(
        write_study(tmp_path, "tabu_length", lambda run, _: {"cost": 800.0 + 2 * run["seed"]}, 3)
    )
    assert (
        "| 20 | 800.0000 | 802.0000 | 2.000000 | 0.002494 |" in (tmp_path / "table5.md").read_text()
    )
    assert (
        r"20 & 800.0000 & 802.0000 & 2.000000 & 0.002494 & 803.5432 & 804.8631"
        in (tmp_path / "table5.tex").read_text()
    )
    row = pd.read_csv(tmp_path / "table5.csv").iloc[1]
    assert row[["tabu_length", "n", "cv", "paper_mean"]].tolist() == pytest.approx(
        [20, 3, 2 / 802, 804.8631]
    )
    assert re.search(r"20 +800.00 +802.00 +2.00 +803.54 +804.86 +0.91\n", capsys.readouterr().out)


def test_table_10_has_students_test_on_the_hsats_rows(tmp_path):
    write_study(
        tmp_path,
        "path_length",
        lambda run, noise: {
            "cost": 900 + noise * len(run["algorithm"]) ** 2 % 3 + (run["algorithm"] == "hsats")
        },
    )
    runs = pd.read_parquet(tmp_path / "runs.parquet").query("instance == 'C101'")
    expected = stats.ttest_ind(*(runs["cost"][runs["algorithm"] == a] for a in ("hsats", "ls_sa")))
    tidy = only_table(tmp_path).tidy.set_index(["instance", "algorithm"])
    assert tidy.loc[("C101", "hsats"), ["t", "p"]].tolist() == pytest.approx(list(expected))
    assert tidy["t"].notna().sum() == 8


@pytest.mark.parametrize("sweep", GRIDS | EXTRA_GRIDS)
@pytest.mark.parametrize("one_value", [False, True])
def test_a_narrowed_sweep_still_gives_its_table(tmp_path, sweep, one_value):
    grid = (
        {name: values[:1] for name, values in (GRIDS | EXTRA_GRIDS)[sweep].items()}
        if one_value
        else {}
    )
    write_study(
        tmp_path, sweep, seeds=1, grid=grid | {"instance": ["mine", "C101"][: 2 - one_value]}
    )
    sections = build_report(tmp_path).sections
    assert sections
    for section in sections.values():
        for table in section.tables:
            assert all(panel.rows for panel in table.panels)
            assert not re.search(r"\b(nan|inf)\b", as_markdown(table) + as_csv(table))


def test_only_the_papers_own_problem_is_set_beside_its_figures(tmp_path):
    def has_paper(**options):
        return "Paper Mean" in as_markdown(only_table(write_study(tmp_path, "rand", **options)))

    assert has_paper()
    assert not has_paper(genuine=[])
    for grid in ({"k": [2]}, {"capacity": [True]}, {"t0": [1.0]}, {"rand": [0.15]}):
        assert not has_paper(grid=grid)


@pytest.mark.parametrize(
    ("sweep", "printed_figure"),
    [("path_length", "835.50"), ("total_cost", "| paper |"), ("example", "3822.84")],
)
def test_the_files_have_the_papers_figures(tmp_path, sweep, printed_figure):
    table = next(iter(build_report(write_study(tmp_path, sweep, seeds=2)).sections.values())).table
    assert printed_figure in as_markdown(table)
    assert printed_figure.replace("|", "&") in as_latex(table, sweep)


def test_users_text_stays_text(tmp_path, capsys):
    name = "=1+<b>|$x_1%\x1b[2J"
    analyse(write_study(tmp_path, "custom", grid={"instance": [name, "b"], "rand": [0.1, 0.2]}))
    table = only_table(tmp_path)
    assert "\n'=1+" in as_csv(table)
    assert r"=1+\<b\>\|\$x_1%" in as_markdown(table)
    assert r"=1+\textless{}b\textgreater{}\textbar{}\$x\_1\%" in as_latex(table, name)
    assert "=1+&lt;b&gt;" in (tmp_path / "report.html").read_text()
    assert "\x1b" not in capsys.readouterr().out


def test_the_marked_p_values_are_those_that_their_t_does_not_give():
    rows = printed("cells").dropna(subset="t")
    not_significant = rows["instance"][2 * stats.t.sf(rows["t"].abs(), 58) > 0.05]
    (erratum,) = (each for each in ERRATA if each.columns == ("p",))
    assert set(not_significant) == set(erratum.rows["instance"])


def test_a_study_of_format_1_opens(tmp_path):
    """Every release must pass this, with the sample as it is."""
    shutil.copy(ROOT / "tests/runner/format_1/runs.parquet", tmp_path)
    analyse(tmp_path)
    assert pd.read_csv(tmp_path / "table5.csv")["n"].tolist() == [2, 2]


def test_a_folder_that_is_no_study_is_refused(tmp_path):
    assert "runs.parquet does not exist" in command("analysis", ".", cwd=tmp_path, status=2).stderr
    (tmp_path / "runs.parquet").write_text("damaged")
    assert "cannot be read" in command("analysis", ".", cwd=tmp_path, status=2).stderr


def falling_run(run, noise):
    """Return a run that falls from 810 to 805 + noise at the budget, and to 800 just after it."""
    trace = {"trace_iterations": [0, BUDGET, BUDGET + 1], "trace_costs": [810, 805 + noise, 800]}
    return trace | {"trace_seconds": [0.1, 0.2, 0.3], "cost": 800.0, "iterations": 12_200}


def test_the_budget_is_exact_in_a_thinned_trace():
    assert BUDGET % CHECKPOINT_STEP == 0 < BUDGET <= LAST_CHECKPOINT


@pytest.mark.parametrize(("sweep", "theirs"), [("rand", "804.8631"), ("t0_alpha", "804.90")])
def test_runs_are_cut_at_the_budget_beside_the_paper(tmp_path, sweep, theirs):
    section = only_section(write_study(tmp_path, sweep, falling_run))
    tidy, text = section.table.tidy, as_markdown(section.table)
    assert tidy["budget_mean"].between(805, 806).all()
    assert tidy[["budget", "mean", "hit_rate"]].to_numpy().tolist()[0] == [BUDGET, 800, 1]
    assert tidy["seconds_to_target"].tolist() == pytest.approx([0.3] * len(tidy))
    assert "by construction" in text
    assert f"| {theirs} |" in text
    assert set(section.comparison.overall["measure"]) >= {"budget_cost", "iterations_to_target"}


@pytest.mark.parametrize(
    ("grid", "iterations"), [({"instance": ["C101"]}, 12_200), ({"k": [3]}, 12_200), ({}, 500)]
)
def test_runs_that_the_budget_does_not_fit_are_not_cut(tmp_path, grid, iterations):
    write_study(
        tmp_path, "rand", lambda *r: falling_run(*r) | {"iterations": iterations}, grid=grid
    )
    table = only_table(tmp_path)
    assert table.tidy["budget_mean"].isna().all()
    assert "| 0.1 | 800.0000 | 800.0000 |" in as_markdown(table)
    assert "construction" not in as_markdown(table)


def test_a_manuscripts_table_by_hand(tmp_path):
    costs = {("x", "a"): 100, ("x", "b"): 103, ("y", "a"): 202, ("y", "b"): 200}
    grid = {"instance": ["x", "y"], "algorithm": ["a", "b"]}
    (tmp_path / "claims.csv").write_text("of another study")
    write_study(
        tmp_path, "custom", lambda r, _: {"cost": costs[r["instance"], r["algorithm"]]}, grid=grid
    )
    analyse(tmp_path)
    rows = "| x | **0.00** | 3.00 |\n| y | 1.00 | **0.00** |\n| Average | **0.50** | 1.50 |"
    assert rows in (tmp_path / "table.md").read_text()
    latex = (tmp_path / "table.tex").read_text()
    assert "\\midrule\nAverage & \\textbf{0.50} & 1.50" in latex
    assert r"\label{tab:custom-table}" in latex
    assert pd.read_csv(tmp_path / "table.csv")["gap"].tolist() == [0, 3, 1, 0]
    assert not re.search("paper|claim", (tmp_path / "report.html").read_text())
    assert not (tmp_path / "claims.csv").exists()


def test_no_plot_is_only_flat_lines(tmp_path):
    grid = {"t0": [1.0, 2.0], "alpha": [0.5, 0.6]}
    write_study(tmp_path, "custom", lambda *_: {"cost": 5.0, "found_at": 0}, grid=grid, genuine=[])
    analyse(tmp_path)
    assert list((tmp_path / "figures").iterdir()) == []


def test_the_t_tests_count_only_the_instances_on_which_hsats_is_shorter(tmp_path):
    def figures(run, noise):
        lead = {"C101": 5, "C102": -5}.get(run["instance"], 0)
        return {"cost": 900 + noise - lead * (run["algorithm"] == "hsats")}

    grid = {"instance": ["C101", "C102", "C103"]}
    paragraph, ranking, _ = only_section(
        write_study(tmp_path, "path_length", figures, 12, grid)
    ).answer
    assert "on 2 of 3 instances. The same test on our runs finds that on 1," in paragraph
    assert "On 1, the t-test finds LS-SA shorter. But we have only 12 runs" in paragraph
    assert "Of the paper's 2 p-values, 1 would be above 0.05" in paragraph
    assert "no algorithm ranks first" in ranking


@pytest.mark.parametrize("sweep", ["t0_alpha", "path_length", "ablation_fixed_draw", "crews"])
def test_a_sweep_with_failed_runs_still_gives_its_answer(tmp_path, sweep):
    def figures(run, noise):
        is_lost = run["seed"] == 0 and (run["algorithm"] == "ls_sa" or run["instance"] == "C104")
        return {"cost": None if is_lost else 900 + noise * (1 + len(str(run)) % 3)}

    grid = (
        {"instance": ["C101", "C104"]}
        if len((GRIDS | EXTRA_GRIDS)[sweep].get("instance", [])) > 1
        else {}
    )
    text = terminal_text(build_report(write_study(tmp_path, sweep, figures, 3, grid)))
    assert "Verdict" in text
    assert not re.search(r"\b(nan|inf)\b", text)
