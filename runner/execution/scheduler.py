"""Sends runs to an executor in batches, stores the results, and retries the runs that are lost.

Batches are sized to take about `BATCH_SECONDS`, so that the cost of sending one is small even
when its runs are very short.
"""

import json
import logging
import time
from collections import Counter, deque
from collections.abc import Callable
from itertools import compress, islice
from typing import Any, NamedTuple, Protocol

import numpy as np

from runner.execution.executor import Executor
from runner.execution.messages import BatchResult, Outcome
from runner.execution.progress import Progress, ProgressCallback, format_duration
from runner.execution.provenance import source_commit
from runner.execution.run_log import RunLog
from runner.execution.worker import MAX_ATTEMPTS
from runner.store.claims import Claims
from runner.store.store import Store
from runner.study.kind import Values
from runner.study.rows import Rows, id_array
from runner.study.runs import Run

log = logging.getLogger(__name__)

BATCH_SECONDS = 0.2
MAX_BATCH_SIZE = 500
SAVE_SECONDS = 1.0
MIN_FAILURES_TO_STOP = 20
SLOW_FACTOR, MIN_SLOW_SECONDS, SLOW_IF_UNKNOWN = 10, 10.0, 60.0


class RunSource(Protocol):
    """Where the scheduler gets its runs. What it offers may depend on how earlier runs went."""

    @property
    def num_ready(self) -> int:
        """How many runs it could hand out now."""

    @property
    def keeps_failing(self) -> bool:
        """Whether so much has failed that the scheduler should stop early."""

    def take(self, most: int) -> list[Run]:
        """Hand out up to `most` runs."""

    def record(self, run: Run, result: Values | None) -> None:
        """Learn how a run ended. `result` has the compared column, and is None if it failed."""


class RunQueue:
    """A `RunSource` of runs that are all known beforehand.

    It hands them out seed by seed. So every setting is tried early, and the pace so far is a fair
    guide to the time that is left.
    """

    def __init__(
        self,
        rows: Rows,
        positions: np.ndarray,
        any_stored: bool,
        on_record: Callable[[Run, Values | None], None],
    ) -> None:
        self.num_ready, self._on_record = len(positions), on_record
        self._rows = rows.at(positions[np.argsort(rows.array["seed"][positions], kind="stable")])
        self._any_success, self._failures = any_stored, 0
        cases, methods = rows.array["case"][positions], rows.array["method"][positions]
        self._untried = set(zip(cases, methods, strict=True))

    @property
    def keeps_failing(self) -> bool:
        """Whether every setting has been tried on every case, many times in all, in vain."""
        all_fail = not self._any_success and not self._untried
        return all_fail and self._failures >= MIN_FAILURES_TO_STOP and self.num_ready > 0

    def take(self, most: int) -> list[Run]:
        runs = [row.run for row in islice(self._rows, most)]
        self.num_ready -= len(runs)
        return runs

    def record(self, run: Run, result: Values | None) -> None:
        self._untried.discard((run.case, run.method))
        self._failures += result is None
        self._any_success |= result is not None
        self._on_record(run, result)


class Resources(NamedTuple):
    """What a command's schedulers share. A tuning has one for its race and one for its test."""

    executor: Executor
    claims: Claims
    progress: Progress
    on_progress: ProgressCallback


class Scheduler:
    """Makes all the runs of one source, except those that another driver makes meanwhile."""

    def __init__(
        self,
        source: RunSource,
        store: Store,
        run_log: RunLog,
        resources: Resources,
        before_saving: Callable[[], None] = lambda: None,
    ) -> None:
        self._source, self._store, self._run_log = source, store, run_log
        self._executor, self._claims, self._progress, self._on_progress = resources
        self._before_saving = before_saving
        self._batch_size, self._batches_under_way = 1, 0
        self._running_for: dict[Run, float] = {}
        self._to_send_again: deque[Run] = deque()
        self._claimed_elsewhere: list[Run] = []
        self._times_lost: Counter[str] = Counter()
        self._unsaved: dict[Run, dict[str, Any]] = {}
        self._saved_at = time.monotonic()
        self._notices = {""}
        self._notice_about: dict[str, str] = {}  # By the id of a run that is under way.

    def run(self) -> None:
        """Work until the source is used up. However this ends, the finished runs are stored."""
        executor = self._executor
        self._progress.cores = executor.cores
        try:
            while self._has_work and not self._source.keeps_failing:
                while self._num_waiting and self._batches_under_way < executor.max_batches:
                    if batch := self._claim(self._next_batch()):
                        executor.submit(batch)
                        self._batches_under_way += 1
                for batch, result in executor.results(timeout=0.2):
                    self._receive(batch, result)
                if time.monotonic() - self._saved_at > SAVE_SECONDS:
                    self._save()
                    self._to_send_again += self._claimed_elsewhere  # Its driver may have died.
                    self._claimed_elsewhere.clear()
                self._progress.cores, self._progress.slow_run = executor.cores, self._slow_run()
                self._progress.notice = next(iter(self._notice_about.values()), "")
                self._on_progress(self._progress)
        finally:
            self._save()

    @property
    def _num_waiting(self) -> int:
        return len(self._to_send_again) + self._source.num_ready

    @property
    def _has_work(self) -> bool:
        return bool(self._num_waiting or self._claimed_elsewhere or self._batches_under_way)

    def _next_batch(self) -> list[Run]:
        """Take the next runs to send. Near the end batches shrink, so that no core is left idle."""
        size = min(self._batch_size, 1 + self._num_waiting // (2 * max(1, self._executor.cores)))
        batch: list[Run] = []
        while self._to_send_again and len(batch) < size:
            if self._to_send_again[0].id in self._times_lost:
                # This run may be the one that kills workers, so it goes alone.
                return batch or [self._to_send_again.popleft()]
            batch.append(self._to_send_again.popleft())
        return batch + self._source.take(size - len(batch))

    def _claim(self, runs: list[Run]) -> list[Run]:
        """Reserve and return those of the runs that no other driver is making or has made."""
        claimed: list[Run] = []
        for run in runs:
            (claimed if self._claims.claim(run) else self._claimed_elsewhere).append(run)
        # A driver stores a run before it releases the claim, so looking now cannot miss one.
        self._store.refresh()
        ids = id_array(run.id for run in claimed)
        is_done = self._store.is_done(ids)
        names = ["run_id", self._run_log.study.config.objective.column]
        results = self._store.rows(ids[is_done], names).to_pylist() if is_done.any() else []
        for run, result in zip(compress(claimed, is_done), results, strict=True):
            self._claims.release(run)
            self._source.record(run, result)
            self._progress.count_done()
        return list(compress(claimed, ~is_done))

    def _receive(self, batch: list[Run], result: BatchResult) -> None:
        """Record a result's outcomes, take back what is left over, and adapt the batch size."""
        if batch:
            self._running_for.pop(batch[0], None)
            if result.running_for != 0:  # A run's clock stays at 0 only while its algorithm loads.
                self._notice_about.pop(batch[0].id, None)
        if result.notice not in self._notices:
            self._notices.add(result.notice)
            log.info(result.notice)
        outcomes = self._count_loss(batch, result) if result.lost_because else result.outcomes
        rest = batch[len(outcomes) :]
        if result.running_for is None:
            self._batches_under_way -= 1
            self._to_send_again.extendleft(reversed(rest))
        elif rest:
            self._running_for[rest[0]] = result.running_for
            if result.notice:
                self._notice_about[rest[0].id] = result.notice
        for run, outcome in zip(batch, outcomes, strict=False):
            self._record(run, outcome)
        if outcomes:
            seconds_each = max(1e-6, sum(outcome.seconds for outcome in outcomes) / len(outcomes))
            fitting = int(BATCH_SECONDS / seconds_each)
            self._batch_size = max(1, min(fitting, 2 * len(batch), MAX_BATCH_SIZE))

    def _count_loss(self, batch: list[Run], result: BatchResult) -> list[Outcome]:
        """Note that runs were lost. Return a failure for the first if it is lost too often."""
        self._times_lost.update(run.id for run in batch)
        if not batch or self._times_lost[batch[0].id] < MAX_ATTEMPTS:
            return []
        error = f"its worker died in each of {MAX_ATTEMPTS} attempts: {result.lost_because}"
        return [Outcome(None, error, 1.0)]

    def _record(self, run: Run, outcome: Outcome) -> None:
        """Pass a run's outcome to the log and the source, and queue its row to be stored."""
        if outcome.result is not None and not self._store.is_unchanged(outcome.result["loaded"]):
            files = ", ".join(path for _, path, _ in json.loads(outcome.result["loaded"]))
            error = f"StaleCode: one of {files} was edited meanwhile, or differs on its node"
            outcome = outcome._replace(result=None, error=error)
        self._run_log.record(run, outcome)
        self._notice_about.pop(run.id, None)
        self._progress.count_done()
        if outcome.result is None:
            self._claims.release(run)
            self._progress.failed += 1
            self._source.record(run, None)
        else:
            # Every worker has the driver's source, so the driver's commit holds for all runs.
            self._unsaved[run] = run.columns() | outcome.result | {"commit": source_commit()}
            self._progress.made += 1
            self._source.record(run, outcome.result)

    def _slow_run(self) -> str:
        """Return a sentence about the run that is furthest beyond the time it should take, if any.

        That need not be the longest, which may belong to an algorithm that is merely slow.
        """
        overdue = {
            run: seconds / self._suspicious_seconds(run)
            for run, seconds in self._running_for.items()
            if seconds >= MIN_SLOW_SECONDS
        }
        run = max(overdue, key=overdue.__getitem__, default=None)
        if run is None or overdue[run] <= 1:
            return ""
        name, took = self._run_log.study.describe(run), format_duration(self._running_for[run])
        return f"{name} has run for {took}; limits.seconds would end it"

    def _suspicious_seconds(self, run: Run) -> float:
        """Return the time after which a run seems to hang."""
        if run.method.time_limit:
            return 2 * run.method.time_limit
        usual = self._run_log.usual_seconds(run)
        return SLOW_FACTOR * usual if usual else SLOW_IF_UNKNOWN

    def _save(self) -> None:
        """Write the finished runs to the store, and only then release their claims."""
        try:
            self._before_saving()
            if self._unsaved:
                self._store.append(list(self._unsaved.values()))
        except OSError:
            self._unsaved = {}
            log.error(
                "The store cannot take more. What it holds is whole: fix this, and run again."
            )
            raise
        saved, self._unsaved = self._unsaved, {}
        for run in saved:
            self._claims.release(run)
        self._saved_at = time.monotonic()
