"""`hsats status`, beside studies that are running, stopped, killed, queued and finished."""

import errno
import json
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from runner import status_cli
from runner.config.compose import compose_config
from runner.execution.executor import new_executor
from runner.execution.slurm.jobs import StudyJobs
from runner.pipeline import open_study_run, run_study
from runner.study.command import MODULE, Command
from tests.runner.studies import study
from tests.support import ROOT, start, wait_until

PROBLEM = '''
import time
from pathlib import Path

from solver import Trace


def read(path):
    return int(Path(path).read_text())


def check(size, solution):
    return solution


def guess(size, parameters, seed, stop):
    """The cost is size + x + seed, and the measure is its negative."""
    if seed == parameters.get("hangs"):
        Path("hangs").touch()
        time.sleep(600)
    if parameters.get("fails") in (seed, "always"):
        raise ValueError("bad \\x1b[2J luck")
    trace, cost = Trace(), size + parameters["x"] + seed
    trace.measures["gain"] = -cost
    return cost, trace
'''
KEYS = ["problem.read=sums.read", "problem.check=sums.check", "algorithms.g._target_=sums.guess"]
KEYS += ["algorithm=g", "instances=[small.txt,large.txt]", "cluster=inline"]
GRID = ["algorithms.g.x=1,2", "seeds=3"]


@pytest.fixture(autouse=True)
def _in_the_users_folder(tmp_path, monkeypatch):
    """Work in the user's folder, and skip the analysis, which is slow."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("runner.study_run.analyse_if_changed", lambda _: "")
    monkeypatch.setattr("runner.user_code.loaded.users_modules", dict)  # They are the tests'.
    for package in ("solver", "runner"):  # The command sets its own.
        monkeypatch.setattr(logging.getLogger(package), "handlers", [])
    Path("sums.py").write_text(PROBLEM)
    Path("small.txt").write_text("100")
    Path("large.txt").write_text("1000")


@pytest.fixture
def status(capsys):
    """Return a function that gives what the command prints, with runs of spaces made single."""

    def printed(*arguments, exit_status=0):
        capsys.readouterr()
        assert status_cli.main(list(map(str, arguments)), "hsats status") == exit_status
        return re.sub(" +", " ", "".join(capsys.readouterr()))

    return printed


def run(*arguments, on_progress=lambda _: None):
    config = compose_config([*KEYS, *arguments])
    with closing(new_executor(config)) as executor:
        return run_study(config, Command(MODULE, arguments), executor, on_progress)


def interrupt(*arguments, after):
    def on_progress(progress):
        if progress.done >= after and not progress.is_over:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(*arguments, on_progress=on_progress)


def files():
    return {path: path.stat().st_mtime_ns for path in Path("results").rglob("*")}


def test_a_study_is_followed_from_its_first_stop_to_its_end(status):
    # The runs go seed by seed, so after three only x=1 has met the large instance.
    interrupt(*GRID, after=3)
    text = status()
    assert "custom stopped 3/12 0\n" in text
    assert "To resume, run:\n python -m runner algorithms.g.x=1,2 seeds=3\n" in text
    assert "g.x=1 2/6 0 101.00 101.00 small\ng.x=2 1/6 0 102.00 102.00 small\n" in text

    interrupt(*GRID, after=5)  # Seeds 0 and 1 are now done, three of their runs earlier.
    text = status("custom")
    assert "8 of 12 runs done." in text
    assert "g.x=1 4/6 0 551.00 551.50 small, large\ng.x=2 4/6 0 552.00 552.50" in text
    run(*GRID, "run=false")
    assert status("custom") == text

    run(*GRID)
    assert "g.x=1 6/6 0 551.00 552.00 small, large\n" in status("results/custom")
    assert re.fullmatch(r"Study .*\ncustom finished 12/12 0 .*\n", status("results=results"))
    assert not list(Path("results/.status/custom").iterdir())

    interrupt(*GRID, "fresh=true", "compare=measure.gain", "maximise=true", "share=true", after=8)
    text = status("custom")
    assert "8 of 12 runs done." in text
    assert "fresh" not in text
    assert "Mean measure.gain Instances\ng.x=1 4/6 0 -551.00 -551.50 small, large\n" in text

    run("algorithms.g.x=7", "seeds=1", "fresh=true")
    assert re.match(r"results/custom: finished .*\n2 of 2 .*\nAnother study in", status("custom"))


def test_failures_are_shown_harmlessly(status):
    run(*GRID, "algorithms.g.fails=1", "name=some")
    run("algorithms.g.x=1", "algorithms.g.fails=always", "seeds=30", "name=all")
    listing, text = status(), status("some")
    assert "some finished with failures 8/12 4 " in listing
    assert "all failed 0/60 20\n" in listing
    assert listing.count("ValueError") == 5
    assert "small, seed=1, g: ValueError: bad \\x1b[2J luck" in text
    assert "in results/some/logs\n" in text
    assert "g.x=2 4/6 2 552.00 553.00 small, large\n" in text
    assert "\x1b" not in listing + text


def test_a_tuning_shows_its_leader(status):
    """The four runs of the defaults fail, since the function has no default for x."""
    tuning = ["algorithms.g.x=interval(0,50)", "tune.runs=60", "seeds=2"]
    interrupt(*tuning, after=50)
    leader = re.search(r"The leader so far among .*: algorithms.g.x=(.*)", status("custom"))
    assert run(*tuning, "run=false").text.endswith(f"algorithms.g.x={leader[1]}\n")
    run(*tuning)
    assert re.search(
        r"(?s)64 of 68 runs done, and 4 failed.*The winner.*\ndefault 4/4.*\ntuned 4/4",
        status("custom"),
    )


def test_a_driver_in_a_long_run_is_alive_until_it_is_killed(status, tmp_path):
    driver = start("runner", *KEYS, *GRID, "algorithms.g.hangs=2", cwd=tmp_path)
    try:
        wait_until(lambda: Path("hangs").exists() and "8 of 12" in status("custom"))
        # Not even a driver that cannot write is taken for dead.
        driver.send_signal(signal.SIGSTOP)
        os.waitpid(driver.pid, os.WUNTRACED)
        (lock,) = Path("results/.status/custom").glob("*.lock")
        os.utime(lock, (0, 0))
        before, text = files(), status("custom")
        assert f"running on this machine as process {driver.pid}, with 1 core." in text
        assert "It should end in about" in text
        assert files() == before

        interrupt(*GRID, "algorithms.g.hangs=2", after=0)  # A second driver comes and goes.
        assert "custom running 8/12" in status()
    finally:
        driver.kill()
        driver.communicate()
    for other in lock.parent.iterdir():
        if other.stem != lock.stem:
            other.unlink()
    lock.touch()
    assert "results/custom: killed. " in status("custom")

    # Another host's lock may not be seen from here, so the age of the file decides.
    snapshot = lock.with_suffix(".json")
    snapshot.write_text(json.dumps(json.loads(snapshot.read_text()) | {"host": "far", "new": 1}))
    assert "running on far" in status("custom")
    os.utime(lock, (0, 0))
    assert re.search(r"(?s)killed. Its process on far .*To resume", status("custom"))


def test_a_submitted_study_is_looked_up_in_the_queue(status, monkeypatch, tmp_path):
    submitted = open_study_run(study(*KEYS, *GRID))
    with submitted.store_lock:
        submitted.mark_unfinished()
    StudyJobs.of(Path("results/custom")).folder.mkdir(parents=True)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "whose queue cannot be read from here" in status()
    for reply, expected in {
        "7|PENDING|short|Priority": "queued as SLURM job 7 in short (Priority).\n0 of 12 runs done",
        "7|RUNNING|short|None": "starting as SLURM job 7 in short.",
        "": "results/custom: stopped",
    }.items():
        Path("squeue").write_text(f"#!/bin/sh\nprintf '{reply}'")
        Path("squeue").chmod(0o755)
        assert expected in status()


def test_a_full_disk_costs_only_the_status(status, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("runner.status.snapshots.write_atomically", refuse)
    interrupt(*GRID, after=1)
    assert "results/custom: not finished." in status()
    assert run(*GRID).succeeded


def test_folders_of_earlier_releases_and_bad_folders(status):
    for name in ("format_1/own", "format_2"):
        shutil.copytree(ROOT / "tests/runner" / name, f"results/{name[:8]}")
        assert "near, near.tries=2 4/4 0 7,969.83 7,969.83 R101-like, day\n" in status(name[:8])
    for name in ("store", "cut/logs", "damaged"):
        Path("results", name).mkdir(parents=True)
    Path("results/damaged/runs.parquet").write_text("rubbish")
    listing = status()
    assert "\ncut not finished\ndamaged not finished\nformat_1 finished 12/12" in listing
    assert "it cannot be read as a study" in listing
    assert "error: absent is not a folder." in status("absent", exit_status=2)


def test_it_imports_nothing_slow():
    code = "import sys, hsats.cli; hsats.cli.main(); print(*sys.modules)"
    arguments = [sys.executable, "-c", code, "status", ROOT / "tests/runner/format_2"]
    printed = subprocess.check_output(arguments, cwd=ROOT, text=True)
    assert "12 of 12 runs done." in printed
    assert not {"ray", "hydra", "pandas", "numba"} & set(printed.split())
