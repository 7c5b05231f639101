"""What a Ray worker does with a batch: it has its run processes make the runs, and reports back.

This module does not import Ray.
"""

import hashlib
import pickle
import platform
import time
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import groupby

from hsats.name_clashes import ROOT
from runner.execution.messages import BatchResult, Outcome, WorkerSetup
from runner.execution.run_process import Event, ProcessEndedError, RunProcess
from runner.study.runs import Run
from solver.errors import InputError

MAX_BATCH_SECONDS = 0.5
REPORT_SECONDS = 1.0
MAX_ATTEMPTS = 4

_run_processes: dict[str | None, RunProcess] = {}
"""There is one for each of the user's algorithms, and one under None for all the built-in ones."""


@cache
def code_fingerprint() -> dict[str, str]:
    """Return a hash of each source file that a worker may run, by its path."""
    return {
        path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()[:12]
        for package in ("hsats", "runner", "solver")
        for path in (ROOT / package).rglob("*.py")
    }


def serve_batch(pickled_setup: bytes, runs: bytes, problems: dict[int, bytes]) -> Iterator[bytes]:
    """Make a pickled batch of runs, and yield a pickled `BatchResult` about once a second.

    Each notice gets a result of its own, and so does the end of the batch.
    """
    setup: WorkerSetup = pickle.loads(pickled_setup)
    differences = setup.code_fingerprint.items() ^ code_fingerprint().items()
    if files := sorted({name for name, _ in differences}):
        raise InputError(f"{platform.node()} has other code in {ROOT}: {', '.join(files[:8])}")
    outcomes: list[Outcome] = []
    reported_at = time.monotonic()
    for event in _events(setup, pickle.loads(runs), problems):
        if isinstance(event, Outcome):
            outcomes.append(event)
        elif isinstance(event, str):
            yield pickle.dumps(BatchResult(outcomes, running_for=0.0, notice=event))
            outcomes = []
        elif time.monotonic() - reported_at > REPORT_SECONDS:
            yield pickle.dumps(BatchResult(outcomes, running_for=event))
            outcomes, reported_at = [], time.monotonic()
    yield pickle.dumps(BatchResult(outcomes))


def _events(setup: WorkerSetup, runs: list[Run], problems: dict[int, bytes]) -> Iterator[Event]:
    """Send the runs to their run processes in order, and retry a run whose process was killed.

    After `MAX_BATCH_SECONDS` it starts no new run, so that the rest can go to an idle worker.
    """

    def process_key(run: Run) -> str | None:
        return run.method.algorithm if run.method.algorithm in setup.own_algorithms else None

    deadline, done, attempts = time.monotonic() + MAX_BATCH_SECONDS, 0, Counter[str]()
    while done < len(runs):
        is_first_or_retried = done == 0 or attempts[runs[done].id] > 0
        if not is_first_or_retried and time.monotonic() >= deadline:
            return
        key = process_key(runs[done])
        if key not in _run_processes or not _run_processes[key].is_open:
            own = setup.own_algorithms[key] if key else None
            _run_processes[key] = RunProcess(setup.new_evaluator, own, setup.limits)
        same_process = list(next(groupby(runs[done:], process_key))[1])
        end = done + len(same_process)
        try:
            seconds = deadline - time.monotonic()
            for event in _run_processes[key].make(same_process, problems, seconds):
                done += isinstance(event, Outcome)
                yield event
        except ProcessEndedError as ended:
            if done == end:  # The process died with no run under way.
                continue
            attempts[runs[done].id] += 1
            if not ended.is_retryable or attempts[runs[done].id] == MAX_ATTEMPTS:
                done += 1
                yield _after_last_attempt(ended.outcome) if ended.is_retryable else ended.outcome


def _after_last_attempt(outcome: Outcome) -> Outcome:
    """Reword the failure of a run whose process was killed every time."""
    error = (
        f"its worker died in each of {MAX_ATTEMPTS} attempts: {outcome.error}. The system does "
        "that when memory runs out; limits.memory_mb would tell"
    )
    return outcome._replace(error=error)
