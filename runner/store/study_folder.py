"""What a study's folder holds already, and taking turns to write it."""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.folder import RUNS_FILE
from runner.store.store import ids_of
from runner.study.rows import id_array


@dataclass(frozen=True)
class ExistingStudy:
    """The study that was last written to a folder."""

    command: str = ""
    run_ids: np.ndarray = field(default_factory=lambda: id_array([]))
    errors: dict[str, str] = field(default_factory=dict)


def existing_study(folder: Path) -> ExistingStudy:
    """An empty one where there is none that can be read."""
    try:
        runs = pq.ParquetFile(folder / RUNS_FILE)
        notes = json.loads(runs.schema_arrow.metadata[b"study"])
        errors = {run["run_id"]: run["error"] for run in notes["failures"]}
        return ExistingStudy(notes["command"], ids_of(runs.read(["run_id"])[0]), errors)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        return ExistingStudy()


@contextlib.contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """So that a report of a half-done study is never mixed with the finished one, or follows it."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # some network disks have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
