"""The main program of a run process: it makes the runs that its worker sends, and answers for each.

The worker reads this process's output as one stream. So before each answer, the process writes a
separator there, which tells the worker whose output the text before it was.
"""

import contextlib
import faulthandler
import gc
import os
import pickle
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any

import psutil

from runner.execution.messages import Outcome, Signal, framed
from runner.execution.run_maker import RunMaker
from runner.study.runs import Run
from solver.common.processes import adopt_orphans, end_with_parent, flush_c_streams


def main(request_fd: int, reply_fd: int, separator: str) -> None:
    """Serve batches until the worker closes the pipe. The first request names the algorithm."""
    end_with_parent()
    adopt_orphans()
    faulthandler.enable()
    faulthandler.register(signal.SIGUSR1)  # The worker asks where a run hangs before it ends it.
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    for descriptor in (request_fd, reply_fd):
        os.set_inheritable(descriptor, False)
    output = os.dup(sys.stdout.fileno())
    with open(request_fd, "rb") as requests, open(reply_fd, "wb") as replies:
        new_evaluator, own = pickle.load(requests)
        maker, helpers = RunMaker(new_evaluator(), own, {}), set[psutil.Process]()
        with maker.activated():
            while requests.peek():
                runs, problems, seconds = pickle.load(requests)
                maker.problems |= {source: pickle.loads(each) for source, each in problems.items()}
                for message in _make_batch(maker, runs, seconds, helpers):
                    _flush_output()
                    os.write(output, separator.encode())
                    replies.write(framed(message))
                    replies.flush()


def _make_batch(
    maker: RunMaker, runs: list[Run], seconds: float, helpers: set[psutil.Process]
) -> Iterator[Any]:
    """Make runs in order, and yield the messages for the worker.

    After `seconds` no further run starts, so that the finished ones soon reach the store. `helpers`
    collects the child processes that loading an algorithm starts, which may stay.
    """
    started = time.perf_counter()
    for run in runs:
        if not maker.is_loaded(run):
            yield Signal.LOADING
            if notice := maker.compile_notice(run):
                yield notice
            if failure := _load_quickly(maker, run):
                yield from (failure, Signal.NEEDS_RESTART)
                return
            helpers |= _live_children()
            yield Signal.RUNNING
        yield maker.make(run)
        if _live_children() - helpers:  # What this run left behind would slow the next one.
            yield Signal.NEEDS_RESTART
            return
        if time.perf_counter() - started > seconds:
            break
    yield Signal.DONE


def _load_quickly(maker: RunMaker, run: Run) -> Outcome | None:
    """Load an algorithm with hardly any garbage collection, which would only slow its imports."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        return maker.load(run)
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)


def _flush_output() -> None:
    with contextlib.suppress(Exception):  # A run may have closed or replaced the streams.
        sys.stdout.flush()
        sys.stderr.flush()
    flush_c_streams()


def _live_children() -> set[psutil.Process]:
    """Return this process's descendants, but for the helpers that `multiprocessing` keeps."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return set()  # This is far quicker than searching all processes.
    running = set()
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            command = " ".join(child.cmdline())
            is_helper = "resource_tracker" in command or "forkserver" in command
            if child.status() != psutil.STATUS_ZOMBIE and not is_helper:
                running.add(child)
    return running


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
