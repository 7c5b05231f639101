"""Finds study folders, and decides what state each is in. It writes nothing."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from analysis.folder import RUNS_FILE
from runner.config.schema import STORE_FOLDER
from runner.execution.slurm.jobs import QueuedJob, SlurmError, StudyJobs
from runner.status.snapshots import MAX_ERRORS, Driver, Snapshot, State, read_drivers
from runner.status.tally import MAX_CELLS, Tally
from runner.store.study_folder import RunList, unfinished_files
from runner.study.runs import canonical_json
from solver.common.paths import exists, is_folder
from solver.errors import InputError

SQUEUE_SECONDS = 3.0
_LEFT_BY_OLD_RELEASES = {"logs", "failed_runs.json", "best.yaml"}
_NOT_SETTINGS = {"run_id", "seed", "draw", "parameters"}


@dataclass
class Status:
    """All that can be told about the study in one folder."""

    folder: Path
    snapshot: Snapshot
    as_of: float | None = None
    """The time of the snapshot, in seconds since 1970."""
    is_alive: bool = False
    job: QueuedJob | None = None
    notes: list[str] = field(default_factory=list)
    """Further sentences for the user."""


def is_study(folder: Path) -> bool:
    """Return whether a folder holds a study, or is as an earlier release leaves one midway."""
    if folder.name == STORE_FOLDER or folder.name.startswith(".") or not is_folder(folder):
        return False
    if exists(folder / RUNS_FILE) or unfinished_files(folder) or read_drivers(folder):
        return True
    names = {path.name for path in folder.glob("[!.]*")}
    return is_folder(folder.parent / STORE_FOLDER) and names <= _LEFT_BY_OLD_RELEASES


def by_own_name(folder: Path) -> Path:
    """Return a folder under the name by which its snapshots are found, which a link would hide."""
    is_alias = folder.is_symlink() and not is_folder(folder.parent / STORE_FOLDER)
    return folder.resolve() if is_alias or folder.name in ("", "..") else folder


def read_status(folder: Path, with_table: bool) -> Status:
    """Return the status of a study. Without `with_table`, the runs of a finished one are not read.

    If several studies have used the folder, this is about one that is alive, or else the latest.
    """
    drivers = read_drivers(folder)
    if alive := [driver for driver in drivers if driver.is_alive]:
        status = _of_live_drivers(folder, alive)
    else:
        status = _left_behind(folder, drivers, with_table)
        _ask_slurm(status)
    for path in unfinished_files(folder):
        known = (status.snapshot, *(driver.snapshot for driver in alive))
        if path.name not in {snapshot.unfinished_file for snapshot in known}:
            with suppress(InputError, KeyError):
                command = RunList(path).notes["command"]
                status.notes.append(f"Another study in this folder is not finished: {command}")
    return status


def _of_live_drivers(folder: Path, drivers: list[Driver]) -> Status:
    """Go by the driver that is furthest, since each also counts the runs that the others make."""
    first, *others = sorted(drivers, key=lambda driver: (-driver.snapshot.done, driver.path))
    status = Status(folder, first.snapshot, first.written_at, is_alive=True)
    for other in (driver.snapshot for driver in others):
        is_same = other.unfinished_file == first.snapshot.unfinished_file
        what = "shares the runs" if is_same else f"runs another study here: {other.command}"
        status.notes.append(f"Process {other.pid} on {other.host} {what}{'.' * is_same}")
    return status


def _left_behind(folder: Path, drivers: list[Driver], with_table: bool) -> Status:
    """Return the status of a study that has no live driver, from the latest of its files."""
    written_at, unfinished = _modified_at(folder / RUNS_FILE), unfinished_files(folder)
    for _, snapshot, as_of, _ in reversed(drivers):
        if folder / snapshot.unfinished_file in unfinished or as_of > written_at:
            if snapshot.state not in (State.STOPPED, State.FAILED, State.QUEUED):
                snapshot.state = State.KILLED
            return Status(folder, snapshot, as_of)
    status = Status(folder, Snapshot(State.UNKNOWN))
    try:
        latest = max(unfinished, key=_modified_at, default=None)
        if written_at:
            status = Status(folder, _exported(RunList(folder / RUNS_FILE), with_table), written_at)
        if latest and _modified_at(latest) > written_at:
            marked = RunList(latest)
            with marked.reading():
                status = Status(folder, Snapshot(State.UNKNOWN, marked.notes["command"]))
        if latest and status.snapshot.state != State.FINISHED:
            status.snapshot.unfinished_file = latest.name
    except InputError as error:
        status.notes.append(str(error))
    return status


def _modified_at(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0


def _exported(runs: RunList, with_table: bool) -> Snapshot:
    """Return the snapshot of a runs.parquet. `run=false` may have written it before the end."""
    with runs.reading():
        notes, failures = runs.notes, runs.notes["failures"]
        snapshot = Snapshot(
            State.UNKNOWN if notes.get("unmade") else State.FINISHED,
            command=notes["command"].replace(" run=false", ""),
            total=runs.num_rows + len(failures) + notes.get("unmade", 0),
            done=runs.num_rows,
            failed=len(failures),
            errors=[
                f"{run['instance']}, seed={run['seed']}, {run['algorithm']}: {run['error']}"
                for run in failures[:MAX_ERRORS]
            ],
            column=notes.get("compare", "cost"),
            maximise=notes.get("maximise", False),
        )
        if race := notes.get("search"):
            trials, winner = race["trials"], race["trials"][race["winner"]]
            snapshot.total += sum(trial["runs"] for trial in trials)
            snapshot.done += sum(trial["runs"] - trial["failed"] for trial in trials)
            snapshot.failed += sum(trial["failed"] for trial in trials)
            leader = {"setting": winner["values"], "runs": winner["runs"]}
            snapshot.leader = leader | {"candidates": len(trials)}
        if with_table and snapshot.state == State.FINISHED and snapshot.total <= MAX_CELLS:
            tally = _exported_tally(runs, snapshot)
            snapshot.table, snapshot.num_settings = tally.rows(), tally.num_settings
    return snapshot


def _exported_tally(runs: RunList, snapshot: Snapshot) -> Tally:
    """Count the rows and the failures of a runs.parquet, whose settings come before `cost`."""
    names = [name for name in runs.names[: runs.names.index("cost")] if name not in _NOT_SETTINGS]
    names += ["setting"] if "setting" in runs.names else []
    failures = runs.notes["failures"]
    sweeps = [*runs.column("sweeps").to_pylist(), *(run["sweeps"] for run in failures)]
    columns: dict[str, list[Any]] = {"sweeps": list(map(tuple, sweeps))}
    for name in names:
        column, of_failures = runs.column(name), [_plain(run.get(name)) for run in failures]
        if (
            name in ("instance", "algorithm")
            or len({*column.unique().to_pylist(), *of_failures}) > 1
        ):
            columns[name] = column.to_pylist() + of_failures
    positions: dict[tuple[Any, ...], int] = {}
    cells = [
        positions.setdefault(row, len(positions)) for row in zip(*columns.values(), strict=True)
    ]
    settings = [dict(zip(columns, row, strict=True)) for row in positions]
    tally = Tally(settings, np.bincount(cells), snapshot.maximise)
    has_values = snapshot.column in runs.names
    values = runs.column(snapshot.column).to_pylist() if has_values else [None] * runs.num_rows
    tally.add(cells[: runs.num_rows], values)
    tally.add_failures(cells[runs.num_rows :])
    return tally


def _plain(value: Any) -> Any:
    """Return a failed run's parameter as runs.parquet would hold it, with a list as JSON."""
    return canonical_json(value) if isinstance(value, list | dict) else value


def _ask_slurm(status: Status) -> None:
    """Correct the status of a study with no live driver, if SLURM has a job for it."""
    jobs, snapshot = StudyJobs.of(status.folder), status.snapshot

    if (
        snapshot.state == State.QUEUED
    ):  # Its job never got as far as the runs, unless it still waits.
        snapshot.state = State.STOPPED
    if not is_folder(jobs.folder):
        return
    queued = _queued_jobs(jobs)
    if waiting := [job for job in queued or [] if job.state != "COMPLETING"]:
        status.job = waiting[-1]
        has_nodes = status.job.state in ("RUNNING", "CONFIGURING")
        if snapshot.state in (State.FINISHED, State.UNKNOWN):  # Earlier releases write no snapshot.
            state = State.RUNNING if has_nodes else State.QUEUED
            status.snapshot = Snapshot(state, unfinished_file=snapshot.unfinished_file)
            status.notes.append(f"The job reports its progress in {jobs.progress}")
        else:
            snapshot.state = State.STARTING if has_nodes else State.QUEUED
    elif snapshot.state != State.FINISHED:
        if queued is None:
            snapshot.state = State.UNKNOWN
            status.notes.append("It was submitted to SLURM, whose queue cannot be read from here.")
        status.notes.append(f"The logs of its SLURM jobs are in {jobs.folder}")


def _queued_jobs(jobs: StudyJobs) -> list[QueuedJob] | None:
    """Return a study's jobs in the queue, or None if SLURM is missing or does not answer soon."""
    answers: list[list[QueuedJob]] = []

    def ask() -> None:
        with suppress(SlurmError, OSError):
            answers.append(jobs.queued() if jobs.status is None else [])

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(SQUEUE_SECONDS)
    return answers[0] if answers else None
