"""A study beside its store: how much is left to do, doing it, and publishing it."""

import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from analysis.cache import analyse_if_changed, preload_in_background
from runner.console import StopSignals
from runner.execution.messages import Code, Limits
from runner.execution.progress import Progress, duration, estimate
from runner.execution.ray_cluster.executor import RayExecutor, connect
from runner.execution.run_log import RunLog
from runner.execution.scheduler import Backlog, Scheduler
from runner.execution.worker import code_fingerprint
from runner.store.claims import Claims
from runner.store.export import export
from runner.store.opening import open_store
from runner.store.store import Store
from runner.store.study_folder import existing_study, folder_lock
from runner.study.building import Study
from runner.study.rows import id_array
from solver.common.commands import say
from solver.errors import InputError


class StudyRun(ABC):
    study: Study
    command: str
    store: Store
    total: int

    @abstractmethod
    def left(self) -> int:
        """How many runs are not in the store, as it is now."""

    @abstractmethod
    def estimate(self) -> str: ...

    @abstractmethod
    def complete(self, signals: StopSignals) -> int:
        """Make what is left, and publish. Returns the exit status."""

    @abstractmethod
    def report(self, only_if_over: bool = False) -> None:
        """Publish what is stored. It is over once each run is stored or reported as failed."""

    def tally(self) -> str:
        return f"{self.total - self.left():,} of {self.total:,} runs stored"

    def say_stopped(self) -> None:
        is_fresh = self.study.config.keys["fresh"]
        how = "the command without fresh=true" if is_fresh else "the same command"
        say(
            f"Stopped, with {self.tally()}. To resume, run {how}:\n"
            f"  {self.command.replace(' fresh=true', '')}"
        )

    def open_for_writing(self) -> Claims:
        try:
            claims = Claims(self.store.folder)
            self.study.config.folder.mkdir(exist_ok=True)
        except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
            raise InputError(
                f"cannot write to {error.filename}: {error.strerror}. Set results=."
            ) from None
        return claims

    @contextmanager
    def running(self, signals: StopSignals) -> Iterator[tuple[RayExecutor, Progress]]:
        keys, study, started = self.study.config.keys, self.study, time.monotonic()
        limits = Limits(keys["limits.seconds"], keys["limits.memory_mb"])
        code = Code(code_fingerprint(), study.own_algorithms, limits)
        signals.listen()
        with (
            Progress(self.left()) as progress,
            preload_in_background(),
            connect(keys, code, study.cases.problems) as cluster,
        ):
            yield cluster, progress
        say(f"Made {progress.made:,} runs in {duration(time.monotonic() - started)}.")


class GridRun(StudyRun):
    """A study whose runs are all known beforehand."""

    def __init__(self, study: Study, command: str, given_at: float) -> None:
        """With fresh=true, the runs that were made before `given_at` are made again."""
        self.study, self.command = study, command
        self.store = open_store(study, given_at)
        self._runs = study.rows.distinct()
        self.total = len(self._runs)
        self._run_log, self._keeps_failing = RunLog(study), False

    def left(self) -> int:
        return len(self._missing())

    def estimate(self) -> str:
        rows = self.study.rows
        counts = Counter(rows.array["method"][self._missing()])
        return estimate(counts, self.store, rows.ids, self.study.config.keys)

    def complete(self, signals: StopSignals) -> int:
        if self.left():
            claims = self.open_for_writing()
            with self.running(signals) as (cluster, progress):
                self.execute(claims, cluster, progress)
        return self.conclude()

    def execute(self, claims: Claims, cluster: RayExecutor, progress: Progress) -> None:
        missing = self._missing()
        backlog = Backlog(self.study.rows, missing, any_stored=len(missing) < self.total)
        Scheduler(self.store, claims, self._run_log).run(backlog, cluster, progress)
        self._keeps_failing = backlog.keeps_failing

    def conclude(self) -> int:
        if self._keeps_failing:
            say("Every run so far has failed, so the study stops early.")
        else:
            self._publish(self._run_log.errors)
        self._run_log.sum_up()
        return 1 if self._run_log.errors else 0

    def report(self, only_if_over: bool = False) -> None:
        failed = id_array(existing_study(self.study.config.folder).errors)
        if not only_if_over or np.isin(self.study.rows.ids[self._missing()], failed).all():
            self._publish(None)

    def _missing(self) -> np.ndarray:
        """As positions in the study's rows."""
        self.store.refresh()
        return self._runs[~self.store.is_done(self.study.rows.ids[self._runs])]

    def _publish(self, errors: dict[str, str] | None) -> None:
        """With no `errors` of its own, it keeps those in the folder that still stand."""
        folder = self.study.config.folder
        with folder_lock(folder):
            self.store.refresh()
            if errors is None:
                reported = existing_study(folder).errors
                times = self.store.finished(id_array(reported))
                errors = {k: reported[k] for k, t in zip(reported, times, strict=True) if not t}
            export(self.study, self.store, errors, self.command)
            print(analyse_if_changed(folder), end="")
        say(f"The tables and report.html are in {folder}")
