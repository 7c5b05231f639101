"""Reads and writes the store's files, which are Parquet files called parts.

A part is written once, atomically, and is named after a hash of its bytes. So damage shows, and
parts from other stores can be copied in. Any other file that lies among them is left alone.
"""

import hashlib
import logging
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from runner.store.schema import GENERIC, ROWS_PER_GROUP, STORE_FORMAT, Layout, parquet_bytes
from runner.study.rows import ID_TYPE
from solver.common.paths import is_file, is_folder, write_atomically
from solver.errors import InputError

log = logging.getLogger(__name__)

_HASH_DIGITS = 24
_ROWS_PER_BATCH = 2048


def part_names(folder: Path) -> set[str]:
    return {path.name for path in folder.glob("[!.]*.parquet")}


def write_part(folder: Path, table: pa.Table) -> str:
    """Write rows as a new part, and return its name."""
    content = parquet_bytes(table)
    name = f"part-{hashlib.sha256(content).hexdigest()[:_HASH_DIGITS]}.parquet"
    write_atomically(folder / name, content)
    return name


class UnusableFileError(InputError):
    """A file in the store cannot serve as a part. It is a damaged part, or was never a part."""

    def __init__(self, path: Path, reason: str, is_damaged: bool = False) -> None:
        verdict = "is damaged" if is_damaged else "is not a part of the store"
        super().__init__(f"{path} {verdict}: {reason}.", file=path)
        self.path, self.is_damaged = path, is_damaged


class Part:
    """One open part, of any released format. Its rows are read as the current format has them.

    Opening or reading one raises `UnusableFileError` if it is damaged, or is some other file.
    """

    def __init__(self, path: Path, layout: Layout = GENERIC) -> None:
        named = re.fullmatch(rf"part-([0-9a-f]{{{_HASH_DIGITS}}})", path.stem)
        self.path, self._layout, self._hash = path, layout, named and named[1]
        if not stat.S_ISREG(path.lstat().st_mode) and not is_file(path):
            kind = "a folder" if is_folder(path) else "not a regular file"
            raise UnusableFileError(path, f"it is {kind}")
        with self.reading("it cannot be opened as a Parquet file", is_ours=bool(named)):
            self._file = pq.ParquetFile(path, pre_buffer=False)
            self._schema = self._file.schema_arrow
        self.names: list[str] = self._schema.names
        self.format = self._checked_format()
        self.require(GENERIC)

    def require(self, layout: Layout) -> None:
        """Raise an error unless the part has the columns that runs of one kind must have."""
        if lacking := layout.required.difference(self.names):
            raise UnusableFileError(self.path, f"it has no column {min(lacking)}")
        for expected in layout.schema(layout.required):
            if self._schema.field(expected.name).type != expected.type:
                raise UnusableFileError(self.path, f"its column {expected.name} has another type")

    def verify(self) -> None:
        """Raise an error if the part is damaged. One that was renamed is read through instead."""
        with self.reading():
            if self._hash is None:
                self._file.scan_contents()
                return
            with self.path.open("rb") as file:
                found = hashlib.file_digest(file, "sha256").hexdigest()
        if not found.startswith(self._hash):
            reason = "its bytes have changed since it was written"
            raise UnusableFileError(self.path, reason, is_damaged=True)

    def read(self, names: Sequence[str]) -> pa.Table:
        table = self.read_as_written(names)
        with self.reading():
            return self._in_current_format(table, names)

    def read_as_written(self, names: Sequence[str]) -> pa.Table:
        """Return those of the named columns that the part has."""
        with self.reading():
            return self._file.read([n for n in names if n in self.names], use_threads=False)

    def run_ids(self) -> np.ndarray:
        column = self.read_as_written(["run_id"])["run_id"]
        with self.reading("its run ids cannot be read"):
            return ids_of(column)

    def pieces(self, names: Sequence[str]) -> Iterator[pa.Table]:
        """Yield the named columns a batch of rows at a time."""
        present = [name for name in names if name in self.names]
        for batch in self._file.iter_batches(ROWS_PER_GROUP, columns=present, use_threads=False):
            yield self._in_current_format(pa.Table.from_batches([batch]), names)

    def selected_rows(self, is_selected: np.ndarray) -> pa.Table:
        """Return some of the rows, with the part's own columns and format."""
        batches = []
        with self.reading():
            for batch in self._file.iter_batches(_ROWS_PER_BATCH, use_threads=False):
                batches.append(batch.filter(is_selected[: len(batch)]))
                is_selected = is_selected[len(batch) :]
        return pa.Table.from_batches(batches, self._schema)

    def _checked_format(self) -> int:
        """Return the part's format. Raise an error if the file is not one that the store wrote."""
        metadata = self._schema.metadata or {}
        version = metadata.get(b"format_version", b"")
        # Earlier releases took a copy of their runs.parquet for a part, and those runs must stay.
        if b"study" in metadata and version not in (b"1", b"2"):
            raise UnusableFileError(self.path, "it is a study's list of runs")
        if b"pandas" in metadata:
            raise UnusableFileError(self.path, "pandas wrote it")
        has_our_names = "run_id" in self.names and len(set(self.names)) == len(self.names)
        if not re.fullmatch(rb"[1-9][0-9]{0,5}", version) or not has_our_names:
            raise UnusableFileError(self.path, "another program wrote it")
        if (found := int(version)) > STORE_FORMAT:
            raise InputError(
                f"{self.path} is in format {found}, and this release reads up to format "
                f"{STORE_FORMAT}. Upgrade hsats, or move that part out of the store."
            )
        return found

    def _in_current_format(self, table: pa.Table, names: Sequence[str]) -> pa.Table:
        """Return the named columns, with nulls in those that the part lacks."""
        for name in set(names).difference(table.column_names):
            table = table.append_column(name, pa.nulls(len(table)))
        return table.select(names).cast(self._layout.schema(names))

    @contextmanager
    def reading(
        self, reason: str = "its rows cannot be read", is_ours: bool = True
    ) -> Iterator[None]:
        """Turn any error that the file's content could cause in the block into one of ours."""
        try:
            yield
        except (FileNotFoundError, PermissionError):
            raise
        except (pa.ArrowException, OSError, ValueError, TypeError):
            raise UnusableFileError(self.path, reason, is_damaged=is_ours) from None


def leave_out(error: UnusableFileError, may_move: bool) -> None:
    """Warn of an unusable file. With `may_move`, move a damaged part out of the store."""
    if not error.is_damaged:
        log.warning(f"{error} It is left where it is, and not used.")
    elif not may_move:
        log.warning(f"{error} Its runs are left out.")
    else:
        aside = error.path.parent / "_damaged" / f"{error.path.name}.damaged"
        aside.parent.mkdir(exist_ok=True)
        with suppress(FileNotFoundError):  # Another driver has just moved it.
            error.path.replace(aside)
        log.warning(f"{error} It is set aside as {aside}; its runs will be made again.")


def ids_of(column: pa.ChunkedArray) -> np.ndarray:
    """Convert a column of run ids into an array of fixed-width bytes."""
    fixed = column.cast(pa.binary(ID_TYPE.itemsize)).combine_chunks()
    return np.frombuffer(fixed.buffers()[1] or b"", ID_TYPE, len(fixed))
