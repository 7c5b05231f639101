"""The tables, statistics and paragraph for a manuscript, against values worked out by hand."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.manuscript.classes import instance_classes
from analysis.measures.primal_integral import primal_gaps, primal_integrals
from analysis.measures.traces import Traces
from analysis.publishing import build_report
from analysis.statistics.profiles import (
    critical_difference,
    indistinguishable_groups,
    performance_ratios,
    share_at_most,
)
from analysis.tables.latex import as_latex, latex_text
from analysis.tables.table import Panel, Table
from tests.analysis.made_up import only_section, write_own_study, write_study

KNOWN = {"C101": 100, "C102": 200, "R101": 400, "R102": 500}
EXCESS = {"ls": 10, "lns": 2}


def by_hand(run, noise):
    """Seed 0 is an algorithm's `EXCESS` above the best known cost, and seed 1 twice as far."""
    cost = KNOWN[run["instance"]] + EXCESS[run["algorithm"]] * (1 + run["seed"])
    return {"cost": float(cost), "seconds": 1.0 + run["seed"]}


def published(instance, method, best=None, mean=None, seconds=None):
    return {"instance": instance, "method": method, "best": best, "mean": mean, "seconds": seconds}


def table_of(folder, ending):
    return next((t for t in build_report(folder).tables if t.stem == f"table_{ending}"), None)


def test_the_table_by_instance_has_each_method_and_an_average_for_each_class(tmp_path):
    costs = [{"instance": name, "cost": cost} for name, cost in KNOWN.items()]
    theirs = [published("C101", "GA", 100, 101, 60), published("C102", "GA", 201, 210, 80)]
    theirs += [published("R101", "GA", 400, 404), published("C101", "TS", best=99)]
    notes = {"references": {"kind": "best_known", "costs": costs, "remarks": []}}
    notes |= {"published": theirs, "labels": {"lns": "Ours"}}
    write_own_study(tmp_path, by_hand, 2, {"instance": list(KNOWN)}, **notes)
    table = table_of(tmp_path, "instances")
    (panel,) = table.panels
    assert panel.groups == [("", 2), ("ls", 4), ("Ours", 4), ("GA‡", 4), ("TS‡", 2)]
    assert panel.headings[-1] == ("TS‡", "Gap of best (%)")
    rows = {row[0]: " ".join(row[1:]) for row in panel.rows}
    assert list(rows) == ["C101", "C102", "C1 average", "R101", "R102", "R1 average", "Average"]
    assert rows["C101"] == (
        "100.00 110.00 115.00 15.00 1.50 102.00 103.00 3.00 1.50 100.00 101.00 1.00 60.00 "
        "99.00 -1.00"
    )
    assert rows["C1 average"] == (
        "150.00 160.00 165.00 11.25 1.50 152.00 153.00 2.25 1.50 150.50 155.50 3.00 70.00 – –"
    )
    assert rows["Average"].endswith("302.00 303.00 1.46 1.50 – – – – – –")
    assert {(row, column) for row, column in panel.bold if row < 2} == {(0, 11), (1, 7)}
    overall = table.tidy[table.tidy["instances"] == 4].set_index("method")
    assert overall.loc["ls", "gap"] == pytest.approx((15 + 7.5 + 3.75 + 3) / 4)
    assert overall["run_here"].tolist() == [True, True, False, False]
    assert any("Not run here" in note for note in table.notes)


def test_without_a_reference_a_published_figure_may_be_the_best_found(tmp_path):
    notes = {"maximise": True, "published": [published("C101", "GA", best=125)]}
    write_own_study(tmp_path, by_hand, 2, {"instance": ["C101"]}, **notes)
    (panel,) = table_of(tmp_path, "instances").panels
    assert panel.rows[0][:5] == ["C101", "125.00", "120.00", "115.00", "8.00"]
    assert panel.bold == {(0, 3)}


def test_with_a_draw_for_each_seed_the_gap_is_the_mean_of_the_runs_gaps(tmp_path):
    def figures(run, noise):
        cost = 100.0 * (1 + run["seed"]) + 10 * (run["algorithm"] == "ls")
        return {"cost": cost, "draw": run["seed"]}

    grid = {"instance": ["C101", "R101"], "algorithm": ["ls", "hsats"], "k": [3]}
    (panel,) = table_of(write_study(tmp_path, "custom", figures, 2, grid), "instances").panels
    assert panel.rows[0] == ["C101", "150.00", "160.00", "7.50", "1.00", "150.00", "0.00", "1.00"]


@pytest.mark.parametrize(
    ("names", "classes"),
    [
        ("C101 c109 RC201 RC208", "C1 C1 RC2 RC2"),
        ("C1_2_1 C1_10_4 R2_4_1 R2_4_2", "C1 C1 R2 R2"),
        ("X-n101-k25 X-n106-k14 A-n32-k5 A-n33-k5", "X X A A"),
        ("day1 day2 day3 day4", ""),
        ("monday tuesday friday sunday", ""),
        ("a1 a2 b1 b2 7", ""),
    ],
)
def test_instances_have_classes_only_where_their_names_show_some(names, classes):
    assert " ".join(instance_classes(names.split())).strip() == classes


@pytest.mark.parametrize("maximise", [False, True])
def test_a_performance_ratio_is_a_mean_over_the_best_mean(tmp_path, maximise):
    def figures(run, noise):
        fails = (run["instance"], run["algorithm"], run["seed"]) == ("C102", "lns", 1)
        return {"cost": None} if fails else by_hand(run, noise)

    write_own_study(tmp_path, figures, 2, {"instance": ["C101", "C102"]}, maximise=maximise)
    ls, lns = (1, 115 / 103) if maximise else (115 / 103, 1)
    ratios = performance_ratios(only_section(tmp_path).design)
    assert ratios == pytest.approx(np.array([[ls, 1], [lns, math.inf]]))


def test_a_run_that_misses_the_target_stays_in_the_distributions_total():
    shares = share_at_most(np.array([3, math.inf, 1, 3, math.nan]), [0.5, 1, 2.9, 3, 1e9])
    assert shares.tolist() == [0, 0.2, 0.2, 0.6, 0.6]


@pytest.mark.parametrize("settings", [2, 4, 10, 200])
def test_the_critical_difference_agrees_with_scipys_studentised_range(settings):
    q = stats.studentized_range.ppf(0.95, settings, math.inf) / math.sqrt(2)
    expected = q * math.sqrt(settings * (settings + 1) / (6 * 14))
    assert critical_difference(settings, 14) == pytest.approx(expected, rel=1e-6)


def test_a_bar_joins_each_longest_stretch_of_ranks_within_the_critical_difference():
    assert indistinguishable_groups(np.array([1, 1.5, 2, 2.5, 5]), 1.2) == [(0, 2), (1, 3)]


def test_the_primal_integral_is_the_area_under_the_primal_gap():
    """The second run has no trace, the third overshoots, and the last one's trace has no times."""
    costs = np.array([200.0, 125, 100, 200, 100, 100])
    traces = Traces(np.array([0, 3, 3, 5, 6]), costs, costs, np.array([1, 3, 7, 2, 11, math.nan]))
    final, seconds = np.array([100.0, 125, 100, 100]), np.array([8.0, 4, 12, 1])
    found = primal_integrals(traces, final, seconds, np.full(4, 100.0), np.full(4, 10.0), 1)
    expected = [1 + 2 * 0.5 + 4 * 0.2, 4 + 6 * 0.2, 2 + 8 * 0.5, math.nan]
    assert found == pytest.approx(expected, nan_ok=True)
    costs, references = np.array([5.0, -5, 0, 8, 12]), np.array([-10.0, -10, 0, 10, 10])
    assert primal_gaps(costs, references, 1) == pytest.approx([1, 0.5, 0, 0, 1 / 6])
    assert primal_gaps(costs, references, -1) == pytest.approx([0, 0, 0, 0.2, 0])


def test_only_a_contest_at_one_time_limit_gets_the_table_of_primal_integrals(tmp_path):
    def figures(run, noise):
        """Each trace is at 5 above the final cost from 0.02 s, and at that cost from 1 s."""
        cost = {"ls": 120.0, "lns": 95.0}[run["algorithm"]]
        fails = (run["algorithm"], run["seed"]) == ("ls", 0)
        trace = {"trace_costs": [cost + 5, cost], "trace_seconds": [0.02, 1.0]}
        trace["trace_iterations"] = [1, 2]
        return trace | {"cost": None if fails else cost, "seconds": 2.0, "time_limit": 2.0}

    grid = {"algorithm": ["ls", "lns"]}
    tidy = table_of(write_study(tmp_path, "custom", figures, 2, grid), "primal_integral").tidy
    ls = (2 + 0.02 + 0.98 * 30 / 125 + 25 / 120) / 2
    assert tidy["setting"].tolist() == ["lns", "ls"]
    assert tidy["primal_integral"].tolist() == pytest.approx([0.02 + 0.98 * 0.05, ls])
    write_own_study(tmp_path, by_hand, 2, {"instance": ["C101"]})
    assert table_of(tmp_path, "primal_integral") is None


def test_the_methods_paragraph_says_what_was_recorded_and_no_more(tmp_path):
    def figures(run, noise):
        facts = {"processor": "Xeon 6", "commit": "0123456789abcdef-dirty"} if run["seed"] else {}
        return facts | {"versions": "python 3.12.1, hsats 2.0", "time_limit": 2.5}

    notes = {"limits": {"seconds": 30, "memory_mb": None}, "labels": {"ls": "L&S"}}
    grid = {"algorithm": ["ls", "ls_sa", "hsats"]}
    files = build_report(write_study(tmp_path, "custom", figures, 3, grid, **notes)).files
    for fact in (
        r"We ran L\&S, ls\_sa and hsats on the instance C104, with 3 runs",
        "(seeds 0 to 2). Each run had a time limit of 2.5 s. A run that took more than 30 s",
        "processor Xeon 6 (6 runs). The software was Python 3.12.1 and hsats 2.0.",
        "commit 0123456789ab with uncommitted changes (6 runs)",
        "The processor was not recorded for 3 runs.",
        r"signed-rank test at the 5\% level",
        "Holm's correction for the 3 pairs",
    ):
        assert fact in files["methods.tex"]
    write_own_study(tmp_path, by_hand, 1, {"instance": ["C101"], "algorithm": ["ls"]})
    text = build_report(tmp_path).files["methods.md"]
    assert text.endswith("own stopping rule. The processor was not recorded.\n")


def latex_of(num_groups, num_rows):
    headings = [("", "Instance")] + [(f"m{g}", h) for g in range(num_groups) for h in "abcd"]
    rows = [
        [f"i{row}", *(f"{row:03}.{n:03}" for n in range(4 * num_groups))] for row in range(num_rows)
    ]
    return as_latex(Table("t", "Costs", pd.DataFrame(), [Panel(headings, rows, 1)]), "s")


def test_a_latex_table_takes_a_column_or_the_page_and_is_split_only_between_groups():
    assert latex_of(1, 5).count(r"\begin{table}") == 1
    assert latex_of(3, 5).count(r"\begin{table*}") == latex_of(3, 5).count(r"\toprule") == 1
    large = latex_of(4, 100)
    assert set(re.findall(r"\\begin\{tabular\}\{(\w+)\}", large)) == {"l" + "r" * 8}
    cells = [f"{row:03}.{n:03}" for row in range(100) for n in range(16)]
    assert sorted(re.findall(r"\d{3}\.\d{3}", large)) == cells
    assert (large.count(r"\begin{table*}"), large.count(r"\label")) == (6, 1)
    assert latex_text("λ ≤ 5%") == r"$\lambda$ $\leq$ 5\%"
