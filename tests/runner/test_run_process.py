"""The process that makes a run, driven as a worker drives it, with no Ray."""

import fcntl
import pickle
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from runner.execution.messages import Outcome
from runner.execution.run_process import (
    HEAD_BYTES,
    TAIL_BYTES,
    OutputSplitter,
    ProcessEndedError,
    RunProcess,
)
from tests.runner.studies import alive, study
from tests.support import wait_until

TALKER = """
import os, sys
from solver import Trace

def plan(problem, parameters, seed, stop):
    print("out", seed)
    os.write(2, f"err {seed}".encode())
    return [[1]], Trace(points=[(0, parameters["start"] if seed == 2 else 10.0)])
"""


@pytest.fixture(autouse=True)
def _in_the_users_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)
    shutil.copy(Path(__file__).with_name("unruly.py"), folder)
    (folder / "talker.py").write_text(TALKER)
    (folder / "jobs.csv").write_text("id,x,y\ndepot,0,0\na,3,4\n")


@contextmanager
def run_process(target, *arguments):
    """Give a run process, and a function that has it make the runs with some seeds."""
    built = study(
        "instances=jobs.csv", "algorithm=a", f"algorithms.a._target_={target}", *arguments
    )
    runs, problems = [row.run for row in built.rows], {0: pickle.dumps(built.kind.sources[0])}
    process = RunProcess(built.kind.new_evaluator, built.own_algorithms["a"], built.config.limits)

    def make(*seeds, seconds=600):
        events = process.make([runs[seed] for seed in seeds], problems, seconds)
        return [event for event in events if isinstance(event, Outcome)]

    try:
        yield process, make
    finally:
        if process.is_open:
            process.close()


def test_each_run_gets_its_own_result_and_output_and_a_failure_spares_the_rest():
    with run_process("talker.plan") as (process, make):
        first, second, failed, last = [*make(0, 1), *make(2, 3)]
        assert process.is_open
    assert [each.result["cost"] for each in (first, second, last)] == [10, 10, 10]
    assert [each.log for each in (first, second, last)] == [f"out {n}\nerr {n}" for n in (0, 1, 3)]
    assert [each.is_first for each in (first, second)] == [True, False]
    assert (failed.result, failed.missing_parameter) == (None, "start")
    assert failed.error == "KeyError: 'start' (talker.py, line 8)"
    assert failed.log.startswith("out 2\nerr 2Traceback")


def test_it_starts_no_further_run_once_the_batchs_time_is_up():
    with run_process("talker.plan") as (_, make):
        assert len(make(0, 1, 3, seconds=0)) == 1


@pytest.mark.parametrize(
    ("seed", "limit", "cause", "logged"),
    [
        (1, "limits.seconds=2", "TimeLimit", "in hang"),
        (2, "seeds=9", "SIGSEGV", "in <lambda>"),
        (3, "limits.memory_mb=200", "MemoryLimit", ""),
        (7, "seeds=9", "exited with status 0", ""),
    ],
)
def test_a_run_that_hangs_or_crashes_ends_its_process_and_is_to_blame(seed, limit, cause, logged):
    with run_process("unruly.plan", limit) as (process, make):
        with pytest.raises(ProcessEndedError) as ended:
            make(seed)
        assert not process.is_open
    assert cause in ended.value.outcome.error
    assert logged in ended.value.outcome.log
    assert not ended.value.is_retryable


def test_a_run_whose_process_is_killed_may_be_tried_again():
    with run_process("own.plan", "algorithms.a.dies=0") as (_, make):
        with pytest.raises(ProcessEndedError) as ended:
            make(0)
        assert ended.value.is_retryable


def test_a_process_that_a_run_leaves_behind_is_ended_before_the_next_run(folder):
    with run_process("unruly.plan") as (process, make):
        (outcome,) = make(6, 0)
        assert outcome.error is None
        assert not process.is_open
    (child,) = folder.glob("*.pid")
    wait_until(lambda: not alive(int(child.stem)))


def test_output_is_cut_at_each_separator_and_a_flood_keeps_its_ends():
    splitter = OutputSplitter("<cut>")
    flood = b"a" * HEAD_BYTES + b"-" * 1000 + b"z" * TAIL_BYTES
    for chunk in (b"one<c", b"ut><cut>", flood[:20_000], flood[20_000:], b"<cut>rest"):
        splitter.add(chunk)
    shortened = "a" * HEAD_BYTES + "\n[… 1,000 bytes left out …]\n" + "z" * TAIL_BYTES
    assert ([*splitter.pieces], splitter.rest()) == (["one", "", shortened], "rest")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can enlarge a pipe")
def test_only_a_run_that_prints_much_gets_a_larger_pipe(folder):
    (folder / "loud.py").write_text(TALKER.replace('"out", seed', '"y" * seed * 2**22'))
    with run_process("loud.plan") as (process, make):
        sizes = [make(seed) and fcntl.fcntl(process._output, fcntl.F_GETPIPE_SZ) for seed in (0, 1)]
    assert sizes[0] < sizes[1] == 2**20


def test_a_forgotten_breakpoint_fails_its_run_and_is_named(folder):
    (folder / "paused.py").write_text("import bdb\ndef plan(a, b, c, d):\n    raise bdb.BdbQuit")
    with run_process("paused.plan") as (_, make):
        assert [each.error for each in make(0, 1)] == 2 * ["BdbQuit:  (paused.py, line 3)"]
