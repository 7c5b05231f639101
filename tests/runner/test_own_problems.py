"""A user's own problem: what makes its runs anew, what fails a run, and what is refused."""

import json
import os
import shlex
from contextlib import closing

import pyarrow.parquet as pq
import pytest

from analysis.runs.merging import merge
from analysis.study import load_study
from runner.config.compose import compose_config
from runner.execution.executor import new_executor
from runner.pipeline import run_study
from runner.study.command import INSTALLED, Command
from runner.tuning.race import Ranking
from runner.tuning.schedule import RacingSchedule
from solver import InputError
from tests.runner.studies import parts, runs_of, stored_seeds, study

PROBLEM = """
import json, pathlib

def read(path):
    return [int(word) for word in path.read_text().split()] + json.load(open("extra.json"))

def check(numbers, chosen):
    if len(set(chosen)) != 2:
        raise ValueError(f"choose two numbers, not {len(set(chosen))}")
    return sum(numbers[place] for place in chosen) * int(pathlib.Path("price").read_text())
"""
ALGORITHM = """
from hsats import Trace

def plan(numbers, parameters, seed, stop):
    trace, chosen = Trace(), [0, -1]
    BODY
    return chosen, trace
"""
KEYS = ["problem.read=sums.read", "problem.check=sums.check", "instances=data", "seeds=1"]
KEYS += ["algorithms.a._target_=mine.plan", "cluster=inline"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("runner.study_run.analyse_if_changed", lambda folder: "")
    (tmp_path / "data").mkdir()
    files = {"sums.py": PROBLEM, "data/a.dat": "1 2", "data/README": "", "extra.json": "[4]"}
    for name, text in (files | {"price": "1", "mine.py": ALGORITHM.replace("BODY", "")}).items():
        (tmp_path / name).write_text(text)


def run(*arguments, body=None):
    """Run the study, with these statements in the algorithm if any are given."""
    if body is not None:
        with open("mine.py", "w") as file:  # noqa: PTH123
            file.write(ALGORITHM.replace("BODY", body))
    config = compose_config(overrides := [*KEYS, *arguments])
    with closing(new_executor(config)) as executor:
        return run_study(config, Command(INSTALLED, tuple(overrides)), executor)


def test_no_edit_leaves_a_stale_cost(tmp_path):
    edits = [
        ("price", "1", 5),
        ("data/a.dat", "2 2", 6),
        ("extra.json", "[7]", 9),
        ("price", "2", 18),
        ("sums.py", PROBLEM.replace("return sum(", "return -sum("), -18),
    ]
    for name, text, cost in edits:
        (tmp_path / name).write_text(text)
        assert run().succeeded
        assert runs_of(tmp_path)[["instance", "cost"]].to_numpy().tolist() == [["a", cost]], name
    before = parts(tmp_path)
    (tmp_path / "sums.py").write_text(f"# A comment.\n{text}")
    (tmp_path / "data").rename(tmp_path / "moved")
    assert run("instances=moved", "maximise=true", "compare=seconds").succeeded
    assert parts(tmp_path) == before


CACHED = "import functools\n@functools.cache\ndef price(): return int(open('price').read())\n"


@pytest.mark.parametrize(
    ("problem", "body"),
    [
        (CACHED + "def read(path): return price()\ndef check(price, _): return price", ""),
        (
            CACHED + "def read(path): return 0\ndef check(*_): return price()",
            "__import__('sums').price()",
        ),
        (
            "import os\ndef read(path): return 0\n"
            "def check(*_): os.system('cat <price >out'); return int(open('out').read())",
            "",
        ),
    ],
    ids=["cached by read", "cached by the search", "through a command"],
)
def test_a_further_file_counts_for_each_instance_however_it_is_read(tmp_path, problem, body):
    (tmp_path / "sums.py").write_text(problem)
    (tmp_path / "data/b.dat").write_text("3")
    for price in (10, 20):
        (tmp_path / "price").write_text(str(price))
        os.utime(tmp_path / "price", (2**31, 2**31))  # It comes from a machine with a wrong clock.
        assert run("seeds=2", body=body).succeeded
        assert runs_of(tmp_path)["cost"].tolist() == [price] * 4


def test_files_that_are_edited_during_a_study_are_read_as_they_were(tmp_path):
    (tmp_path / "data/b.dat").write_text("2 2")
    run("seeds=2", body="[open(name, 'w').write('[99]') for name in ('extra.json', 'data/b.dat')]")
    assert runs_of(tmp_path)["cost"].tolist() == [5, 5, 6, 6]


def test_a_comparison_of_studies_warns_if_their_instances_differ(tmp_path):
    run("name=first")
    run("name=same")
    (tmp_path / "data/a.dat").write_text("0 2")
    run("name=edited")
    for other in ("same", "edited"):
        merge([tmp_path / "results/first", tmp_path / "results" / other], tmp_path / other)
        has_caution = "Caution: The data of a, or the code" in load_study(tmp_path / other).summary
        assert has_caution == (other == "edited")


def test_a_global_variable_that_read_sets_belongs_to_the_runs_instance(tmp_path):
    (tmp_path / "data/b.dat").write_text("7")
    problem = "def read(path):\n global N; N = int(path.read_text()[0]); return 0\n"
    (tmp_path / "sums.py").write_text(problem + "def check(*_): return N")
    run("seeds=2")
    assert runs_of(tmp_path)["cost"].tolist() == [1, 1, 7, 7]


def test_a_tuning_on_a_measure_that_no_run_has_says_so():
    with pytest.raises(InputError, match="no run has that measure"):
        run("algorithms.a.x=interval(0,1)", "tune.runs=40", "compare=measure.z")


def test_an_algorithm_that_changes_its_instance_fools_neither_the_checker_nor_a_later_run(tmp_path):
    run("seeds=2", body="trace.measures['first'] = numbers[0]; numbers[0] = -100")
    assert runs_of(tmp_path)[["cost", "measure.first"]].to_numpy().tolist() == [[5, 1], [5, 1]]


def test_one_stored_run_serves_both_directions(tmp_path):
    body = "[trace.record(i, v) for i, v in enumerate([3, 2, 4, 5])]; trace.bound = 6"
    assert len(run("maximise=true", body=body).notices) == 1
    (row,) = runs_of(tmp_path).itertuples()
    assert (list(row.trace_costs), list(row.trace_iterations), row.bound) == (
        [3, 4, 5],
        [0, 2, 3],
        6,
    )
    warning, _ = run().notices
    assert "6 is above 5" in warning
    assert runs_of(tmp_path)["bound"].isna().all()
    assert len(parts(tmp_path)) == 1


def test_an_upper_bound_is_checked_too(tmp_path):
    body = "chosen, trace.bound = [([0, 1], 2), ([0, 1], 4), ([1, 2], 6)][seed]"
    of_itself, of_another, _ = run("seeds=3", "maximise=true", body=body).notices
    assert "2 is below 3" in of_itself
    assert "reports 4, and a solution of 6 was found" in of_another


def test_a_bound_that_another_run_beats_is_left_out(tmp_path):
    body = "chosen, trace.bound = [([0, 1], 3), ([1, 2], 3), ([0, 2], 4)][seed]"
    warning, _ = run("seeds=3", body=body).notices
    assert "seed=2, a {} reports 4, and a solution of 3 was found" in warning
    assert runs_of(tmp_path)["bound"].fillna(0).tolist() == [3, 3, 0]


@pytest.mark.parametrize(
    ("body", "solution"),
    [("chosen = {1, 0}", [0, 1]), ("import numpy; chosen = numpy.arange(1, 3)", [1, 2])],
)
def test_a_solution_is_stored_as_json(tmp_path, body, solution):
    run(body=body)
    runs = runs_of(tmp_path)
    assert json.loads(runs["solution"][0]) == solution
    assert {"k", "draw", "routes", "technicians"}.isdisjoint(runs.columns)


@pytest.mark.parametrize(
    ("body", "check", "message"),
    [
        ("chosen = [0]", "", "InfeasibleSolutionError: choose two numbers, not 1"),
        ("chosen = object()", "", "cannot be stored as JSON: it holds a object"),
        ("return chosen", "", r"must return (solution, trace)"),
        ("trace.measures['x'] = 'high'", "", "the measure 'x' must be a finite number"),
        ("", "def check(numbers, chosen): (only,) = chosen", ": ValueError: too many values"),
        ("", "def check(numbers, chosen): return True", "problem.check returned True"),
        ("", "def check(numbers, chosen): return float('nan')", "problem.check returned nan"),
    ],
)
def test_a_bad_result_fails_its_run(tmp_path, body, check, message):
    (tmp_path / "sums.py").write_text(PROBLEM + check)
    result = run(body=body)
    assert not result.succeeded
    assert message in "".join(result.notices)
    assert parts(tmp_path) == []


def test_a_failure_comes_with_a_command_that_replays_it_alone(tmp_path):
    grid = ["seeds=3", "algorithms.a.x='a b',{k:[1]}", "algorithms.a.y=[1,2]"]
    body = "assert (seed, parameters) != (1, {'x': {'k': [1]}, 'y': [1, 2]}), 'this one'"
    run(*grid, body=body)
    notes = pq.read_schema(tmp_path / "results/custom/runs.parquet").metadata[b"study"]
    (failure,) = json.loads(notes)["failures"]
    program, verb, *arguments = shlex.split(failure["replay"])
    assert (program, verb) == ("hsats", "run")
    assert "1 run failed" in "".join(run(*arguments).notices)
    assert run(*arguments, body="parameters['x'], parameters['y']").succeeded
    assert len(stored_seeds(tmp_path)) == 5  # The study's own store is left alone.


@pytest.mark.parametrize(
    ("body", "unread"),
    [
        ("parameters.get('tries'); parameters['x']", ["tires"]),
        ("({'tries': 1} | parameters).copy()['tries']", ["tires", "x"]),
        ("seed and parameters['tires']; 'x' in parameters", []),
        ("(lambda **named: 0)(**parameters)", []),
        ("import omegaconf; omegaconf.OmegaConf.create(parameters)", []),
        ("import yaml; assert yaml.safe_load(yaml.dump(parameters)) == parameters", []),
    ],
)
def test_a_parameter_that_no_run_reads_gets_a_warning_each_time(body, unread):
    for _ in range(2):
        result = run("seeds=2", "algorithms.a.tires=1,2", "algorithms.a.x=0", body=body)
        assert result.succeeded
        assert [notice.split()[8].rstrip(",") for notice in result.notices[:-1]] == unread


def test_best_known_costs_may_be_negative_and_name_the_file(tmp_path):
    (tmp_path / "best.csv").write_text("Instance;Cost\na.dat;-2,5\n")
    run("best_known=best.csv")
    notes = pq.read_schema(tmp_path / "results/custom/runs.parquet").metadata[b"study"]
    assert json.loads(notes)["references"]["costs"] == [{"instance": "a", "cost": -2.5}]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("problem.check=null", "also needs problem.check=module.function"),
        ("problem.read=sums", "must be one module.function"),
        ("problem.read=sums.check", r"problem.read: cannot load .* must take \(path\)"),
        ("problem.check=lost.check", "there is no lost.py"),
        ("problem.check=analysis.check", "there is no analysis.py"),
        ("problem.check=__main__.lost", "belongs to a notebook or a script"),
        ("seed=3", "Did you mean 'seeds'"),
        ("instances=[C104]", "needs its files"),
        ("instances=R101", "there is no file R101"),
        ("instances=R1*", "matches no file.$"),
        ("instances=mine.py", "problem.read cannot read mine.py: ValueError: invalid literal"),
        ("skills.k=3", "skills.k is a key of technician routing"),
        ("algorithm=a,lns", "lns routes technicians"),
        ("algorithms.p._command_=[cat,{problem}]", "placeholder 'problem'"),
        ("compare=technicians", "compare must be cost, seconds, iterations or measure.NAME"),
        ("compare=measure.x", "no run has that measure"),
        ("compare=cost,seconds", "compare must be"),
        ("maximise=yes", "must be true or false"),
    ],
)
def test_what_is_refused(argument, message):
    with pytest.raises(InputError, match=message):
        run(argument)


def test_the_direction_of_a_routing_cost_cannot_be_turned():
    with pytest.raises(InputError, match="Say what to maximise"):
        compose_config(["maximise=true"])


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("shift", [10, 0, -10], ids=["positive", "of both signs", "negative"])
def test_a_race_finds_the_best_measure_at_any_sign(shift, maximise):
    keys = ["algorithms.a.x=interval(0,1)", "compare=measure.m", f"maximise={maximise}"]
    built = study(*KEYS, *keys, "tune.runs=200")
    schedule = RacingSchedule(built, built.config.tuning)
    while not schedule.is_over:
        for each in schedule.take(40):
            loss = 10 * abs(json.loads(each.method.parameters).get("x", 0) - 0.7) - 2
            schedule.record(each, {"measure.m": shift + (-loss if maximise else loss)})
    winner = schedule.candidates[Ranking.of(schedule.candidates).leader]
    assert winner.setting["algorithms.a.x"] == pytest.approx(0.7, abs=0.06)
