"""Tests what a reader is shown first: the bases of per cents, the names, and the one table."""

import re

import pandas as pd
import pytest
from scipy import stats

from analysis.publishing import analyse_folder, build_report
from analysis.report.output import notebook_html, terminal_text
from analysis.study import load_study
from analysis.tables.formats import as_markdown
from tests.analysis.made_up import answer_of, only_section, write_own_study, write_study

pytestmark = pytest.mark.filterwarnings("error")


def study(folder, cost, seeds=8, grid=None, **notes):
    """Write a study of a user's own problem, in which `cost` takes a run and a noise below 1."""
    return write_own_study(folder, lambda *run: {"cost": cost(*run)}, seeds, grid, **notes)


def printed(folder):
    return terminal_text(build_report(folder))


def test_a_per_cent_and_its_interval_are_of_the_setting_after_than(tmp_path):
    runs = load_study(
        study(tmp_path, lambda r, n: 10 + 9 * n + 8 * (r["algorithm"] == "ls"), 30)
    ).runs
    worse, better = (runs["cost"][runs["algorithm"] == name].to_numpy() for name in ("ls", "lns"))
    interval = stats.ttest_rel(worse, better).confidence_interval()
    size, low, high = (100 * each / better.mean() for each in ((worse - better).mean(), *interval))
    said = f"which costs {size:.1f}% more (95% interval {low:.1f}% to {high:.1f}%"
    assert said in answer_of(tmp_path)
    assert f"| +{size:.2f}% | +{low:.2f}% to +{high:.2f}% |" in as_markdown(
        only_section(tmp_path).evidence[-1]
    )


def test_a_tuning_from_60_to_20_saves_two_thirds_and_counts_its_race(tmp_path):
    trials = [
        {"values": {"a.t": t}, "entered_at": t, "runs": 50, "failed": 0, "gap": 200.0 * (1 - t)}
        for t in range(2)
    ]
    race = {"space": {"a.t": {"choices": [0, 1]}}, "trials": trials, "winner": 1, "default": 0}
    race |= {"leaders": [[0, 0], [1, 1]], "instances_met": 0, "new_draws": False}
    race |= {"default_is_middle": False, "is_built_in": False}
    grid = {"algorithm": ["a"], "setting": ["default", "tuned"]}
    study(tmp_path, lambda run, _: 20 if run["setting"] == "tuned" else 60, grid=grid, search=race)
    text = analyse_folder(tmp_path, use_local_solomon=False).text
    assert "it costs 66.7% less than the default setting" in " ".join(text.split())
    assert "The mean is 20.00 when tuned, against 60.00" in answer_of(tmp_path)
    assert len(re.findall("^-----", text, re.MULTILINE)) == 1
    page = (tmp_path / "report.html").read_text()
    assert "<dd>116 runs: 100 in a race of 2 settings, and 16 in the final test" in page
    assert page.count("The tuned parameters") == 1
    assert not re.search(r"\bsearch\b", text + re.sub("<[^>]*>", "", page))
    assert load_study(tmp_path).tests["percent"].iloc[0] == 200


def test_a_grid_names_the_parameters_that_matter_and_prints_one_row_for_each_value(tmp_path):
    grid = {"algorithm": ["a"], "t": [0, 1, 2], "u": [0, 1], "v": ["x", "y"]}
    study(tmp_path, lambda run, noise: 100 + noise + 3 * (run["t"] == 2) - run["u"], grid=grid)
    headline, sizes, _ = build_report(tmp_path).opening.answer
    assert re.fullmatch(
        r"On C104, t and u matter; v has no .*\. The best values are t=[01] and u=1\.", headline
    )
    assert re.search("cannot tell t=[01] from t=[01]", sizes)
    runs = load_study(tmp_path).runs
    means = [f"{mean:.2f}" for name in "tuv" for mean in runs.groupby(f"a.{name}")["cost"].mean()]
    assert [row[2] for row in only_section(tmp_path).brief.panels[0].rows] == means
    assert len(re.findall("^-----", printed(tmp_path), re.MULTILINE)) == 1


def test_labels_are_shown_everywhere_but_in_the_csv_files(tmp_path):
    def cost(run, noise):
        return 100 + noise + 5 * run["p"] * (run["algorithm"] == "sa_v2")

    grid = {"algorithm": ["sa_v2", "b"], "p": [1, 2], "instance": ["x", "y"]}
    study(tmp_path, cost, grid=grid, labels={"sa_v2": "Annealing"})
    report, text = analyse_folder(tmp_path, use_local_solomon=False)
    assert "Annealing (p=1) and Annealing (p=2)" in answer_of(tmp_path)
    shown = {"terminal": text, "notebook": notebook_html(report)}
    for pattern in ("*.md", "*.tex", "*.html", "figures/*.svg"):
        shown |= {path.name: path.read_text() for path in tmp_path.glob(pattern)}
    assert [name for name, content in shown.items() if re.search(r"sa\\?_v2", content)] == []
    assert set(pd.read_csv(tmp_path / "table.csv")["algorithm"]) == {"sa_v2", "b"}
    assert not any("Annealing" in path.read_text() for path in tmp_path.glob("*.csv"))


def test_the_papers_tables_show_labels_too(tmp_path):
    section = only_section(write_study(tmp_path, "total_cost", seeds=2, labels={"ls": "Descent"}))
    assert "| Descent " in as_markdown(section.table)
    assert "Our means Descent" in as_markdown(section.brief)
    assert "Descent" in answer_of(tmp_path)


def test_files_of_one_name_are_shown_by_their_paths(tmp_path):
    grid, origins = {"instance": ["t", "t (2)"]}, {"t": "a/t.txt", "t (2)": "b/t.txt"}
    table = only_section(study(tmp_path, lambda _, n: 1 + n, grid=grid, origins=origins)).table
    assert [row[0] for row in table.panels[0].rows] == ["a/t.txt", "b/t.txt", "Average"]
    assert "In the CSV files, a/t.txt is t; b/t.txt is t (2)." in table.notes


@pytest.mark.parametrize(("known", "has_caution"), [(100.004, False), (101, True)])
def test_a_run_that_beats_the_best_known_cost_gets_a_caution(tmp_path, known, has_caution):
    references = {
        "kind": "best_known",
        "costs": [{"instance": "C104", "cost": known}],
        "remarks": [],
    }
    study(tmp_path, lambda run, _: 100 + 2 * run["seed"], references=references)
    caution = "2 runs beat the best known cost, such as 100.00 against 101.00 on C104"
    assert (caution in load_study(tmp_path).summary) == has_caution
    assert ("Caution" in printed(tmp_path)) == has_caution


def test_huge_differences_are_factors(tmp_path):
    def figures(run, _):
        return {"cost": 1.0, "seconds": 4.0 if run["algorithm"] == "ls" else 0.002}

    section = only_section(write_own_study(tmp_path, figures, compare="seconds"))
    assert "takes 2,000 times as long" in answer_of(tmp_path)
    assert "| ×2,000 |" in as_markdown(section.evidence[-1])
    assert "| 2000.0 |" in as_markdown(section.table)


def test_an_open_outcome_gives_its_interval_and_no_count_of_seeds(tmp_path):
    section = only_section(study(tmp_path, lambda _, noise: 10 + noise))
    (needed,) = section.evidence[-1].tidy.query("measure == 'cost'")["seeds_needed"]
    shown = printed(tmp_path) + as_markdown(section.evidence[-1])
    assert needed > 1000
    assert f"{needed:,.0f}" not in shown
    assert "is not ruled out" in answer_of(tmp_path)


def test_a_maximised_value_is_called_so_and_its_leader_is_ahead(tmp_path):
    grid = {"instance": list("uvwxyz")}
    study(tmp_path, lambda r, n: 10 + n + (r["algorithm"] == "ls"), grid=grid, maximise=True)
    assert "ls is ahead of lns on all 6 instances (p = 0.031)" in answer_of(tmp_path)
    assert "cost" not in "".join(map(as_markdown, only_section(tmp_path).tables))


def test_a_significant_effect_below_the_margin_is_not_said_to_matter(tmp_path):
    def cost(run, _):
        return 1000 + run["t"] * (0.5, 1.3)[run["seed"] % 2]

    study(tmp_path, cost, grid={"algorithm": ["a"], "t": [0, 1], "u": [0, 1]})
    assert answer_of(tmp_path).startswith("On C104, t has only a slight effect")
    assert "t=1 costs 0.09% more than t=0" in answer_of(tmp_path)
    assert "less than the 0.1% that matters" in answer_of(tmp_path)
