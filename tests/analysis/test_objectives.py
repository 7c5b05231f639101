"""Tests studies that compare another column than the cost, maximise it, or have values below 0."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.publishing import analyse_folder, build_report
from analysis.report.output import terminal_text
from analysis.runs.merging import merge
from analysis.study import load_study
from analysis.tables.formats import as_csv, as_markdown
from analysis.tables.latex import as_latex
from solver.errors import InputError
from tests.analysis.made_up import only_section, write_own_study, write_study

pytestmark = pytest.mark.filterwarnings("error")
COST_WORDS = re.compile(r"cheap|dear|costs \d|lowest mean|\bnan\b|\binf\b")
GRID = {"instance": ["x", "y"], "algorithm": ["a"], "t": [0, 1, 2], "u": [0, 1]}


def on_grid(run, noise):
    return 100 + 50 * (run["instance"] == "y") + 3 * run["t"] + noise


def bold_rows(section):
    panel = section.table.panels[0]
    return {panel.rows[row][0] for row, _ in panel.bold}


def test_a_measure_that_equals_the_cost_gives_the_same_tests(tmp_path):
    def figures(run, noise):
        value = 100 + 50 * (run["instance"] == "y") + noise * run["t0"]
        fails = run["seed"] == 0 and run["t0"] == 2
        return dict.fromkeys(("cost", "measure.x"), None if fails else value)

    grid = {"instance": ["x", "y"], "t0": [1.0, 2.0, 3.0]}
    cost = load_study(write_study(tmp_path, "custom", figures, 8, grid))
    measure = load_study(write_study(tmp_path, "custom", figures, 8, grid, compare="measure.x"))
    pd.testing.assert_frame_equal(measure.tests.replace("measure.x", "cost"), cost.tests)
    pd.testing.assert_frame_equal(measure.table.drop(columns="cost"), cost.table)


def test_maximising_mirrors_minimising_the_negative(tmp_path):
    def section(sign):
        def figures(run, noise):
            fails = run["seed"] == 0 and run["t"] == 1
            return {"cost": None if fails else sign * (on_grid(run, noise) - 103)}

        return only_section(write_own_study(tmp_path, figures, grid=GRID, maximise=sign < 0))

    low, high = section(1), section(-1)
    assert low.comparison.order == high.comparison.order
    assert low.table.panels[0] == high.table.panels[0]
    same = ["gap", "sd", "hit_rate", "seconds_to_target"]
    assert high.table.tidy[same].to_numpy() == pytest.approx(low.table.tidy[same].to_numpy())
    assert high.table.tidy["best"].tolist() == (-low.table.tidy["best"]).tolist()
    (effects, ranks, tests), (their_effects, their_ranks, their_tests) = (
        [table.tidy for table in each.evidence] for each in (low, high)
    )
    assert ranks.equals(their_ranks)
    for ours, theirs in ((effects, their_effects), (tests, their_tests)):
        is_cost = ours["measure"] == "cost"
        assert ours[~is_cost].equals(theirs[~is_cost])
        ours, theirs = ours[is_cost], theirs[is_cost]
        assert {"lower", "higher"} & set(ours["outcome"])
        mirrored = ours["outcome"].replace({"lower": "higher", "higher": "lower"})
        assert theirs["outcome"].tolist() == mirrored.tolist()
        assert theirs[["difference", "high", "low", "effect"]].to_numpy() == pytest.approx(
            -ours[["difference", "low", "high", "effect"]].to_numpy()
        )
        assert theirs["percent"].isna().all()


@pytest.mark.parametrize(
    ("maximise", "shift", "unit"),
    [(True, 10, 1), (False, 10, 1e-9), (False, -1, 1), (True, -1, 1e-9), (True, -10, 1)],
)
def test_two_settings_are_tested_as_scipy_does(tmp_path, maximise, shift, unit):
    first = (shift + np.array([0, 1, 0.3, 0.8, 1.9, 0.5, 1.2, 0.1])) * unit
    second = first + np.array([0.9, 0.4, 1.3, -0.1, 0.7, 0.2, 1.1, 0.6]) * unit

    def figures(run, _):
        # The costs and traces are all alike, which must not make the settings identical.
        return {
            "cost": 1.0,
            "measure.v": {"ls": first, "lns": second}[run["algorithm"]][run["seed"]],
        }

    write_own_study(tmp_path, figures, compare="measure.v", maximise=maximise)
    study = load_study(tmp_path)
    test, expected = study.tests.iloc[0], stats.ttest_rel(first, second).confidence_interval()
    assert test["p"] == pytest.approx(stats.wilcoxon(first, second).pvalue)
    assert test[["difference", "low", "high"]].tolist() == pytest.approx(
        [np.mean(first - second), *expected], abs=1e-6 * unit
    )
    assert test["outcome"] == "lower"

    both = np.concatenate([first, second])
    best = both.max() if maximise else both.min()
    scale = 100 / best if shift > 0 else 1
    assert study.runs["gap"].tolist() == pytest.approx(
        abs(both - best) * scale, abs=1e-6 * unit * scale
    )
    percent = np.mean(first - second) * scale if shift > 0 else np.nan
    assert test["percent"] == pytest.approx(percent, nan_ok=True)
    winner, loser, side = ("lns", "ls", "lower") if maximise else ("ls", "lns", "higher")
    said = f"judged by v, {winner} is better than {loser}, which scores ([^ %]+)(%?) {side}"
    size, sign = re.search(said, study.summary).groups()
    base = (second if maximise else first).mean() / 100 if shift > 0 else 1
    assert (float(size), bool(sign)) == (
        pytest.approx(np.mean(second - first) / base, 0.01),
        shift > 0,
    )
    section = only_section(tmp_path)
    shown = section.evidence[-1].panels[0]
    cell = dict(zip((heading for _, heading in shown.headings), shown.rows[0], strict=True))
    base = second.mean() / 100 if shift > 0 else 1
    assert float(cell["Difference"].rstrip("%")) == pytest.approx(
        np.mean(first - second) / base, 0.01
    )
    assert bold_rows(section) == {winner}


def test_a_maximised_cost_has_gaps_and_targets_below_its_best_known_value(tmp_path):
    references = {"kind": "best_known", "costs": [{"instance": "C104", "cost": 200}], "remarks": []}

    def figures(run, _):
        return {"cost": {"ls": 199, "lns": 150}[run["algorithm"]]}

    write_own_study(tmp_path, figures, maximise=True, references=references, margin=1)
    table = load_study(tmp_path).table
    assert table[["gap", "hit_rate"]].to_numpy().tolist() == [[0.5, 1], [25, 0]]
    # The trace of ls rises from 194 to 199 at its 50th iteration, and the target is 198.
    assert table["iterations_to_target"].tolist() == pytest.approx([50, np.nan], nan_ok=True)
    text = terminal_text(build_report(tmp_path))
    assert "ls is better than lns, which scores 24.6% lower" in text
    assert not COST_WORDS.search(text)


def slow_and_cheap(run, _):
    is_ls = run["algorithm"] == "ls"
    return {"cost": 10 if is_ls else 20, "seconds": 4 if is_ls else 1}


def test_the_targets_of_routing_concern_the_cost_whatever_is_compared(tmp_path):
    grid = {"algorithm": ["ls", "lns"]}
    write_study(tmp_path, "custom", slow_and_cheap, grid=grid, compare="seconds")
    table = load_study(tmp_path).table[["mean", "cost", "gap", "hit_rate"]]
    assert table.to_numpy().tolist() == [[4, 10, 300, 1], [1, 20, 0, 0]]
    assert not COST_WORDS.search(terminal_text(build_report(tmp_path)))


def test_an_own_problem_has_no_targets_unless_its_cost_is_compared(tmp_path):
    """Its cost may be one to maximise, and then the worst runs would count as the hits."""
    write_own_study(tmp_path, slow_and_cheap, compare="seconds")
    text = " ".join(analyse_folder(tmp_path, use_local_solomon=False).text.split())
    assert "judged by seconds, lns is better than ls, which takes 4.00 times as long" in text
    assert not re.search(r"(?i)\bhit|to.(the.)?target", text + (tmp_path / "table.csv").read_text())
    assert {path.stem for path in tmp_path.glob("figures/*")} == {"table_differences"}


def test_runs_without_the_measure_are_left_out_and_counted(tmp_path):
    def study(lacks):
        def figures(run, noise):
            value = 1 + noise + 2 * (run["algorithm"] == "b")
            if (run["algorithm"], run["seed"]) == ("c", 5):
                return {"cost": None}
            return {"cost": 1.0, "measure.x": None if lacks(run) else value}

        grid = {"algorithm": ["c", "a", "b"]}
        return load_study(write_own_study(tmp_path, figures, 10, grid, compare="measure.x"))

    some = study(lambda run: run["algorithm"] == "c" or run["seed"] == 0)
    assert some.summary.startswith("On C104, judged by x, a is better than b, which scores")
    assert "no value of x are left out: 9 of 10 for c; 1 of 10 for a" in some.summary
    assert some.table["unmeasured"].tolist() == [9, 1, 1]
    tests = some.tests.query("measure == 'measure.x'")
    assert tests["pairs"].tolist() == [0, 0, 9]
    assert tests["outcome"].tolist() == ["too few pairs", "too few pairs", "lower"]
    ranks = only_section(tmp_path).evidence[0].tidy
    assert ranks[["setting", "mean_rank"]].to_numpy().tolist() == [["a", 1], ["b", 2]]
    assert "nothing can be compared" in study(lambda run: run["algorithm"] != "b").summary


def test_each_measures_mean_is_in_every_form_of_the_table(tmp_path):
    def figures(run, _):
        return {"cost": 1.0, "measure.50% a_b": run["seed"] / 100, "measure.速度.v2": 7.0}

    table = only_section(write_own_study(tmp_path, figures, seeds=3)).table
    assert ",measure.50% a_b,measure.速度.v2," in as_csv(table)
    assert table.tidy["measure.50% a_b"].tolist() == pytest.approx([0.01, 0.01])
    assert "| 50% a_b | 速度.v2 |" in as_markdown(table)
    assert r"& 50\% a\_b & 速度.v2" in as_latex(table, "x")
    assert "& 0.0100 & 7.00" in as_latex(table, "x")


def test_the_papers_tables_need_a_minimised_cost_and_show_measures(tmp_path):
    def figures(run, _):
        return {"technicians": 30 - run["tabu_length"], "measure.moves": 12.5}

    write_study(tmp_path, "tabu_length", figures, seeds=2)
    (section,) = build_report(tmp_path).sections.values()
    assert section.table.stem == "table5"
    assert section.first_table.panels[-1].rows == [["5", "12.50"], ["20", "12.50"], ["25", "12.50"]]

    write_study(tmp_path, "tabu_length", figures, compare="technicians")
    report = build_report(tmp_path)
    assert (list(report.sections), "claims.csv" in report.files) == (["table"], False)
    assert "judged by technicians, tabu_length=25 is the best" in report.opening.answer[0]
    assert report.sections["table"].mapped_runs[0] in range(24, 36)


def test_a_tuning_of_an_own_problem_has_its_own_words(tmp_path):
    trials = [
        {"values": {"a.t": t}, "entered_at": t, "runs": 16, "failed": 0, "gap": 40.0 * (19 - t)}
        for t in range(20)
    ]
    space = {"a.t": {"low": 0, "high": 19, "is_log": False, "is_whole": True}}
    search = {"space": space, "trials": trials, "winner": 19, "default": 0, "is_relative": False}
    search |= {"leaders": [[0, 0], [19, 19]], "instances_met": 1, "new_draws": False}
    search |= {"default_is_middle": False, "is_built_in": False}

    def figures(run, noise):
        return {"cost": noise + (5 if run["setting"] == "tuned" else -5)}

    grid = {"algorithm": ["a"], "setting": ["default", "tuned"]}
    write_own_study(tmp_path, figures, grid=grid, maximise=True, search=search)
    text = " ".join(analyse_folder(tmp_path, use_local_solomon=True).text.split())
    assert re.match(r"The tuned setting beats the defaults: it scores [\d.]+ higher than", text)
    assert re.search(r"lie about [67]\d0 apart", text)  # The fit shrinks the true 760.
    assert not COST_WORDS.search(text)
    assert "The tuned a.t is at the high end of its range" in text
    plots = "".join(path.read_text() for path in tmp_path.glob("figures/search*.svg"))
    assert "Below the winner<" in plots
    assert "(%)" not in plots + text


def test_an_own_problems_report_says_nothing_of_routing_or_the_paper(tmp_path):
    def figures(run, noise):
        fails = run["seed"] == 0 and run["algorithm"] == "ls"
        return {"cost": None if fails else 10 + noise + run["t0"]}

    grid = {"instance": ["C104", "C105"], "t0": [1, 2]}
    write_own_study(tmp_path, figures, grid=grid, sweep="t0_alpha")
    analysis = analyse_folder(tmp_path, use_local_solomon=True)
    assert analysis.report.sections["table"].design.compared == ("algorithm", "ls.t0", "lns.t0")
    texts = (path for path in tmp_path.rglob("*.*") if path.suffix not in (".parquet", ".pdf"))
    written = [path.read_text() for path in texts]
    text = re.sub(r"base64,[^\"]*", "", "\n".join([analysis.text, *written]))
    words = r"(?i)technician|route|\bplans?\b|skill|\bdraws?\b|crew|solomon|paper|\bk\b|\bmap\b"
    assert re.findall(words, text) == []
    assert "C104, seed=0, ls <code>" in text


def test_only_studies_that_judge_alike_are_merged(tmp_path):
    def own(name, extra, **notes):
        grid = {"algorithm": ["a"]}
        return write_own_study(tmp_path / name, lambda _, n: {"cost": n + extra}, 8, grid, **notes)

    low, high = own("low", 1, maximise=True), own("high", 3, maximise=True)
    merge([low, high], tmp_path / "both")
    assert (
        "high is better than low, which scores 56.8% lower" in load_study(tmp_path / "both").summary
    )
    for other, message in (
        (own("minimised", 1), "compare=cost maximise=true, but .* compare=cost maximise=false"),
        (own("timed", 1, compare="seconds", maximise=True), "compare=seconds"),
        (
            write_study(tmp_path / "routing", "custom", seeds=1),
            "technician routing, so they cannot",
        ),
    ):
        with pytest.raises(InputError, match=message):
            merge([low, other], tmp_path / "refused")
    assert not (tmp_path / "refused").exists()
