"""Keeps track of how a study's runs ended, and writes what they printed to its logs/ folder."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from runner.execution.messages import Outcome
from runner.study.building import Study
from runner.study.runs import Run

log = logging.getLogger(__name__)

LOGS_FOLDER = "logs"
MAX_FAILURES_SHOWN = 20
MAX_LINES_SHOWN = 25
MAX_TIMINGS = 1000


class RunLog:
    """The failures and the timings of the runs that one command makes."""

    def __init__(self, study: Study) -> None:
        self.errors: dict[str, str] = {}
        """The error of each failed run, by its id."""
        self.missing_parameters: dict[str, str] = {}
        """By run id, the parameter for want of which a user's function failed."""
        self.study, self._failed = study, list[Run]()
        self._folder = study.config.folder / LOGS_FOLDER
        self._old_logs = {path.stem for path in self._folder.glob("*.log")}
        self._timings: dict[tuple[str, bool], list[float]] = defaultdict(list)

    def record(self, run: Run, outcome: Outcome) -> None:
        """Note how a run ended, and write its log. The first failure is reported at once."""
        if outcome.log or outcome.error:
            self._write_log(run, outcome)
        elif run.id in self._old_logs:
            (self._folder / f"{run.id}.log").unlink(missing_ok=True)
        if outcome.error is None:
            timings = self._timings[run.method.algorithm, outcome.is_first]
            if len(timings) < MAX_TIMINGS:
                timings.append(outcome.seconds)
            return
        if not self.errors:
            lines = [f"The first failure: {self.study.describe(run)}: {outcome.error}"]
            lines += [line[:300] for line in outcome.log.splitlines()[-MAX_LINES_SHOWN:]]
            log.warning("\n".join([*lines, f"To replay it: {self.study.replay_command(run)}"]))
        if outcome.missing_parameter:
            self.missing_parameters[run.id] = outcome.missing_parameter
        self.errors[run.id] = outcome.error
        self._failed.append(run)

    def usual_seconds(self, run: Run) -> float | None:
        """Return the median time of the finished runs of this run's algorithm, if there are any."""
        timings = [t for first in (False, True) for t in self._timings[run.method.algorithm, first]]
        return median(timings) if timings else None

    def first_failures(self, most: int) -> list[str]:
        """Return a line for each of the first runs that failed, with its error."""
        return [f"{self.study.describe(run)}: {self.errors[run.id]}" for run in self._failed[:most]]

    def summary(self) -> Iterator[str]:
        """Yield the lines that tell the user, at the end, what went wrong."""
        yield from self._slow_first_run_warnings()
        if not self.errors:
            return
        if len(self.errors) == 1:
            yield "1 run failed. It is not stored, and will be tried again:"
        else:
            yield f"{len(self.errors):,} runs failed. They are not stored, and will be tried again:"
        for run in self._failed[:MAX_FAILURES_SHOWN]:
            yield f"  {self.study.describe(run)}: {self.errors[run.id]}"
            yield f"    {self.study.replay_command(run)}"
        if not self.study.config.share:
            yield f"Each has a log, with that command to replay it, in {self._folder}"

    def _slow_first_run_warnings(self) -> Iterator[str]:
        """Warn of each of the user's algorithms that seems to compile on a run's clock."""
        for name, own in self.study.own_algorithms.items():
            first, later = self._timings[name, True], self._timings[name, False]
            is_slow = first and later and min(first) > 2 * max(later) + 0.2
            if is_slow and not own.definition.warms_up:
                yield (
                    f"warning: the first run of {name} in each worker took {min(first):.2g} s or "
                    f"more, and the others {median(later):.2g} s. If it compiles, set "
                    f"algorithms.{name}._warm_up_=true to keep that off the clock."
                )

    def _write_log(self, run: Run, outcome: Outcome) -> None:
        if self.study.config.share:
            return  # A log can hold paths, or anything else that should not be published.
        lines = [
            f"# {self.study.describe(run)}",
            f"# {self.study.replay_command(run)}",
            outcome.log.rstrip(),
        ]
        lines += [f"# It failed: {outcome.error}"] if outcome.error else []
        self._folder.mkdir(exist_ok=True)
        path = self._folder / f"{run.id}.log"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8", errors="replace")
