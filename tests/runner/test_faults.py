"""No finished run is lost to a signal, a crash or a full disk. Each test uses real Ray."""

import signal
import subprocess
import sys
from collections import Counter

import pandas as pd
import pytest

from solver import Stop, read_problem
from tests.runner import own as algorithm
from tests.runner.studies import (
    alive,
    attempts,
    descendants,
    own,
    parts,
    plans_of,
    ray_folder_of,
    runs_of,
    stored_seeds,
)
from tests.support import command, finish, start, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")]


def test_it_resumes_after_each_signal(folder, monkeypatch):
    arguments = [*own(gated="true"), "seeds=20", "instances=C104-like"]
    for number, status in ((signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)):
        before, tried = stored_seeds(folder), len(attempts(folder))
        (folder / "gate").write_text(str(len(before) + 6))  # So the study cannot end meanwhile.
        driver = start("runner", *arguments, cwd=folder)
        wait_until(lambda before=before: stored_seeds(folder) != before)
        ray_processes = descendants(driver.pid)
        scratch = ray_folder_of(ray_processes)
        assert scratch.is_dir()
        driver.send_signal(number)
        assert number == signal.SIGKILL or "To resume" in finish(driver, status).stderr
        assert len(ray_processes) > 3
        wait_until(lambda pids=ray_processes: not any(map(alive, pids)), 45)  # Else they last 60 s.
        assert not scratch.exists()
        finish(driver, status)
        assert not set(before) & set(attempts(folder)[tried:])
    (folder / "gate").write_text("20")
    command("runner", *arguments, "cluster=inline", cwd=folder)
    assert stored_seeds(folder) == list(range(20))
    monkeypatch.chdir(folder)
    problem = read_problem("C104-like")
    assert plans_of(runs_of(folder)) == [
        algorithm.plan(problem, {}, s, Stop())[0] for s in range(20)
    ]


def test_bad_runs_do_not_stop_the_others(folder):
    arguments = [*own(raises=1, forgets=2, dies=3, dies_once=4), "seeds=8"]
    error = command("runner", *arguments, cwd=folder, status=1).stderr
    assert "3 runs failed" in error
    for seed, cause in (
        (1, "ZeroDivisionError: on purpose"),
        (2, "in no route"),
        (3, "worker died"),
    ):
        assert any(f"seed={seed}," in line and cause in line for line in error.splitlines())
    assert stored_seeds(folder) == [0, 4, 5, 6, 7]
    table = pd.read_csv(folder / "results/custom/table.csv")
    assert table[["n", "failed"]].to_numpy().tolist() == [[5, 3]]
    assert "on purpose" in (folder / "results/custom/report.html").read_text()


def test_a_study_where_all_fails_stops_early(folder):
    error = command("runner", *own(raises="always"), "seeds=5000", cwd=folder, status=1).stderr
    assert "stops early" in error
    assert len(attempts(folder)) < 200
    assert parts(folder) == []

    arguments = [*own(raises="always"), "seeds=2", "cluster=inline"]
    command("runner", *arguments, "sweep=example", cwd=folder, status=1)
    command("runner", *arguments, cwd=folder, status=1)
    table = pd.read_csv(folder / "results/custom/table.csv")
    assert table[["n", "failed"]].to_numpy().tolist() == [[0, 2]]


def test_two_drivers_share_the_work_and_damaged_runs_are_made_again(folder):
    arguments = [*own(gated="true"), "seeds=30"]
    (folder / "gate").write_text("0")
    drivers = [
        start("runner", *arguments, *more, cwd=folder)
        for more in (["name=a"], ["name=b", "cluster=inline"])
    ]
    wait_until(lambda: len(attempts(folder)) == 3)  # They have three cores, so both have begun.
    (folder / "gate").write_text("30")
    assert all("Made 0 runs" not in finish(driver).stderr for driver in drivers)
    assert Counter(attempts(folder)) == Counter(range(30))
    assert runs_of(folder, "a").equals(runs_of(folder, "b"))

    damaged = parts(folder)[0]
    damaged.write_bytes(damaged.read_bytes()[:100])
    again = command("runner", *arguments, "cluster=inline", cwd=folder)
    assert f"{damaged.name} is damaged" in again.stderr
    assert stored_seeds(folder) == list(range(30))


def test_a_full_disk(folder):
    results = folder / "results"
    results.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=40k", "tmpfs", results]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted")
    try:
        arguments = [*own(sleep=0.2), "seeds=50"]
        assert (
            "No space left on device" in command("runner", *arguments, cwd=folder, status=1).stderr
        )
        assert 0 < len(stored_seeds(folder)) < 50
        assert not list(results.rglob("*.tmp"))
        subprocess.run(["mount", "-o", "remount,size=20m", results], check=True)
        command("runner", *arguments, "cluster=inline", cwd=folder)
        assert stored_seeds(folder) == list(range(50))
    finally:
        subprocess.run(["umount", "--lazy", results], check=True)
