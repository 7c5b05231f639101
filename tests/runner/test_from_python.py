"""`import hsats` and `hsats.run_study`, in this process and in a user's script."""

import random
import subprocess
import sys
import threading

import numpy as np
import pytest
from hydra import compose, initialize_config_dir

import analysis
import hsats
import runner
import solver
from solver.common.cache import cache_folder
from tests.runner.studies import plans_of, runs_of
from tests.support import ROOT, command

JOB = ["instances=jobs.csv", "seeds=3", "algorithm=mine", "cluster=inline"]


@pytest.fixture(autouse=True)
def _in_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "jobs.csv").write_text("id,x,y\ndepot,0,0\na,3,4\nb,3,4\n")


def test_it_offers_every_public_name():
    for package in (solver, runner, analysis):
        for name in package.__all__:
            assert getattr(hsats, name) is getattr(package, name)
    public = {*solver.__all__, *analysis.__all__, "run_study", "load_study", "Study"}
    assert set(hsats.__all__) == public


def test_a_study_is_judged_on_a_measure_and_leaves_its_caller_as_it_was(tmp_path, capsys):
    trace_class = hsats.Trace

    def plan(problem, parameters, seed, stop):
        trace = trace_class()
        trace.measures["score"] = parameters["x"] + random.random() / 100
        return [[1, 2]], trace

    job = [*JOB, "seeds=8", "algorithms.mine.x=-1,2", "compare=measure.score", "maximise=true"]
    state = np.random.get_state()[1].tolist()  # noqa: NPY002
    (tmp_path / "theirs.yaml").write_text("size: 3")
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        study = hsats.run_study(*job, algorithms={"mine": plan})
        assert compose("theirs").size == 3
    assert np.random.get_state()[1].tolist() == state  # noqa: NPY002
    assert capsys.readouterr().out == ""
    noise = [random.Random(seed).random() / 100 for seed in range(8)]
    assert study.runs["measure.score"].tolist() == [x + each for x in (-1, 2) for each in noise]
    assert "x=2 is better than x=" in study.summary
    assert study.folder == tmp_path / "results/custom"
    assert hsats.load_study("results/custom").table.equals(study.table)


def test_some_failures_give_a_study_and_a_warning_but_all_raise(caplog):
    def plan(problem, parameters, seed, stop):
        return [[1, 2 // seed]], solver.Trace()

    assert hsats.run_study(*JOB, algorithms={"mine": plan}).runs["seed"].tolist() == [1]
    assert "hsats.run_study('instances=jobs.csv'" not in caplog.text
    assert "'seeds=[0]', algorithms={'mine': plan})" in caplog.text
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        hsats.run_study(*JOB, "seeds=1", algorithms={"mine": plan})
    assert hsats.run_study(*JOB, "dry_run=true", algorithms={"mine": plan}) is None
    assert "3 runs, 1 stored, 2 to run" in caplog.text


def holding(thing):
    return lambda problem, parameters, seed, stop: thing


@pytest.mark.parametrize(
    ("overrides", "algorithms", "message"),
    [
        ([["seeds=1"]], None, "each override is one string"),
        (["--fast"], None, "unrecognized arguments: --fast"),
        (["--help"], None, "belong to the command"),
        (["instances=jobs.csv", "hire=true"], None, "hire=true.*files.crew"),
        ([], [len], "must map names to functions"),
        ([], {"a": "mine.plan"}, "a must be a function"),
        ([], {"lns": holding(1)}, "that name is built in"),
        ([], {"a": lambda problem: 0}, r"must take \(problem, parameters, seed, stop\)"),
        ([], {"a": holding(threading.Lock())}, "cannot be sent to the workers.*lock"),
    ],
)
def test_bad_arguments_are_refused(overrides, algorithms, message):
    with pytest.raises(hsats.InputError, match=message):
        hsats.run_study(*overrides, algorithms=algorithms)


def test_a_file_that_starts_a_study_when_it_is_imported_is_refused(tmp_path):
    (tmp_path / "both.py").write_text("import hsats\nplan = hsats.run_study()")
    with pytest.raises(hsats.InputError, match="__main__"):
        hsats.run_study("algorithms.a._target_=both.plan")


USERS_FILES = {
    "analysis.py": "ORDER = [1, 2]",
    "solver.py": """
import analysis
from hsats import Trace

def solve(problem, parameters, seed, stop):
    return [analysis.ORDER], Trace()
""",
    # It starts its own Ray as the product does, on loopback and with no look-up of cloud providers.
    "runner.py": """
import os, pathlib, pickle
import solver
import hsats
import analysis
from runner.execution.ray_cluster import environment

print("The script starts.")
home = environment.new_private_folder()
os.environ |= {"HSATS_CACHE": os.environ["OUR_CACHE"], "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
os.environ |= environment.ray_environment(home) | environment.new_token()
import ray

def wrapped(*arguments):
    return solver.solve(*arguments)

try:
    ray.init(address="local", num_cpus=1, include_dashboard=False, object_store_memory=100 * 2**20,
             _temp_dir=str(environment.ray_temp_dir(home)))
    kept = ray.put("Their Ray still works.")
    for order, cluster in (("[1, 2]", "local"), ("[2, 1]", "inline")):
        pathlib.Path("analysis.py").write_text(f"ORDER = {order}")
        job = ["instances=jobs.csv", "seeds=1", "algorithm=a,b", f"cluster={cluster}"]
        study = hsats.run_study(*job, algorithms={"a": solver.solve, "b": wrapped})
        print([routes[0].tolist() for routes in study.runs["routes"]])
    print(ray.get(kept), analysis.ORDER, solver.solve.__module__, flush=True)
    problem = pickle.loads(pickle.dumps(hsats.read_problem("jobs.csv")))
    print(hsats.solve(problem, "hsats", rounds=1).plan.cost, flush=True)
    ray.shutdown()
finally:
    environment.clean_up(home)
""",
}


@pytest.mark.slow
def test_a_script_with_our_packages_names_and_a_ray_of_its_own(tmp_path, monkeypatch):
    for name, text in USERS_FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setenv("OUR_CACHE", str(cache_folder()))
    done = subprocess.run([sys.executable, "runner.py"], capture_output=True, text=True)
    assert done.stdout.splitlines() == [
        "The script starts.",
        "[[1, 2], [1, 2]]",
        "[[2, 1], [2, 1]]",
        "Their Ray still works. [1, 2] solver",
        "10.0",
    ], done.stderr
    assert done.stderr.count("This process has started Ray itself") == 1


def test_a_users_own_hsats_module_keeps_its_name(tmp_path):
    """Release 1.1.0 had no package of that name, so its users may well have such a module."""
    (tmp_path / "hsats.py").write_text("ROUTES = [[2], [1]]")
    source = "import hsats, solver\ndef plan(*_): return hsats.ROUTES, solver.Trace()"
    (tmp_path / "old.py").write_text(source)
    command("runner", *JOB, "seeds=1", "algorithms.mine._target_=old.plan", cwd=tmp_path)
    assert plans_of(runs_of(tmp_path)) == [[[2], [1]]]
