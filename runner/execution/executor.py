"""The interface through which the scheduler has runs made, and the executor that needs no Ray."""

import contextlib
import logging
import os
import random
import time
from bdb import BdbQuit
from collections.abc import Iterator
from typing import Any, Protocol

from runner.config.schema import Config
from runner.execution.messages import BatchResult, WorkerSetup
from runner.execution.ray_cluster.executor import RayExecutor
from runner.execution.run_maker import RunMaker
from runner.study.runs import Run
from solver.common.paths import expand_home

log = logging.getLogger(__name__)


class Executor(Protocol):
    """Makes batches of runs somewhere, and hands back their results."""

    cores: int
    """How many cores it has at present."""

    @property
    def max_batches(self) -> int:
        """How many batches may be under way at once."""

    def start(self, setup: WorkerSetup, problems: list[Any]) -> None:
        """Get ready to make runs on these problems."""

    def submit(self, runs: list[Run]) -> None:
        """Take on a batch of runs, without waiting for them."""

    def results(self, timeout: float) -> Iterator[tuple[list[Run], BatchResult]]:
        """Yield the results that have come, and wait up to `timeout` seconds if none has.

        Each comes with the runs of its batch that no earlier result had an outcome for.
        """

    def close(self) -> None:
        """End every process that it started. It may be called again, or without `start`."""


def new_executor(config: Config) -> Executor:
    """Return the executor that a config asks for. The caller must close it."""
    if cache := os.environ.get("HSATS_CACHE"):  # Runs are made in other folders than this one.
        os.environ["HSATS_CACHE"] = str(expand_home(cache).absolute())
    if config.cluster.mode == "inline":
        return InlineExecutor()
    return RayExecutor(config.cluster, start_client_now=config.run and not config.dry_run)


class InlineExecutor:
    """Makes one run at a time in the calling process, so that a debugger can stop inside it."""

    cores = max_batches = 1

    def start(self, setup: WorkerSetup, problems: list[Any]) -> None:
        if setup.limits.seconds or setup.limits.memory_mb:
            log.warning("warning: cluster=inline cannot end a run, so it ignores the limits.")
        by_source = dict(enumerate(problems))
        self._batch: list[Run] = []
        with _global_generators_restored():
            self._built_in = RunMaker(setup.new_evaluator(), None, by_source, shares_process=True)
            self._own = {
                name: RunMaker(setup.new_evaluator(), own, by_source, shares_process=True)
                for name, own in setup.own_algorithms.items()
            }

    def submit(self, runs: list[Run]) -> None:
        self._batch = runs

    def results(self, timeout: float) -> Iterator[tuple[list[Run], BatchResult]]:
        """Make the batch's next run. One at a time, each is stored even if the next is stopped."""
        if not (runs := self._batch):
            time.sleep(timeout)  # The scheduler is waiting for runs that another driver makes.
            return
        maker = self._own.get(runs[0].method.algorithm, self._built_in)
        try:
            with _global_generators_restored(), maker.activated():
                outcome = maker.load(runs[0]) or maker.make(runs[0])
        except BdbQuit:  # Quitting the debugger stops the study, as Ctrl-C does.
            raise KeyboardInterrupt from None
        self._batch = runs[1:]
        yield runs, BatchResult([outcome], running_for=0.0 if self._batch else None)

    def close(self) -> None:
        """Do nothing, since this executor starts no process."""


@contextlib.contextmanager
def _global_generators_restored() -> Iterator[None]:
    """Undo the block's seeding of `random` and NumPy, whose generators are also the caller's."""
    import numpy as np  # It is slow to import, and Ray's client should be started first.

    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
