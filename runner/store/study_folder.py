"""Reads what a study's folder holds already, and lets one process at a time write to it."""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.folder import RUNS_FILE
from runner.store.store import ids_of
from runner.study.rows import id_array


class ExistingStudy(NamedTuple):
    """The study that was last written to a folder, with the error of each failed run by its id."""

    command: str
    run_ids: np.ndarray
    errors: dict[str, str]


def existing_study(folder: Path) -> ExistingStudy:
    """Return the study in a folder, or an empty one if there is none that can be read."""
    try:
        runs = pq.ParquetFile(folder / RUNS_FILE)
        notes = json.loads(runs.schema_arrow.metadata[b"study"])
        errors = {run["run_id"]: run["error"] for run in notes["failures"]}
        return ExistingStudy(notes["command"], ids_of(runs.read(["run_id"])[0]), errors)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        return ExistingStudy("", id_array([]), {})


@contextlib.contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Lock a folder, so that two processes never mix the files that they write there."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # Some network disks have no locks.
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
