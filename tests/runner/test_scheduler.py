"""The scheduler, with a real store and the inline executor, which the tests make lose batches."""

import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from platform import machine

import pyarrow.parquet as pq
import pytest

from runner.execution.executor import InlineExecutor
from runner.execution.messages import BatchResult, ClusterLostError
from runner.execution.provenance import source_commit
from runner.execution.scheduler import MIN_FAILURES_TO_STOP
from runner.execution.worker import MAX_ATTEMPTS
from runner.study_run import GridRun
from tests.runner.studies import attempts, own, parts, stored_seeds, study
from tests.support import ROOT


@pytest.fixture(autouse=True)
def _in_the_users_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr("runner.execution.scheduler.BATCH_SECONDS", 1e6)  # However busy we are.
    (folder / "jobs.csv").write_text("id,x,y\ndepot,0,0\na,3,4\n")


class UnreliableExecutor(InlineExecutor):
    """Before each run it calls `mishap` with the seed. If that returns true, the batch is lost."""

    def __init__(self, mishap=lambda seed: False):
        self.mishap, self.batches = mishap, []

    def submit(self, runs):
        self.batches.append([run.seed for run in runs])
        super().submit(runs)

    def results(self, timeout):
        if self._batch and self.mishap(self._batch[0].seed):
            lost, self._batch = self._batch, []
            yield lost, BatchResult([], lost_because="its node was lost")
        else:
            yield from super().results(timeout)


def open_run(*arguments):
    return GridRun(study("instances=jobs.csv", "cluster=inline", *arguments), requested_at=0)


def schedule(run, executor, on_progress=lambda progress: None):
    """Make the missing runs, without writing a report, and return the errors by seed."""
    with run._resources(executor, on_progress) as resources:
        run.make_missing(resources)
    seeds = {row.run.id: row.run.seed for row in run.study.rows}
    return {seeds[run_id]: error for run_id, error in run._run_log.errors.items()}


def test_each_run_is_made_once_seed_by_seed_in_growing_batches(folder):
    executor, seen = UnreliableExecutor(), []

    def note(progress):
        if not progress.is_over:
            seen.append((progress.done, progress.total))

    schedule(open_run(*own(x="1,2"), "seeds=50"), executor, note)
    assert attempts(folder) == stored_seeds(folder) == sorted(2 * list(range(50)))
    assert executor.batches[:2] == [[0], [0, 1]]
    assert seen == [(done, 100) for done in range(101)]


def test_only_the_missing_runs_are_made(folder):
    schedule(open_run(*own(), "seeds=[1,3]"), InlineExecutor())
    schedule(open_run(*own(), "seeds=5"), InlineExecutor())
    assert attempts(folder) == [1, 3, 0, 2, 4]


def test_a_run_that_kills_its_worker_fails_and_its_batch_mates_do_not(folder):
    executor = UnreliableExecutor(lambda seed: seed == 4)
    errors = schedule(open_run(*own(), "seeds=40"), executor)
    assert errors == {4: f"its worker died in each of {MAX_ATTEMPTS} attempts: its node was lost"}
    assert stored_seeds(folder) == [seed for seed in range(40) if seed != 4]
    first, *retries = [batch for batch in executor.batches if 4 in batch]
    assert len(first) > 1
    assert retries == [[4]] * (MAX_ATTEMPTS - 1)


def test_a_run_that_is_lost_fewer_times_than_the_limit_is_stored(folder):
    tries = Counter()

    def mishap(seed):
        tries[seed] += 1
        return seed == 2 and tries[seed] < MAX_ATTEMPTS

    assert schedule(open_run(*own(), "seeds=6"), UnreliableExecutor(mishap)) == {}
    assert sorted(attempts(folder)) == stored_seeds(folder) == list(range(6))


@pytest.mark.parametrize("cause", [KeyboardInterrupt, ClusterLostError])
def test_the_finished_runs_are_stored_when_it_is_stopped(folder, cause):
    def mishap(seed):
        if seed == 5:
            raise cause

    with pytest.raises(cause):
        schedule(open_run(*own(), "seeds=20"), UnreliableExecutor(mishap))
    assert stored_seeds(folder) == list(range(5))


def test_it_stops_early_only_if_nothing_succeeds(folder):
    errors = schedule(open_run(*own(raises="always"), "seeds=500"), InlineExecutor())
    assert len(errors) == MIN_FAILURES_TO_STOP
    assert len(schedule(open_run(*own(raises="always,0"), "seeds=30"), InlineExecutor())) == 30
    assert stored_seeds(folder) == list(range(1, 30))


def test_a_run_that_another_driver_stores_meanwhile_is_not_made_again(folder):
    ours = open_run(*own(), "seeds=4")

    def other_driver(seed):
        if seed == 0:
            schedule(open_run(*own(), "seeds=[3]"), InlineExecutor())

    schedule(ours, UnreliableExecutor(other_driver))
    assert attempts(folder) == [3, 0, 1, 2]


HOLD_A_CLAIM = """
import sys
from runner.store.claims import Claims
from tests.runner.studies import own, study

built = study("instances=jobs.csv", *own(), "seeds=[1]")
claims = Claims(built.config.store_folder)
print(claims.claim(next(iter(built.rows)).run), flush=True)
sys.stdin.read()
"""


def test_a_run_that_another_driver_has_claimed_waits_until_that_driver_dies(folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD_A_CLAIM], **pipes) as other:
        assert other.stdout.readline() == b"True\n"

        def end_other_driver_once_the_rest_is_done(progress):
            if progress.done == 3:
                other.kill()

        schedule(
            open_run(*own(), "seeds=4"), InlineExecutor(), end_other_driver_once_the_rest_is_done
        )
    assert attempts(folder) == [0, 2, 3, 1]


class StalledExecutor(InlineExecutor):
    """It says of each algorithm's first run what `reports` has, and then loses the cluster."""

    max_batches = 2

    def __init__(self, reports):
        self.reports, self.batches = reports, {}

    def submit(self, runs):
        self.batches[runs[0].method.algorithm] = runs

    def results(self, timeout):
        if not self.reports:
            raise ClusterLostError("stop")
        name, seconds, notice = self.reports.pop(0)
        yield self.batches[name], BatchResult([], running_for=seconds, notice=notice)


def test_the_progress_names_the_run_that_is_furthest_overdue_and_no_stale_notice(folder):
    keys = [f"algorithms.{name}._target_=own.plan" for name in ("long", "hung")]
    keys += ["settings.a.algorithm=long", "settings.b.algorithm=hung", "settings.b.time_limit=1"]
    reports, seen = [("long", 0.0, "Compiling long"), ("long", 70.0, ""), ("hung", 40.0, "")], []

    def note(progress):
        seen.append((progress.notice, re.findall(r"(\w+) \{\} has run", progress.slow_run)))

    with pytest.raises(ClusterLostError):
        schedule(open_run(*keys, "seeds=1"), StalledExecutor(reports), note)
    assert seen[1:4] == [("Compiling long", []), ("", ["long"]), ("", ["hung"])]


def test_a_run_records_its_processor_and_the_commit(folder):
    schedule(open_run(*own(), "seeds=1"), InlineExecutor())
    (row,) = pq.read_table(parts(folder)[0]).to_pylist()
    assert row["processor"] in f"{' '.join(Path('/proc/cpuinfo').read_text().split())} {machine()}"
    assert row["commit"] == source_commit()


def test_the_commit_is_marked_only_if_the_source_has_changed(tmp_path):
    def git(*arguments):
        who = ["-c", "user.name=a", "-c", "user.email=a@b", "-c", "commit.gpgsign=false"]
        return subprocess.check_output(["git", *who, *arguments], cwd=tmp_path, text=True).strip()

    (tmp_path / "solver").mkdir()
    (tmp_path / "solver/a.py").write_text("1")
    for command in ("init -q", "add solver", "commit -qm a"):
        git(*command.split())
    (tmp_path / "notes.txt").write_text("no source")
    commit, look_up = git("rev-parse", "HEAD"), source_commit.__wrapped__
    assert (look_up(tmp_path), look_up(tmp_path / "solver") != commit) == (commit, True)
    (tmp_path / "solver/a.py").write_text("2")
    assert look_up(tmp_path) == f"{commit}-dirty"
