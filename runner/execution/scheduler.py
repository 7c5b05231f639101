"""Feeds runs to a cluster, stores what comes back, and retries what is lost."""

import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from runner.execution.cluster import Cluster
from runner.execution.progress import Progress
from runner.execution.worker import Outcome
from runner.store.parts import Store
from runner.study.runs import Run

BATCH_SECONDS = 0.2
MAX_BATCH = 500
FLUSH_SECONDS = 1.0
MAX_ATTEMPTS = 4
MIN_FAILURES_TO_STOP = 20


class Execution:
    """`is_done` says whether a run is in the store, where another driver may have put it."""

    def __init__(
        self, runs: list[Run], store: Store, is_done: Callable[[Run], bool], any_stored: bool
    ) -> None:
        self.errors: dict[str, str] = {}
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
                for batch, outcomes in cluster.finished(timeout=0.2):
                    self._receive(batch, outcomes, progress)
                if time.monotonic() - self._saved_at > FLUSH_SECONDS:
                    self._save()
                    self._queue += self._elsewhere
                    self._elsewhere.clear()
                progress.show(cluster.cpus)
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

    def _receive(
        self, batch: list[Run], outcomes: list[Outcome] | None, progress: Progress
    ) -> None:
        if outcomes is None:
            self._losses.update(run.id for run in batch)
            if self._losses[batch[0].id] < MAX_ATTEMPTS:
                self._queue.extendleft(reversed(batch))
                return
            outcomes = [Outcome(None, f"its worker died in each of {MAX_ATTEMPTS} attempts", 1.0)]
        self._queue.extendleft(reversed(batch[len(outcomes) :]))
        for run, outcome in zip(batch, outcomes, strict=False):
            self._note(run, outcome)
            progress.advance()
        seconds_each = sum(outcome.seconds for outcome in outcomes) / len(outcomes)
        self._batch_size = max(1, min(int(BATCH_SECONDS / seconds_each), 2 * len(batch), MAX_BATCH))

    def _note(self, run: Run, outcome: Outcome) -> None:
        self._untried.discard((run.case, run.method))
        if outcome.result is not None:
            self._unsaved.append(run.columns() | outcome.result)
            self._any_success = True
            self.made += 1
            return
        self.errors[run.id] = str(outcome.error)
        self._store.release(run.id)
        all_fail = not self._any_success and not self._untried
        self.gave_up = all_fail and len(self.errors) >= MIN_FAILURES_TO_STOP and bool(self._queue)

    def _save(self) -> None:
        if self._unsaved:
            self._store.append(self._unsaved)
        saved, self._unsaved = self._unsaved, []
        for row in saved:
            self._store.release(row["run_id"])
        self._saved_at = time.monotonic()
