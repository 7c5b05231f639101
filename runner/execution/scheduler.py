"""Feeds runs to a cluster, stores what comes back, and retries what is lost."""

import json
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from runner.execution.cluster import Cluster
from runner.execution.logbook import Logbook, describe
from runner.execution.messages import Loss, Outcome, Report
from runner.execution.progress import Progress, duration
from runner.execution.worker import MAX_ATTEMPTS
from runner.store.parts import Store
from runner.study.runs import Run

BATCH_SECONDS = 0.2
MAX_BATCH = 500
FLUSH_SECONDS = 1.0
MIN_FAILURES_TO_STOP = 20
SLOW_FACTOR, MIN_SLOW_SECONDS, SLOW_IF_UNKNOWN = 10, 10.0, 60.0


class Execution:
    """`is_done` says whether a run is in the store, where another driver may have put it."""

    def __init__(
        self,
        runs: list[Run],
        store: Store,
        is_done: Callable[[Run], bool],
        any_stored: bool,
        logbook: Logbook,
    ) -> None:
        self.logbook = logbook
        self._running: dict[Run, float] = {}
        self.made = 0
        self.gave_up = False
        self._store, self.is_done = store, is_done
        # Seed by seed, so that every setting is tried early and the time left is a fair guess.
        self._queue = deque(sorted(runs, key=lambda run: run.seed))
        self._elsewhere: list[Run] = []
        self._losses: Counter[str] = Counter()
        self._unsaved: list[dict[str, Any]] = []
        self._saved_at = time.monotonic()
        self._batch_size = 1
        self._any_success = any_stored
        self._untried = {(run.case, run.method) for run in runs}

    def run(self, cluster: Cluster, progress: Progress) -> None:
        try:
            while (self._queue or self._elsewhere or cluster.busy) and not self.gave_up:
                while self._queue and cluster.has_room:
                    if batch := self._next_batch(cluster.cpus, progress):
                        cluster.submit(batch)
                if not cluster.busy:
                    time.sleep(0.2)  # all that is left is another driver's
                for batch, report in cluster.reports(timeout=0.2):
                    self._receive(batch, report, progress)
                if time.monotonic() - self._saved_at > FLUSH_SECONDS:
                    self._save()
                    self._queue += self._elsewhere
                    self._elsewhere.clear()
                progress.show(cluster.cpus, len(self.logbook.errors), self._slowest())
        finally:
            self._save()

    def _next_batch(self, cpus: int, progress: Progress) -> list[Run]:
        size = min(self._batch_size, 1 + len(self._queue) // (2 * max(1, cpus)))
        claimed: list[Run] = []
        while self._queue and len(claimed) < size:
            suspect = (
                self._queue[0].id in self._losses
            )  # it may be what kills workers: send it alone
            if suspect and claimed:
                break
            run = self._queue.popleft()
            (claimed if self._store.claim(run.id) else self._elsewhere).append(run)
            if suspect:
                break
        self._store.refresh()  # after claiming, since a claim is released only once a run is stored
        for run in filter(self.is_done, claimed):
            self._store.release(run.id)
            self._any_success = True
            progress.advance()
        return [run for run in claimed if not self.is_done(run)]

    def _receive(self, batch: list[Run], report: Report | Loss, progress: Progress) -> None:
        if batch:
            self._running.pop(batch[0], None)
        if isinstance(report, Loss):
            report = self._after_loss(batch, report)
        outcomes, rest = report.outcomes, batch[len(report.outcomes) :]
        if report.running_for is None:
            self._queue.extendleft(reversed(rest))
        elif rest:
            self._running[rest[0]] = report.running_for
        for run, outcome in zip(batch, outcomes, strict=False):
            self._note(run, outcome)
            progress.advance()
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
        self._untried.discard((run.case, run.method))
        if outcome.result is not None and not self._store.still_holds(outcome.result["loaded"]):
            files = ", ".join(path for _, path, _ in json.loads(outcome.result["loaded"]))
            error = f"StaleCode: one of {files} was edited meanwhile, or differs on its node"
            outcome = outcome._replace(result=None, error=error)
        self.logbook.note(run, outcome)
        if outcome.result is not None:
            self._unsaved.append(run.columns() | outcome.result)
            self._any_success = True
            self.made += 1
            return
        self._store.release(run.id)
        all_fail = not self._any_success and not self._untried
        many = len(self.logbook.errors) >= MIN_FAILURES_TO_STOP
        self.gave_up = all_fail and many and bool(self._queue)

    def _slowest(self) -> str:
        for run, seconds in sorted(self._running.items(), key=lambda item: -item[1]):
            if seconds < MIN_SLOW_SECONDS:
                break
            limit, usual = run.method.time_limit, self.logbook.usual_seconds(run)
            too_long = 2 * limit if limit else SLOW_FACTOR * usual if usual else SLOW_IF_UNKNOWN
            if seconds > too_long:
                return (
                    f"{describe(run)} has run for {duration(seconds)}; limits.seconds would end it"
                )
        return ""

    def _save(self) -> None:
        if self._unsaved:
            self._store.append(self._unsaved)
        saved, self._unsaved = self._unsaved, []
        for row in saved:
            self._store.release(row["run_id"])
        self._saved_at = time.monotonic()
