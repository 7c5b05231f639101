"""The files through which a driver tells other processes how far it is, and that it is alive.

Each driver has two files in results/.status/NAME, outside the study's folder, which may be
published. One is its snapshot. The other is an empty file that it keeps locked and touches every
few seconds. The lock ends with the process, and holds even while a run keeps Python's other threads
waiting. The file's age serves where hosts do not see each other's locks.
"""

import fcntl
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from solver.common.paths import write_atomically

STATUS_FOLDER = ".status"
WRITE_SECONDS = 2.0
SILENT_SECONDS = 90.0
"""A driver on another host counts as dead after this. NFS may show a file a minute late."""
MAX_ERRORS = 5
_SUBMITTED = "submitted.json"


class State(StrEnum):
    """What a study is doing, in the word that the user sees."""

    QUEUED = "queued"
    STARTING = "starting"
    RUNNING = "running"
    REPORTING = "writing its report"
    STOPPED = "stopped"
    KILLED = "killed"
    FAILED = "failed"
    FINISHED = "finished"
    UNKNOWN = "not finished"


@dataclass
class Snapshot:
    """How far a study was at one moment."""

    state: State
    command: str = ""
    """The command that resumes it, from the `working_folder`."""
    working_folder: str = ""
    cause: str = ""
    """The error that stopped it, if one did."""
    total: int = 0
    """The number of its runs, or 0 if that is unknown."""
    done: int = 0
    failed: int = 0
    errors: list[str] = field(default_factory=list)
    """The first few failed runs, each with its error."""
    remarks: list[str] = field(default_factory=list)
    """Sentences on what the driver is doing, which hold only while it is alive."""
    leader: dict[str, Any] | None = None
    """A tuning's best `setting`, with the number of its `runs` and of all `candidates`."""
    table: list[dict[str, Any]] = field(default_factory=list)
    """The first rows of the table, as `Tally.rows` returns them."""
    num_settings: int = 0
    column: str = "cost"
    maximise: bool = False
    cores: int = 0
    seconds_left: float | None = None
    unfinished_file: str = ""
    """The name of the file in the study's folder that marks this study as unfinished."""
    host: str = ""
    pid: int = 0
    job: str = ""
    """The number of the SLURM job that the driver is in, if it is in one."""
    has_lock: bool = False


class Driver(NamedTuple):
    """A driver's last snapshot, with the time at which it was written."""

    path: Path
    snapshot: Snapshot
    written_at: float
    is_alive: bool


def _folder_of(study_folder: Path) -> Path:
    return (study_folder.parent / STATUS_FOLDER / study_folder.name).absolute()


def _write(path: Path, snapshot: Snapshot) -> None:
    with suppress(OSError):  # A full disk must not end a study for the sake of its status.
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(asdict(snapshot)))


def publish_submission(study_folder: Path, snapshot: Snapshot) -> None:
    """Leave the snapshot of a study that no driver has taken up yet."""
    _write(_folder_of(study_folder) / _SUBMITTED, snapshot)


@contextmanager
def publishing(study_folder: Path, take_snapshot: Callable[[], Snapshot]) -> Iterator[None]:
    """Publish a snapshot every few seconds during the block, from another thread.

    The last one stays, unless its state is `FINISHED`. Those of dead drivers are removed.
    """
    path = _folder_of(study_folder) / f"{uuid.uuid4().hex[:12]}.json"
    lock, is_over, has_lock = path.with_suffix(".lock"), threading.Event(), False

    def publish() -> State:
        snapshot = take_snapshot()
        snapshot.host, snapshot.pid, snapshot.has_lock = socket.gethostname(), os.getpid(), has_lock
        snapshot.job = os.environ.get("SLURM_JOB_ID", "")
        with suppress(OSError):
            os.utime(lock)
        if snapshot.state != State.FINISHED:
            _write(path, snapshot)
        return snapshot.state

    def keep_publishing() -> None:
        pause = WRITE_SECONDS
        while not is_over.wait(pause):
            started = time.thread_time()
            publish()
            # A very large study is published less often, to take under 1% of the driver's time.
            pause = min(max(WRITE_SECONDS, 100 * (time.thread_time() - started)), 20.0)

    with ExitStack() as stack:
        _remove_dead(study_folder)
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.lockf(stack.enter_context(lock.open("wb")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            has_lock = True
        publish()
        thread = threading.Thread(target=keep_publishing, daemon=True)
        thread.start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()
            is_finished = publish() == State.FINISHED
            with suppress(OSError):
                if is_finished:
                    path.unlink(missing_ok=True)
                lock.unlink()
            if is_finished:
                _remove_dead(study_folder)


def _remove_dead(study_folder: Path) -> None:
    for driver in read_drivers(study_folder):
        if not driver.is_alive:
            with suppress(OSError):
                driver.path.unlink()
                driver.path.with_suffix(".lock").unlink()


def read_drivers(study_folder: Path) -> list[Driver]:
    """Return the drivers that have left a readable snapshot of a study, the latest last."""
    drivers = []
    for path in _folder_of(study_folder).glob("*.json"):
        with suppress(OSError, ValueError, TypeError):
            snapshot = _read(path)
            if not (is_alive := _is_alive(snapshot, path.with_suffix(".lock"))):
                snapshot = _read(path)  # It may have just ended, with a last snapshot.
            drivers.append(Driver(path, snapshot, path.stat().st_mtime, is_alive))
    return sorted(drivers, key=lambda driver: driver.written_at)


def _read(path: Path) -> Snapshot:
    """Read a snapshot, without any fields that a later release may have added."""
    values = dict(json.loads(path.read_bytes()))
    snapshot = Snapshot(**{name: values[name] for name in values.keys() & Snapshot.__annotations__})
    snapshot.state = State(snapshot.state)
    return snapshot


def _is_alive(snapshot: Snapshot, lock: Path) -> bool:
    try:
        file = lock.open("rb")
    except OSError:
        return False
    with file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
        except OSError:
            pass  # This file system has no locks.
        else:
            if snapshot.has_lock and snapshot.host == socket.gethostname():
                return False
        return abs(time.time() - os.fstat(file.fileno()).st_mtime) < SILENT_SECONDS
