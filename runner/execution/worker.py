"""What a worker does with a batch of runs. It knows nothing of Ray."""

import hashlib
import pickle
import platform
import time
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import groupby

from runner.execution.messages import ROOT, Code, Outcome, Report
from runner.execution.run_process import Event, ProcessEndedError, RunProcess
from runner.study.runs import Run
from solver.errors import InputError

BATCH_SECONDS = 0.5
REPORT_SECONDS = 1.0
MAX_ATTEMPTS = 4

_sandboxes: dict[str | None, RunProcess] = {}
"""One for each own algorithm, and one for all that are built in."""


@cache
def code_fingerprint() -> dict[str, str]:
    """A hash for each file that a worker runs."""
    folders = ("runner/execution", "runner/study", "solver")
    return {
        path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()[:12]
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
    }


def serve(code: bytes, runs: bytes, problems: dict[int, bytes]) -> Iterator[bytes]:
    for report in _work(pickle.loads(code), pickle.loads(runs), problems):
        yield pickle.dumps(report)


def _work(code: Code, runs: list[Run], problems: dict[int, bytes]) -> Iterator[Report]:
    """Make the runs in order. After a moment it hands back the rest, so that none waits long."""
    differing = sorted(
        {name for name, _ in code.code_fingerprint.items() ^ code_fingerprint().items()}
    )
    if differing:
        raise InputError(f"{platform.node()} has other code in {ROOT}: {', '.join(differing[:8])}")
    outcomes: list[Outcome] = []
    reported = time.monotonic()
    for event in _events(code, runs, problems):
        if isinstance(event, Outcome):
            outcomes.append(event)
        elif isinstance(event, str):
            yield Report(outcomes, 0.0, event)
            outcomes = []
        elif time.monotonic() - reported > REPORT_SECONDS:
            yield Report(outcomes, event)
            outcomes, reported = [], time.monotonic()
    yield Report(outcomes, None)


def _events(code: Code, runs: list[Run], problems: dict[int, bytes]) -> Iterator[Event]:
    def sandbox_of(run: Run) -> str | None:
        return run.method.algorithm if run.method.algorithm in code.own_algorithms else None

    deadline, done, attempts = time.monotonic() + BATCH_SECONDS, 0, Counter[str]()
    while done < len(runs):
        is_first_or_retried = done == 0 or attempts[runs[done].id] > 0
        if not is_first_or_retried and time.monotonic() >= deadline:
            return
        key = sandbox_of(runs[done])
        if key not in _sandboxes or not _sandboxes[key].is_open:
            _sandboxes[key] = RunProcess(code.own_algorithms[key] if key else None, code.limits)
        alike = list(next(groupby(runs[done:], sandbox_of))[1])
        end = done + len(alike)
        try:
            for event in _sandboxes[key].make(alike, problems, deadline - time.monotonic()):
                done += isinstance(event, Outcome)
                yield event
        except ProcessEndedError as ended:
            if done == end:  # it died with no run under way
                continue
            attempts[runs[done].id] += 1
            if not ended.is_retryable or attempts[runs[done].id] == MAX_ATTEMPTS:
                done += 1
                yield _given_up(ended.outcome) if ended.is_retryable else ended.outcome


def _given_up(outcome: Outcome) -> Outcome:
    error = (
        f"its worker died in each of {MAX_ATTEMPTS} attempts: {outcome.error}. The system does "
        "that when memory runs out; limits.memory_mb would tell"
    )
    return outcome._replace(error=error)
