"""Users' own functions and programs, run through real Ray."""

import json
import os
import re
import shlex
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

from solver import InputError, check, read_problem
from solver.programs.inputs import instance_sheet, problem_json
from tests.runner.studies import alive, own, plans_of, runs_of, stored_seeds, study
from tests.support import COMMAND_SECONDS, ROOT, command, random_problem, start, wait_until

slow = pytest.mark.slow
SHEET = "id,x,y\ndepot,0,0\na,1,1\nb,2,2\nc,5,1\n"


@pytest.fixture(autouse=True)
def _files(folder, monkeypatch):
    monkeypatch.chdir(folder)
    shutil.copy(Path(__file__).with_name("unruly.py"), folder)
    (folder / "jobs.csv").write_text(SHEET)


def own_algorithm_keys(target, **keys):
    """Return the overrides that run an algorithm called `a`, with these keys, on a small sheet."""
    keys = {"_target_": target} | keys if target else keys
    return [
        "instances=jobs.csv",
        "algorithm=a",
        *(f"algorithms.a.{k}={v}" for k, v in keys.items()),
    ]


def logs(folder):
    """Return the text of each run's log, by its seed."""
    texts = [path.read_text() for path in folder.glob("results/custom/logs/*.log")]
    return {int(re.search(r"seed=(\d+)", text)[1]): text for text in texts}


@slow
def test_one_study_with_every_fault(folder):
    """The run that hangs comes last and alone, so that no other races against a time limit."""
    job = [*own_algorithm_keys("unruly.plan"), "limits.memory_mb=300"]
    done = command("runner", *job, "seeds=[0,2,3,4,5,6,7,8,9]", cwd=folder, status=1)
    assert stored_seeds(folder) == [0, 5, 6, 9]
    causes = {2: "SIGSEGV", 3: "limits.memory_mb=300", 4: "SystemExit: 3"}
    causes |= {7: "exited with status 0", 8: "worker died in each of 4 attempts: it was killed"}
    for seed, cause in causes.items():
        assert re.search(rf"seed={seed}, .*{cause}", done.stderr)
        assert cause in logs(folder)[seed]
    assert "in <lambda>" in logs(folder)[2]
    assert "the last word" in logs(folder)[5]
    assert len(logs(folder)[5]) < 50_000
    assert logs(folder).keys() == {5, *causes}

    job += ["seeds=[0,1]", "limits.seconds=3", "cluster.cpus=1"]  # Seed 0 is stored already.
    hung = command("runner", *job, cwd=folder, status=1)
    assert stored_seeds(folder) == [0, 5, 6, 9]
    assert re.search(r"seed=1, .*limits.seconds=3", hung.stderr)
    assert "limits.seconds=3" in logs(folder)[1]
    assert "in hang" in logs(folder)[1]

    printed = done.stdout + done.stderr + hung.stdout + hung.stderr
    assert not re.search(r"raylet|pid=|SYSTEM_ERROR", printed)
    children = [int(path.stem) for path in folder.glob("*.pid")]
    assert len(children) >= 2
    assert not any(map(alive, children))


@slow
def test_a_failure_is_shown_at_once_and_a_hung_run_is_named(folder):
    with (folder / "said").open("w") as said:
        job = [*own_algorithm_keys("unruly.plan"), "seeds=[0,4,1]", "cluster.cpus=2"]
        driver = start("runner", *job, cwd=folder, stderr=said)
        wait_until(lambda: "seed=1, a {} has run for" in (folder / "said").read_text())
    wait_until(lambda: "1 failed" in (folder / "said").read_text() and stored_seeds(folder))
    assert "sys.exit(3)" in (folder / "said").read_text()
    assert stored_seeds(folder) == [0]
    driver.send_signal(signal.SIGINT)
    assert driver.wait(COMMAND_SECONDS) == 130
    wait_until(lambda: not any(alive(int(path.stem)) for path in folder.glob("*.pid")))


@slow
def test_a_failure_can_be_replayed(folder):
    job = [*own(raises=1, note="'a b'"), "seeds=2", "skills.k=2", "costs.skill_pay.A=7"]
    job += ["cluster=inline"]
    error = command("runner", *job, cwd=folder, status=1).stderr
    replay = shlex.split(re.search(r"To replay it: python -m solver (.*)", error)[1])
    failed = start("solver", *replay, cwd=folder)
    assert "ZeroDivisionError: on purpose" in failed.communicate()[1]
    replay = [
        "0" if before in ("--seed", "--draw") else part
        for before, part in zip(["", *replay], replay, strict=False)
    ]
    plan = json.loads(command("solver", *replay, "--json", cwd=folder).stdout)
    assert plan["cost"] == pytest.approx(runs_of(folder)["cost"][0])


@slow
def test_a_leaking_worker_is_replaced(folder):
    command("runner", *own_algorithm_keys("unruly.leaky"), "seeds=40", "cluster.cpus=1", cwd=folder)
    printed = [text.split()[-2:] for text in logs(folder).values()]
    assert len({pid for pid, _ in printed}) > 1
    assert max(int(held) for _, held in printed) < 25


WRAPPER = """
import importlib, runpy
import on_path
from solver import Trace

def plan(problem, parameters, seed, stop):
    order = importlib.import_module("plugins.late").ORDER
    return [order, on_path.REST, runpy.run_path("script.py")["MORE"]], Trace()
"""


@slow
def test_a_run_counts_only_while_all_that_it_loaded_is_unchanged(folder, tmp_path_factory):
    library, other = (tmp_path_factory.mktemp(name) for name in ("library", "other"))
    (folder / "plugins").mkdir()
    files = {
        folder / "plugins/late.py": "ORDER = [1, 2]",
        library / "on_path.py": "REST = [3]",
        folder / "script.py": "MORE = []",
        folder / "table.txt": "data",
    }
    for path, text in (files | {folder / "wrapper.py": WRAPPER}).items():
        path.write_text(text)
    job = [*own_algorithm_keys("wrapper.plan", _depends_="table.txt"), "seeds=2"]

    def runner(*more, path=library):
        return command("runner", *job, *more, cwd=folder, env={"PYTHONPATH": f"{ROOT}:{path}"})

    runner()
    for path, text in files.items():
        path.write_text(f"{text}\nEDITED = 1\n")
        assert "2 to run" in runner("dry_run=true").stdout, path
        path.write_text(text + "  # only a comment" * (path.suffix == ".py"))
    assert "0 to run" in runner("dry_run=true").stdout
    (other / "on_path.py").write_text("REST = [3]; EDITED = 1")
    assert "2 to run" in runner("dry_run=true", path=other).stdout

    (folder / "plugins/late.py").write_text("ORDER = [2, 1]")
    assert "an earlier plugins/late.py" in runner("cluster=inline").stderr
    assert plans_of(runs_of(folder)) == [[[2, 1], [3]]] * 2


UNSEEDED = """
import functools, random, time
import numpy as np
from solver import Trace

@functools.cache
def compiled():
    time.sleep(4)  # This is far longer than a busy machine would hold up a run.

def plan(problem, parameters, seed, stop):
    compiled()
    tasks = np.random.permutation(problem.num_tasks).tolist()
    random.shuffle(tasks)
    return [[task + 1] for task in tasks], Trace()
"""


@slow
def test_runs_are_seeded_and_can_be_warmed_up(folder):
    (folder / "unseeded.py").write_text(UNSEEDED)
    job = [*own_algorithm_keys("unseeded.plan"), "instances=C101", "seeds=8"]
    assert "_warm_up_=true" in command("runner", *job, cwd=folder).stderr
    cold = runs_of(folder)
    command("runner", *job, "algorithms.a._warm_up_=true", "cluster=inline", cwd=folder)
    assert plans_of(runs_of(folder)) == plans_of(cold)
    assert len({str(plan) for plan in plans_of(cold)}) == 8
    assert runs_of(folder)["seconds"].max() < 4 <= cold["seconds"].max()


@slow
def test_a_program_gets_each_parameter_as_one_argument(folder):
    (folder / "data").mkdir()
    (folder / "data/plan.txt").write_text("Route #1: 3\nRoute #1: 2 1\nroute 2: 0 3 0\n")
    script = 'printf "<%s>" "$@"; echo; cat data/plan.txt; [ "$1" = 0 ] || kill -ABRT $$\n'
    (folder / "mine").write_text(f"#!/bin/sh\n{script}")
    (folder / "mine").chmod(0o755)
    text = f"a b; touch {folder}/x {{seed}}"
    keys = {
        "_command_": "[./mine,{seed},{word},-t{seconds}]",
        "_depends_": "data",
        "word": f"'{text}'",
    }
    job = [*own_algorithm_keys(None, **keys), "seeds=2", "time_limit=300"]
    error = command("runner", *job, cwd=folder, status=1).stderr
    assert f"<0><{text}><-t300>" in logs(folder)[0]
    assert not (folder / "x").exists()
    assert plans_of(runs_of(folder)) == [[[2, 1], [3]]]
    assert "./mine was ended by SIGABRT" in error
    replay = shlex.split(re.search(r"To replay it: python -m solver (.*)", error)[1])
    assert "SIGABRT" in command("solver", *replay, cwd=folder, status=1).stderr
    (folder / "mine").write_text(f"#!/bin/sh\n\n{script}")
    assert "0 stored" in command("runner", *job, "dry_run=true", cwd=folder).stdout


@pytest.mark.parametrize(
    ("keys", "others", "message"),
    [
        ({"_command_": "[cat,{instance}]"}, ["rounding=trunc1"], "cannot hold rounding"),
        ({"_command_": "[cat,{instance}]"}, ["costs.base_pay=5"], "cannot hold prices"),
        ({"_command_": "[cat,{seconds}]"}, [], "no time limit"),
        ({"_command_": "[cat,{instanse}]"}, [], "Did you mean 'instance'"),
        ({"_command_": "[nowhere]"}, [], "no program that can be run"),
        ({"_command_": "[cat]", "seed": 1}, [], "cannot be called seed"),
        ({"_command_": "[cat]", "_target_": "own.plan"}, [], "not both"),
        ({"_command_": "[cat]", "_depends_": "gone.txt"}, [], "no file or folder gone.txt"),
        ({"_command_": "[cat]", "_depends_": "."}, [], "would hold the results"),
        ({"_command_": "[cat]"}, ["limits.seconds=0"], "limits.seconds must be"),
    ],
)
def test_what_is_refused_before_ray_starts(keys, others, message):
    with pytest.raises(InputError, match=message):
        study(*own_algorithm_keys(None, **keys), *others)


def test_a_programs_files_hold_the_problem(folder):
    problem = read_problem("R101-like", skills=3, draw=4)
    (folder / "sheet.csv").write_text(instance_sheet(problem))
    routes = [[task, task + 1] for task in range(1, 100, 2)]
    assert check(read_problem("sheet.csv"), routes).cost == check(problem, routes).cost

    hard = random_problem(0, hard=True)
    content = json.loads(problem_json(hard))
    assert content["travel"] == (hard.matrix * (1 - np.eye(13))).tolist()
    assert [sum(1 << s for s in site["skills"]) for site in content["sites"]] == [
        site.skills for site in hard.sites
    ]


def test_the_example_program(folder):
    program = json.dumps(["python", str(ROOT / "examples/first_fit.py"), "{instance}", "{seed}"])
    arguments = ["--algorithm", "solver.programs.running.run", "--set", f"_command_={program}"]
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = command("solver", "R101", "--skills", 3, "--json", *arguments, cwd=folder, env=path)
    assert len(json.loads(done.stdout)["routes"]) < 40
