"""What went wrong in a study, and what its runs printed: on the terminal and in logs/."""

from collections import defaultdict
from pathlib import Path
from statistics import median

from runner.execution.messages import Outcome
from runner.study.building import Study
from runner.study.replay import replay_command
from runner.study.runs import Run
from solver.algorithms import ALGORITHMS
from solver.common.commands import say

LOGS_FOLDER = "logs"
MAX_FAILURES_SHOWN = 20
MAX_LINES_SHOWN = 25
MAX_TIMINGS = 1000


def describe(run: Run) -> str:
    case = f"{run.case.columns['instance']}, k={run.case.columns['k']}, seed={run.seed}"
    parameters = "" if run.method.algorithm in ALGORITHMS else f" {run.method.parameters}"
    return f"{case}, {run.method.algorithm}{parameters}"


class RunLog:
    def __init__(self, study: Study) -> None:
        self.errors: dict[str, str] = {}
        self._study, self._failed = study, list[Run]()
        self._folder = study.config.folder / LOGS_FOLDER
        self._old_logs = {path.stem for path in self._folder.glob("*.log")}
        self._timings: dict[tuple[str, bool], list[float]] = defaultdict(list)

    def note(self, run: Run, outcome: Outcome) -> None:
        if outcome.log or outcome.error:
            self._write(run, outcome)
        elif run.id in self._old_logs:
            self._path(run).unlink(missing_ok=True)
        if outcome.error is None:
            timings = self._timings[run.method.algorithm, outcome.is_first]
            if len(timings) < MAX_TIMINGS:
                timings.append(outcome.seconds)
            return
        if not self.errors:
            last_lines = [line[:300] for line in outcome.log.splitlines()[-MAX_LINES_SHOWN:]]
            say("\n".join([f"The first failure: {describe(run)}: {outcome.error}", *last_lines]))
            say(f"To replay it: {replay_command(self._study, run)}")
        self.errors[run.id] = outcome.error
        self._failed.append(run)

    def usual_seconds(self, run: Run) -> float | None:
        timings = [t for first in (False, True) for t in self._timings[run.method.algorithm, first]]
        return median(timings) if timings else None

    def sum_up(self) -> None:
        self._warn_of_slow_first_runs()
        if not self.errors:
            return
        say(f"{len(self.errors):,} runs failed. They are not stored, and will be tried again:")
        for run in self._failed[:MAX_FAILURES_SHOWN]:
            say(f"  {describe(run)}: {self.errors[run.id]}")
            say(f"    {replay_command(self._study, run)}")
        if not self._study.config.keys["share"]:
            say(f"Each has a log, with that command to replay it, in {self._folder}")

    def _warn_of_slow_first_runs(self) -> None:
        for name, own in self._study.own_algorithms.items():
            first, later = self._timings[name, True], self._timings[name, False]
            is_slow = first and later and min(first) > 2 * max(later) + 0.2
            if is_slow and not own.definition.warms_up:
                say(
                    f"warning: the first run of {name} in each worker took {min(first):.2g} s or "
                    f"more, and the others {median(later):.2g} s. If it compiles, set "
                    f"algorithms.{name}._warm_up_=true to keep that off the clock."
                )

    def _path(self, run: Run) -> Path:
        return self._folder / f"{run.id}.log"

    def _write(self, run: Run, outcome: Outcome) -> None:
        if self._study.config.keys["share"]:
            return  # a log can hold paths, or anything else
        lines = [
            f"# {describe(run)}",
            f"# {replay_command(self._study, run)}",
            outcome.log.rstrip(),
        ]
        lines += [f"# It failed: {outcome.error}"] if outcome.error else []
        self._folder.mkdir(exist_ok=True)
        self._path(run).write_text("\n".join(lines) + "\n", encoding="utf-8", errors="replace")
