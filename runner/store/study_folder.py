"""Reads and records which runs a study's folder uses, and lets one process at a time write to it.

A finished study's runs are the rows of runs.parquet, and a few more that its notes name. Until
then they are in a hidden file of the same kind, so that pruning the store keeps them.
"""

import contextlib
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.folder import RUNS_FILE, RUNS_FORMAT
from runner.store.parts import ids_of
from runner.study.building import Study
from runner.study.rows import ID_TYPE, IdIndex, id_array
from solver.common.paths import atomic_file
from solver.errors import InputError, file_error

OTHER_RUNS = "other_runs"
"""The note with the ids of the runs that a study uses besides its rows: a baseline, or a race."""
RACE = "race"
"""An unfinished tuning's note of the algorithm and the code whose runs its race may ask for."""
_UNFINISHED_FILES = ".unfinished-*.parquet"
_IDS_PER_GROUP = 100_000


class RunList:
    """An open runs.parquet, or the file of an unfinished study, with the study's notes."""

    def __init__(self, path: Path) -> None:
        """Raise `InputError` if the file cannot be read, or a later release wrote it."""
        self.path = path
        with self.reading():
            self._file = pq.ParquetFile(path, pre_buffer=False)
            metadata = self._file.schema_arrow.metadata
            self.names: list[str] = self._file.schema_arrow.names
            self.num_rows: int = self._file.metadata.num_rows
            self.format = int(metadata[b"format_version"])
            self.notes: dict[str, Any] = json.loads(metadata[b"study"])
        if self.format > RUNS_FORMAT:
            cause = f"it is in format {self.format}, and this release reads up to {RUNS_FORMAT}."
            raise file_error(path, f"{cause} Upgrade hsats.")

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Turn any error that a damaged file could cause in the block into an `InputError`."""
        try:
            yield
        except (pa.ArrowException, OSError, ValueError, LookupError, TypeError):
            raise file_error(
                self.path,
                "it cannot be read as a study, so the runs that it uses are unknown. "
                "Run that study again, or move this file out of the results.",
            ) from None

    def column(self, name: str) -> pa.ChunkedArray:
        return self._file.read([name], use_threads=False)[name]

    def run_ids(self) -> np.ndarray:
        return ids_of(self.column("run_id"))


class ExistingStudy(NamedTuple):
    """The study that was last written to a folder, with the error of each failed run by its id."""

    command: str
    run_ids: np.ndarray
    errors: dict[str, str]


def existing_study(folder: Path) -> ExistingStudy:
    """Return the study in a folder, or an empty one if there is none that can be read."""
    try:
        runs = RunList(folder / RUNS_FILE)
        with runs.reading():
            errors = {run["run_id"]: run["error"] for run in runs.notes["failures"]}
            return ExistingStudy(runs.notes["command"], runs.run_ids(), errors)
    except InputError:
        return ExistingStudy("", id_array([]), {})


def is_unfinished_file(name: str) -> bool:
    return Path(name).match(_UNFINISHED_FILES)


def unfinished_files(folder: Path) -> list[Path]:
    """Return the file of each study in a folder that is running, queued or interrupted."""
    return sorted(folder.glob(_UNFINISHED_FILES))


def study_key(study: Study) -> str:
    """Return a hash that tells a study from any other that would make different runs."""
    tuning = study.config.tuning
    cases = [(case.digest, draw) for case, draw in study.race_cases]
    race = tuning and (tuning.space, tuning.runs, tuning.seed, cases, study.config.objective)
    return hashlib.sha256(study.rows.ids.tobytes() + repr(race).encode()).hexdigest()


def mark_unfinished(study: Study) -> Path:
    """Record in a study's folder which runs it wants, and return the file that does so.

    Each study has a file of its own, since another one may use the folder before this is resumed.
    """
    config, race = study.config, None
    if config.tuning:
        method = study.rows.array["method"][0]
        race = {"algorithm": method.algorithm}
        if config.old_code != "keep":  # With that, the test may count on runs of any code.
            race["code"] = method.code
    # A command can hold a path, which a shared folder must not.
    command = f"sweep={config.sweep}" if config.share else str(study.command)
    notes = {"command": command, RACE: race}
    metadata = {"format_version": str(RUNS_FORMAT), "study": json.dumps(notes)}
    schema = pa.schema([("run_id", pa.binary(ID_TYPE.itemsize))], metadata)
    path = config.folder / _UNFINISHED_FILES.replace("*", study_key(study)[:16])
    # Hashes hardly compress, and trying would take most of the time.
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    with atomic_file(path) as file, pq.ParquetWriter(file, schema, **plain) as writer:
        for ids in (study.rows.ids, study.baseline.ids):
            for start in range(0, len(ids), _IDS_PER_GROUP):
                # `pa.array` would import pandas, which would hold up the start of the runs.
                some = ids[start : start + _IDS_PER_GROUP]
                buffers = [None, pa.py_buffer(some.tobytes())]
                group = pa.Array.from_buffers(schema.types[0], len(some), buffers)
                writer.write_table(pa.Table.from_arrays([group], schema=schema))
    return path


def mark_finished(study: Study, own_file: Path) -> None:
    """Remove a study's own file, and that of each unfinished study which it has completed too."""
    own_file.unlink(missing_ok=True)
    for path in unfinished_files(study.config.folder):
        with contextlib.suppress(InputError):
            other, wanted = RunList(path), np.concatenate([study.rows.ids, study.baseline.ids])
            with other.reading():
                is_covered = (IdIndex(np.sort(wanted)).positions(other.run_ids()) >= 0).all()
                if is_covered and not other.notes[RACE] and not study.config.tuning:
                    path.unlink(missing_ok=True)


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
