"""The runner's commands at a terminal, and when signals reach them at awkward moments."""

import contextlib
import os
import pty
import signal
import subprocess
import sys

import pytest

from runner.config.compose import compose_config
from runner.execution.slurm.jobs import StudyJobs
from tests.runner.studies import own
from tests.support import ROOT, command

MINE = ["instances=jobs.csv", "seeds=1", "cluster=inline", "algorithm=m"]
MINE += ["algorithms.m._target_=mine.plan"]


@pytest.fixture(autouse=True)
def _with_a_small_instance(folder):
    (folder / "jobs.csv").write_text("id,x,y\ndepot,0,0\na,3,4\n")


SWALLOWS_A_SIGNAL = """
import os, signal, time

def plan(problem, parameters, seed, stop):
    try:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(5)
    except KeyboardInterrupt:
        pass
    try:
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(5)
    finally:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.1)
        print("cleaned up")
"""


def test_a_further_signal_is_ignored_only_while_the_study_is_stopping(folder):
    (folder / "mine.py").write_text(SWALLOWS_A_SIGNAL)
    assert "cleaned up" in command("runner", *MINE, cwd=folder, status=143).stdout


ENDS_A_CHILD = """
import multiprocessing, time
from solver import Trace

def plan(problem, parameters, seed, stop):
    context = multiprocessing.get_context("fork")
    has_begun = context.Event()
    child = context.Process(target=lambda: (has_begun.set(), time.sleep(600)))
    child.start()
    has_begun.wait()
    child.terminate()
    child.join()
    return [[1]], Trace()
"""


def test_an_inline_run_can_end_a_process_that_it_has_forked(folder):
    (folder / "mine.py").write_text(ENDS_A_CHILD)
    assert "Traceback" not in command("runner", *MINE, cwd=folder).stderr


class _SignalledWhenRead:
    """It stands in for a submitted study, and sends SIGTERM to the process that unpickles it."""

    def __reduce__(self):
        return signal.raise_signal, (signal.SIGTERM,)


def test_a_job_that_is_stopped_as_it_starts_can_still_be_requeued(folder):
    jobs = StudyJobs(folder / "jobs")
    jobs.prepare(compose_config(["cluster=slurm"]).cluster, "a key", _SignalledWhenRead())
    env = {"SLURM_JOB_ID": "1", "SLURM_JOB_NODELIST": "here"}
    command("runner.slurm_job", jobs.folder, cwd=folder, env=env, status=143)
    assert jobs.status is None


def test_the_bar_is_gone_before_the_command_to_resume_is_shown(folder):
    """Under the bar, a long line would be broken, and could not be copied."""
    job = ["instances=jobs.csv", *own(sleep=0.5), "seeds=999", "cluster.cpus=1"]
    ours, theirs = pty.openpty()
    env = os.environ | {"PYTHONPATH": str(ROOT), "TERM": "xterm", "COLUMNS": "60"}
    shown = b""
    with subprocess.Popen(
        [sys.executable, "-m", "runner", *job], cwd=folder, env=env, stdout=theirs, stderr=theirs
    ) as driver:
        os.close(theirs)
        while b"runs on 1 cores" not in shown:
            shown += os.read(ours, 4096)
        driver.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # Linux reports the end of a terminal as an error.
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert f"python -m runner {' '.join(job)}" in shown.decode()
