"""Feeds runs to a cluster, stores what comes back, and retries what is lost."""

import json
import time
from collections import Counter, deque
from collections.abc import Callable
from itertools import compress, islice
from typing import Any, Protocol

import numpy as np

from runner.execution.messages import Loss, Outcome, Report
from runner.execution.progress import Progress, duration
from runner.execution.ray_cluster.executor import RayExecutor
from runner.execution.run_log import RunLog, describe
from runner.execution.worker import MAX_ATTEMPTS
from runner.store.claims import Claims
from runner.store.store import Store
from runner.study.rows import Rows, id_array
from runner.study.runs import Run
from solver.common.commands import say

BATCH_SECONDS = 0.2
MAX_BATCH = 500
FLUSH_SECONDS = 1.0
MIN_FAILURES_TO_STOP = 20
SLOW_FACTOR, MIN_SLOW_SECONDS, SLOW_IF_UNKNOWN = 10, 10.0, 60.0


class Source(Protocol):
    """Where runs come from. What it offers may depend on how earlier ones went."""

    @property
    def ready(self) -> int:
        """How many runs it could hand out now."""

    @property
    def keeps_failing(self) -> bool: ...

    def take(self, most: int) -> list[Run]: ...

    def note(self, run: Run, cost: float | None) -> None:
        """The cost is None if the run failed."""


class Backlog:
    """Seed by seed, so that every setting is tried early and the time left is a fair guess."""

    def __init__(self, rows: Rows, positions: np.ndarray, any_stored: bool) -> None:
        self.ready = len(positions)
        self._rows = rows.at(positions[np.argsort(rows.array["seed"][positions], kind="stable")])
        self._any_success, self._failures = any_stored, 0
        self._untried = set(
            zip(*(rows.array[n][positions] for n in ("case", "method")), strict=True)
        )

    @property
    def keeps_failing(self) -> bool:
        all_fail = not self._any_success and not self._untried
        return all_fail and self._failures >= MIN_FAILURES_TO_STOP and self.ready > 0

    def take(self, most: int) -> list[Run]:
        runs = [row.run for row in islice(self._rows, most)]
        self.ready -= len(runs)
        return runs

    def note(self, run: Run, cost: float | None) -> None:
        self._untried.discard((run.case, run.method))
        self._failures += cost is None
        self._any_success |= cost is not None


class Scheduler:
    def __init__(
        self,
        store: Store,
        claims: Claims,
        run_log: RunLog,
        before_saving: Callable[[], None] = lambda: None,
    ) -> None:
        self._before_saving = before_saving
        self._store, self._claims, self._run_log = store, claims, run_log
        self._running: dict[Run, float] = {}
        self._returned: deque[Run] = deque()
        self._elsewhere: list[Run] = []
        self._losses: Counter[str] = Counter()
        self._unsaved: dict[Run, dict[str, Any]] = {}
        self._saved_at = time.monotonic()
        self._batch_size = 1

    def run(self, source: Source, cluster: RayExecutor, progress: Progress) -> None:
        self._source, self._progress = source, progress
        try:
            while (self._waiting or self._elsewhere or cluster.busy) and not source.keeps_failing:
                while self._waiting and cluster.has_room:
                    if batch := self._claimed(self._next_batch(cluster.cpus)):
                        cluster.submit(batch)
                for batch, report in cluster.reports(timeout=0.2):
                    self._receive(batch, report)
                if time.monotonic() - self._saved_at > FLUSH_SECONDS:
                    self._save()
                    self._returned += self._elsewhere
                    self._elsewhere.clear()
                progress.show(cluster.cpus, len(self._run_log.errors), self._slowest())
        finally:
            self._save()

    @property
    def _waiting(self) -> int:
        return len(self._returned) + self._source.ready

    def _next_batch(self, cpus: int) -> list[Run]:
        size = min(self._batch_size, 1 + self._waiting // (2 * max(1, cpus)))
        batch: list[Run] = []
        while self._returned and len(batch) < size:
            if self._returned[0].id in self._losses:  # it may be what kills workers: send it alone
                return batch or [self._returned.popleft()]
            batch.append(self._returned.popleft())
        return batch + self._source.take(size - len(batch))

    def _claimed(self, runs: list[Run]) -> list[Run]:
        """Those that no other driver is making, or has made."""
        claimed: list[Run] = []
        for run in runs:
            (claimed if self._claims.claim(run) else self._elsewhere).append(run)
        self._store.refresh()  # after claiming, since a claim is released only once a run is stored
        ids = id_array(run.id for run in claimed)
        is_done = self._store.is_done(ids)
        costs = self._store.rows(ids[is_done], ["cost"])["cost"] if is_done.any() else []
        for run, cost in zip(compress(claimed, is_done), costs, strict=True):
            self._claims.release(run)
            self._source.note(run, cost.as_py())
            self._progress.advance()
        return list(compress(claimed, ~is_done))

    def _receive(self, batch: list[Run], report: Report | Loss) -> None:
        if batch:
            self._running.pop(batch[0], None)
        if isinstance(report, Loss):
            report = self._after_loss(batch, report)
        self._progress.announce(report.notice)
        outcomes, rest = report.outcomes, batch[len(report.outcomes) :]
        if report.running_for is None:
            self._returned.extendleft(reversed(rest))
        elif rest:
            self._running[rest[0]] = report.running_for
        for run, outcome in zip(batch, outcomes, strict=False):
            self._note(run, outcome)
        if outcomes:
            seconds_each = max(1e-6, sum(outcome.seconds for outcome in outcomes) / len(outcomes))
            fitting = int(BATCH_SECONDS / seconds_each)
            self._batch_size = max(1, min(fitting, 2 * len(batch), MAX_BATCH))

    def _after_loss(self, batch: list[Run], loss: Loss) -> Report:
        self._losses.update(run.id for run in batch)
        if not batch or self._losses[batch[0].id] < MAX_ATTEMPTS:
            return Report([], None)
        error = f"its worker died in each of {MAX_ATTEMPTS} attempts: {loss.reason}"
        return Report([Outcome(None, error, 1.0)], None)

    def _note(self, run: Run, outcome: Outcome) -> None:
        if outcome.result is not None and not self._store.is_unchanged(outcome.result["loaded"]):
            files = ", ".join(path for _, path, _ in json.loads(outcome.result["loaded"]))
            error = f"StaleCode: one of {files} was edited meanwhile, or differs on its node"
            outcome = outcome._replace(result=None, error=error)
        self._run_log.note(run, outcome)
        self._progress.advance()
        if outcome.result is None:
            self._claims.release(run)
            self._source.note(run, None)
            return
        self._unsaved[run] = run.columns() | outcome.result
        self._progress.made += 1
        self._source.note(run, outcome.result["cost"])

    def _slowest(self) -> str:
        for run, seconds in sorted(self._running.items(), key=lambda item: -item[1]):
            if seconds < MIN_SLOW_SECONDS:
                break
            if seconds > self._too_long(run):
                return (
                    f"{describe(run)} has run for {duration(seconds)}; limits.seconds would end it"
                )
        return ""

    def _too_long(self, run: Run) -> float:
        if run.method.time_limit:
            return 2 * run.method.time_limit
        usual = self._run_log.usual_seconds(run)
        return SLOW_FACTOR * usual if usual else SLOW_IF_UNKNOWN

    def _save(self) -> None:
        try:
            self._before_saving()
            if self._unsaved:
                self._store.append(list(self._unsaved.values()))
        except OSError:
            self._unsaved = {}
            say("The store cannot take more. What it holds is whole: mend this, and run again.")
            raise
        saved, self._unsaved = self._unsaved, {}
        for run in saved:
            self._claims.release(run)
        self._saved_at = time.monotonic()
