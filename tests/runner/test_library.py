"""The runner as a library: studies that run in this process, one after another."""

import logging
import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from runner.config.compose import compose_config
from runner.execution.executor import new_executor
from runner.pipeline import run_study
from runner.study.command import MODULE, Command
from tests.runner.studies import attempts, own, plans_of, runs_of, stored_seeds, without_ray
from tests.support import TINY

SHEET = "id,x,y\ndepot,0,0\na,3,4\nb,3,4\n"
USES_HELPERS = """
import importlib
import helper
from solver import Trace

def plan(problem, parameters, seed, stop):
    return [helper.FIRST, importlib.import_module("late").REST], Trace()
"""


@pytest.fixture(autouse=True)
def _in_the_users_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "jobs.csv").write_text(SHEET)


def run(*arguments):
    config = compose_config(["instances=jobs.csv", "seeds=2", "cluster=inline", *arguments])
    with closing(new_executor(config)) as executor:
        return run_study(config, Command(MODULE, arguments), executor)


def state_of_process():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return handlers, Path.cwd(), sys.path.copy(), dict(os.environ), "own" in sys.modules


def test_a_study_returns_its_text_and_leaves_the_process_as_it_was(folder, capfd, caplog):
    caplog.set_level(logging.INFO, "runner")
    before = state_of_process()
    result = run(*own(raises=1), "seeds=3")
    assert (result.succeeded, result.folder) == (False, folder / "results/custom")
    assert "Mean" in result.text
    assert any("ZeroDivisionError: on purpose" in notice for notice in result.notices)
    assert "3 runs, 0 stored, 3 to run" in caplog.text
    assert capfd.readouterr() == ("", "")
    assert state_of_process() == before


def test_an_edit_between_two_studies_is_seen(folder):
    (folder / "mine.py").write_text(USES_HELPERS)
    edits = [("[1]", "[2]"), ("[1, 2]", "[]"), ("[]", "[2, 1]"), ("[]", "[1, 2]")]
    plans = []
    for first, rest in edits:
        (folder / "helper.py").write_text(f"FIRST = {first}")
        (folder / "late.py").write_text(f"REST = {rest}")
        assert run("algorithm=m", "algorithms.m._target_=mine.plan", "seeds=1").succeeded
        plans += plans_of(runs_of(folder))
    assert plans == [[[1], [2]], [[1, 2]], [[2, 1]], [[1, 2]]]


@pytest.mark.parametrize("module", ["helper", "late"], ids=["at the top", "during the run"])
def test_an_edit_to_a_module_on_the_python_path_is_seen(
    folder, tmp_path_factory, monkeypatch, module
):
    library = tmp_path_factory.mktemp("library")
    monkeypatch.setenv("PYTHONPATH", str(library))
    monkeypatch.syspath_prepend(library)
    (folder / "mine.py").write_text(USES_HELPERS)
    names = {"helper": "FIRST", "late": "REST"}
    for other in names.keys() - {module}:
        (folder / f"{other}.py").write_text(f"{names[other]} = []")
    for route in ([1, 2], [2, 1]):
        (library / f"{module}.py").write_text(f"{names[module]} = {route}")
        assert run("algorithm=m", "algorithms.m._target_=mine.plan", "seeds=1").succeeded
        assert plans_of(runs_of(folder)) == [[route]]


@pytest.mark.slow
def test_ray_starts_twice_in_one_process_and_gives_the_inline_plans(folder):
    job, plans = ["instances=R101-like", "skills.k=2", *TINY, *own(), "algorithm=hsats,own"], []
    for cluster in ("local", "inline", "local"):
        assert run(*job, f"cluster={cluster}", "fresh=true").succeeded
        plans.append(plans_of(runs_of(folder)))
    assert plans[0] == plans[1] == plans[2]
    assert len(attempts(folder)) == 6


def test_a_breakpoint_stops_in_an_inline_run_and_quitting_keeps_the_finished_runs(folder):
    code = (folder / "own.py").read_text()
    stop_there = "    if seed == 2:\n        breakpoint()\n    log = "
    (folder / "own.py").write_text(code.replace("    log = ", stop_there))
    job = ["-m", "runner", "instances=jobs.csv", *own(), "seeds=5", "cluster=inline"]
    done = subprocess.run(
        [sys.executable, *job],
        env=os.environ | without_ray(folder),
        input="p 21 * seed\nquit\ny\n",
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "(Pdb) 42" in done.stdout) == (130, True)
    assert "Stopped, with 2 of 5 runs stored" in done.stderr
    assert stored_seeds(folder) == [0, 1]


def test_names_with_dots_are_names(folder):
    job = ["algorithms.v1._target_=own.plan", "algorithms.v1.2._target_=own.plan"]
    job += ["algorithms.v1.2.tries=1,2", "algorithms.v1.2.echo=${.tries}", "algorithm=v1,v1.2"]
    result = run(*job, "seeds=1")
    columns = ["algorithm", "parameters"]
    expected = [["v1", "{}"], *(["v1.2", f'{{"echo":{n},"tries":{n}}}'] for n in (1, 2))]
    assert sorted(runs_of(folder)[columns].drop_duplicates().to_numpy().tolist()) == expected
    assert pd.read_csv(result.folder / "table.csv")["v1.2.tries"].dropna().tolist() == [1, 2]
    saved = compose_config([], config_name="results/custom/config.yaml")
    assert saved.grids == compose_config(["instances=jobs.csv", *job, "seeds=1"]).grids


NEEDY = """
from solver import Trace

def plan(problem, parameters, seed, stop):
    {first_line}
    return [[1, 2]], Trace()
"""


@pytest.mark.parametrize(
    ("first_line", "has_no_defaults"),
    [('parameters["x"]', True), ('parameters or {}["a bug of their own"]', False)],
)
def test_a_tuning_tells_a_missing_parameter_from_another_key_error(
    folder, first_line, has_no_defaults
):
    (folder / "needy.py").write_text(NEEDY.format(first_line=first_line))
    job = ["algorithm=v1.2", "algorithms.v1.2._target_=needy.plan", "tune.runs=40"]
    for _ in ("a new tuning", "one that is resumed from its saved failures"):
        text = " ".join(run(*job, "algorithms.v1.2.x=interval(0,1)").text.split())
        assert ("no defaults of its own" in text) == has_no_defaults


def test_an_edit_in_a_package_without_an_init_file_is_seen(folder):
    (folder / "parts").mkdir()
    (folder / "late.py").write_text("REST = []")
    (folder / "mine.py").write_text(
        USES_HELPERS.replace("import helper", "from parts import helper")
    )
    for route in ([1, 2], [2, 1]):
        (folder / "parts/helper.py").write_text(f"FIRST = {route}")
        assert run("algorithm=m", "algorithms.m._target_=mine.plan", "seeds=1").succeeded
        assert plans_of(runs_of(folder)) == [[route]]


def test_an_edit_to_one_inline_algorithm_keeps_the_runs_of_another(folder):
    code = (folder / "own.py").read_text()
    job = ["algorithms.a._target_=own.plan", "algorithms.b._target_=other.plan", "algorithm=a,b"]
    (folder / "other.py").write_text(code)
    run(*job)
    (folder / "other.py").write_text(f"{code}EDITED = True\n")
    assert "4 runs, 2 stored" in run(*job, "dry_run=true").text
