"""Runs the part of a study that is not yet stored, and then writes its report."""

import contextlib
import logging
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path

import numpy as np

from analysis.cache import analyse_if_changed, preload_in_background
from runner.execution.executor import Executor
from runner.execution.messages import WorkerSetup
from runner.execution.progress import Progress, ProgressCallback, format_duration, time_estimate
from runner.execution.run_log import RunLog
from runner.execution.scheduler import Resources, RunQueue, Scheduler
from runner.execution.worker import code_fingerprint
from runner.status.snapshots import MAX_ERRORS, Snapshot, State, publish_submission, publishing
from runner.status.tally import StudyTally
from runner.store.claims import Claims
from runner.store.export import export_study
from runner.store.inputs import inputs_kept
from runner.store.opening import open_store
from runner.store.store import Store
from runner.store.study_folder import (
    OTHER_RUNS,
    existing_study,
    folder_lock,
    mark_finished,
    mark_unfinished,
)
from runner.study.building import Study
from runner.study.rows import id_array
from solver.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StudyResult:
    """What a study has to tell its user at the end."""

    folder: Path
    text: str = ""
    """The tables and findings, laid out for the terminal."""
    notices: list[str] = field(default_factory=list)
    """What should be said after them, such as which runs failed."""
    succeeded: bool = True
    has_tables: bool = False
    """Whether the folder now holds this study's tables, with at least one finished run."""
    job_status: int | None = None
    """The exit status of the SLURM job that made the runs, if one did."""

    def with_notices(self, *notices: str) -> "StudyResult":
        return replace(self, notices=[*self.notices, *notices])


class StudyRun(ABC):
    """A study together with its store. It is either a `GridRun` or a `TuningRun`."""

    study: Study
    store: Store
    total: int
    """The number of runs in the study, stored or not."""
    store_lock: contextlib.ExitStack
    """It keeps the store from being pruned, until it is closed or the process ends."""
    _progress: Progress | None = None
    """The progress of the missing runs, from when they start to be made."""

    @property
    @abstractmethod
    def is_written(self) -> bool:
        """Whether this object has written the study's runs.parquet."""

    @abstractmethod
    def num_missing(self) -> int:
        """Look at the store again, and return how many of the study's runs it lacks."""

    @abstractmethod
    def time_estimate(self) -> str:
        """Return a sentence that says how long the missing runs will take."""

    @abstractmethod
    def make_missing(self, resources: Resources) -> None:
        """Make and store the missing runs."""

    @abstractmethod
    def conclude(self) -> StudyResult:
        """Write the study's folder, with the failures that `make_missing` has met."""

    @abstractmethod
    def report(self, only_if_over: bool = False) -> StudyResult:
        """Write the study's folder from what is stored, with the failures that it already lists.

        With `only_if_over`, nothing is written unless every run is stored or listed as failed.
        """

    @abstractmethod
    def start_tally(self) -> None:
        """Start to keep the table so far, with the runs that are done already."""

    @abstractmethod
    def add_results(self, snapshot: Snapshot) -> None:
        """Add the failures and the results so far to a snapshot. Any thread may call this."""

    def complete(self, executor: Executor, on_progress: ProgressCallback) -> StudyResult:
        """Make the missing runs, if there are any, and write the study's folder."""
        if missing := self.num_missing():
            self.start_tally()
        latest = self._mark_unfinished(State.RUNNING if missing else State.REPORTING, missing)
        folder = self.study.config.folder
        with publishing(folder, lambda: self._snapshot(latest)):
            try:
                if missing:
                    with self._resources(executor, on_progress) as resources:
                        self.make_missing(resources)
                latest.state = State.REPORTING
                result = self.conclude()
            except BaseException as error:
                latest.state, latest.cause = State.STOPPED, str(error)
                raise
            if self.is_written:
                mark_finished(self.study, folder / latest.unfinished_file)
            elif self.num_missing() == self.total:  # There is nothing to keep for a next attempt.
                (folder / latest.unfinished_file).unlink(missing_ok=True)
            latest.state = State.FINISHED if self.is_written else State.FAILED
        return result

    def mark_unfinished(self) -> None:
        """Record which runs the study wants and how far it is, before it is handed to a job."""
        queued = self._mark_unfinished(State.QUEUED, self.num_missing())
        self.start_tally()
        publish_submission(self.study.config.folder, self._snapshot(queued))

    def _mark_unfinished(self, state: State, missing: int) -> Snapshot:
        """Make the study's folder, record there which runs it wants, and return a bare snapshot."""
        objective = self.study.config.objective
        with self._with_folders():
            unfinished_file = mark_unfinished(self.study)
        return Snapshot(
            state,
            command=str(self.study.command.without("fresh=")),
            working_folder=str(Path.cwd()),
            total=self.total,
            done=self.total - missing,
            column=objective.column,
            maximise=objective.maximise,
            unfinished_file=unfinished_file.name,
        )

    def _snapshot(self, bare: Snapshot) -> Snapshot:
        """Return a copy of a bare snapshot, with the progress and the results so far."""
        snapshot = replace(bare, errors=[], remarks=[])
        progress = self._progress or Progress(bare.total - bare.done)
        if bare.state == State.RUNNING and not progress.done:
            snapshot.state = State.STARTING if progress.notice or not progress.cores else bare.state
        snapshot.done = bare.total - progress.total + progress.done - progress.failed
        snapshot.failed, snapshot.cores = progress.failed, progress.cores
        snapshot.seconds_left = progress.seconds_left
        snapshot.remarks += filter(None, (progress.notice, progress.slow_run))
        self.add_results(snapshot)
        return snapshot

    def stored_count(self) -> str:
        """Return a phrase such as "8 of 30 runs stored"."""
        return f"{self.total - self.num_missing():,} of {self.total:,} runs stored"

    def how_to_resume(self) -> str:
        """Return the notice for a study that was stopped before its end."""
        how = "the command without fresh=true" if self.study.config.fresh else "the same command"
        command = self.study.command.without("fresh=")
        return f"Stopped, with {self.stored_count()}. To resume, run {how}:\n  {command}"

    def open_for_writing(self) -> contextlib.closing[Claims]:
        """Make the store's and the study's folders, so that a bad place is refused at once."""
        with self._with_folders():
            return contextlib.closing(Claims(self.store.folder))

    @contextlib.contextmanager
    def _with_folders(self) -> Iterator[None]:
        """Make both folders, and refuse their place if they or the block cannot be written."""
        try:
            self.store.folder.mkdir(parents=True, exist_ok=True)
            self.study.config.folder.mkdir(exist_ok=True)
            yield
        except OSError as error:
            message = f"cannot write to {error.filename}: {error.strerror}. Set results=."
            raise InputError(message, file=error.filename) from None

    @contextlib.contextmanager
    def _resources(self, executor: Executor, on_progress: ProgressCallback) -> Iterator[Resources]:
        """Start the executor for the block, and close it afterwards to free its cores."""
        study, started, progress = self.study, time.monotonic(), Progress(self.num_missing())
        self._progress = progress
        setup = WorkerSetup(
            code_fingerprint(), study.kind.new_evaluator, study.own_algorithms, study.config.limits
        )
        # Inline, the import would take its time from the runs.
        is_inline = study.config.cluster.mode == "inline"
        preloading = contextlib.nullcontext() if is_inline else preload_in_background()
        try:
            with self.open_for_writing() as claims, preloading, contextlib.closing(executor):
                on_progress(progress)
                executor.start(setup, study.kind.sources)
                yield Resources(executor, claims, progress, on_progress)
        finally:
            on_progress(replace(progress, is_over=True))
        log.info(f"Made {progress.made:,} runs in {format_duration(time.monotonic() - started)}.")


class GridRun(StudyRun):
    """A study whose runs are all known beforehand.

    A run that fails is not stored. So it still counts as missing, and is tried again when the
    study is resumed.
    """

    def __init__(self, study: Study, requested_at: float, left_out: set[str] | None = None) -> None:
        """Open the store for the study, with the arguments that `open_store` describes."""
        self.study, self.store = study, open_store(study, requested_at, left_out)
        self._distinct = study.rows.distinct()
        self.total = len(self._distinct)
        self._run_log, self._has_stopped_early = RunLog(study), False
        self._is_written = False
        self._tally: StudyTally | None = None

    @property
    def is_written(self) -> bool:
        return self._is_written

    def num_missing(self) -> int:
        return len(self._missing_rows())

    def time_estimate(self) -> str:
        rows = self.study.rows
        counts = Counter(rows.array["method"][self._missing_rows()])
        return time_estimate(counts, self.store, rows.ids, self.study.config.cluster)

    def make_missing(self, resources: Resources) -> None:
        missing = self._missing_rows()
        if self._tally is None or self._tally.num_done_at_start != self.total - len(missing):
            self._tally = StudyTally(self.study, self.store, self._distinct)
        queue = RunQueue(self.study.rows, missing, len(missing) < self.total, self._tally.record)
        Scheduler(queue, self.store, self._run_log, resources).run()
        self._has_stopped_early = queue.keeps_failing

    def conclude(self) -> StudyResult:
        if self._has_stopped_early:
            notice = "Every run so far has failed, so the study stops early."
            result = StudyResult(self.study.config.folder, notices=[notice])
        else:
            result = self._write_folder(self._run_log.errors)
        result = result.with_notices(*self._run_log.summary())
        return replace(result, succeeded=not self._run_log.errors)

    def report(self, only_if_over: bool = False) -> StudyResult:
        failed = id_array(existing_study(self.study.config.folder).errors)
        if only_if_over and not np.isin(self.study.rows.ids[self._missing_rows()], failed).all():
            return StudyResult(self.study.config.folder)
        return self._write_folder(None)

    def start_tally(self) -> None:
        self._tally = StudyTally(self.study, self.store, self._distinct)

    def add_results(self, snapshot: Snapshot) -> None:
        snapshot.errors += self._run_log.first_failures(MAX_ERRORS - len(snapshot.errors))
        if self._tally:
            tally = self._tally.up_to_date()
            snapshot.table, snapshot.num_settings = tally.rows(), tally.num_settings

    def _missing_rows(self) -> np.ndarray:
        """Look at the store again, and return the position among the rows of each missing run.

        A run is missing if it was never made, if it failed, or if it is marked as outdated.
        """
        self.store.refresh()
        return self._distinct[~self.store.is_done(self.study.rows.ids[self._distinct])]

    def _write_folder(self, errors: dict[str, str] | None) -> StudyResult:
        """Export and analyse the runs. Given None, keep the folder's errors that still hold."""
        folder = self.study.config.folder
        with folder_lock(folder):
            self.store.refresh()
            if errors is None:
                listed = existing_study(folder).errors
                still_failed = compress(listed, ~self.store.is_stored(id_array(listed)))
                errors = {run_id: listed[run_id] for run_id in still_failed}
            baseline, notes = self.study.baseline.ids, self.study.notes
            stored = baseline[self.store.is_stored(baseline)].astype(str).tolist()
            notes[OTHER_RUNS] = sorted({*notes.get(OTHER_RUNS, []), *stored})
            with inputs_kept(self.study, self.store):
                warnings = export_study(self.study, self.store, errors)
            self._is_written = True
            text = analyse_if_changed(folder)
        notices = [
            *(f"warning: {each}" for each in warnings),
            f"The tables and report.html are in {folder}",
        ]
        has_runs = bool(self.store.is_stored(self.study.rows.ids).any())
        return StudyResult(folder, text, notices, has_tables=has_runs)
