"""The example problem, a knapsack whose value is maximised, from its files to its reports."""

import itertools
import json
import re
import shutil
import sys
from pathlib import Path

import pytest

import hsats
from tests.support import ROOT

ROUTING_WORDS = r"(?i)\b(rout(e|es|ing)|technicians?|skills?|crews?|depots?|plans?|solomon|paper)\b"
PROGRAM = ["algorithm=random_greedy", "algorithms.random_greedy.tries=int(interval(1,30))"]


@pytest.fixture(autouse=True)
def _in_the_example(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/knapsack", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")


def run(sweep, *overrides):
    study = hsats.run_study("--config-dir", "conf", f"sweep={sweep}", *overrides)
    for path in study.folder.rglob("*"):
        if path.suffix in (".html", ".md", ".tex", ".csv", ".svg", ".yaml"):
            text = re.sub(r"<style.*?</style>", "", path.read_text("utf-8"), flags=re.DOTALL)
            assert re.findall(ROUTING_WORDS, text) == [], path.name
    return study


def value_of(instance, solution):
    """Add up a solution's value from the instance's file, without the example's code."""
    lines = Path(f"instances/{instance}.txt").read_text().splitlines()[1:]
    numbers = map(int, solution.split()) if isinstance(solution, str) else solution
    return sum(int(lines[number].split()[0]) for number in numbers)


@pytest.mark.slow
def test_a_grid_of_functions_and_a_program_on_ray():
    study = run("knapsack", "seeds=2", "instances=instances/*40.txt")
    runs = study.runs
    assert set(runs["algorithm"]) == {"greedy", "anneal", "random_greedy"}
    values = itertools.starmap(
        value_of, zip(runs["instance"], runs["solution"].map(json.loads), strict=True)
    )
    assert runs["cost"].tolist() == list(values)
    best = runs.groupby("instance")["cost"].transform("max")
    assert runs["gap"].tolist() == pytest.approx((100 * (best - runs["cost"]) / best).tolist())
    assert all(list(trace) == sorted(trace) for trace in runs["trace_costs"])
    assert runs.groupby("algorithm")["measure.best try"].count().tolist() == [0, 0, 4]
    assert "measure.accepted" in study.table


@pytest.mark.parametrize(
    ("sweep", "overrides", "column", "least"),
    [
        (
            "knapsack_tuning",
            [
                "algorithms.anneal.iterations=int(interval(1,900))",
                "algorithms.anneal.penalty=5",
                "algorithms.anneal.temperature=9",
            ],
            "anneal.iterations",
            300,
        ),
        ("knapsack", [*PROGRAM, "instances=instances/*40.txt"], "random_greedy.tries", 10),
    ],
    ids=["a function", "a program"],
)
def test_a_tuning_looks_for_the_highest_value(tmp_path, sweep, overrides, column, least):
    """More effort finds more value, so a tuner that minimised would choose the least."""
    if sweep == "knapsack_tuning":  # The function's own default would be the best choice of all.
        source = tmp_path / "packing.py"
        source.write_text(source.read_text().replace('"iterations", 5000', '"iterations", 5'))
    runs = run(sweep, *overrides, "tune.runs=48", "seeds=2", "cluster=inline").runs
    assert runs.loc[runs["setting"] == "tuned", column].min() >= least


def test_an_infeasible_solution_fails_with_the_checkers_message():
    command = "algorithms.all._command_=[seq,0,30]"
    with pytest.raises(
        RuntimeError, match=r"the weight is \d+, and the limit is \d+ \(knapsack.py"
    ):
        run("knapsack", command, "algorithm=all", "seeds=1", "cluster=inline")
