"""Reads and writes the store's files, which are Parquet files called parts.

A part is written once, atomically, and is named after a hash of its bytes. So damage shows, and
parts from other stores can be copied in.
"""

import hashlib
import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from runner.store.schema import GENERIC, ROWS_PER_GROUP, STORE_FORMAT, Layout, parquet_bytes
from solver.common.paths import write_atomically
from solver.errors import InputError

log = logging.getLogger(__name__)

_HASH_DIGITS = 24


def part_names(folder: Path) -> set[str]:
    return {path.name for path in folder.glob("[!.]*.parquet")}


def write_part(folder: Path, table: pa.Table) -> str:
    """Write rows as a new part, and return its name."""
    content = parquet_bytes(table)
    name = f"part-{hashlib.sha256(content).hexdigest()[:_HASH_DIGITS]}.parquet"
    write_atomically(folder / name, content)
    return name


class Part:
    """One open part, of any released format. Its rows are read as the current format has them."""

    def __init__(self, path: Path, layout: Layout = GENERIC) -> None:
        self._layout = layout
        self.path, self._file = path, pq.ParquetFile(path, pre_buffer=False)
        found = int((self._file.schema_arrow.metadata or {})[b"format_version"])
        if found > STORE_FORMAT:
            raise InputError(
                f"{path} is in format {found}, and this release reads up to format {STORE_FORMAT}. "
                "Upgrade hsats, or move that part out of the store."
            )
        self.names: list[str] = self._file.schema_arrow.names
        self.require(GENERIC)

    def require(self, layout: Layout) -> None:
        """Raise an error unless the part has the columns that runs of one kind must have."""
        if lacking := layout.required.difference(self.names):
            raise ValueError(f"it has no column {min(lacking)}")

    def verify(self) -> None:
        """Raise an error if the part is damaged. One that was renamed is read through instead."""
        named = re.fullmatch(rf"part-([0-9a-f]{{{_HASH_DIGITS}}})", self.path.stem)
        if named is None:
            self._file.scan_contents()
            return
        with self.path.open("rb") as file:
            if not hashlib.file_digest(file, "sha256").hexdigest().startswith(named[1]):
                raise ValueError("its bytes have changed since it was written")

    def read(self, names: Sequence[str]) -> pa.Table:
        table = self._file.read([name for name in names if name in self.names], use_threads=False)
        return self._in_current_format(table, names)

    def pieces(self, names: Sequence[str]) -> Iterator[pa.Table]:
        """Yield the named columns a batch of rows at a time."""
        present = [name for name in names if name in self.names]
        for batch in self._file.iter_batches(ROWS_PER_GROUP, columns=present, use_threads=False):
            yield self._in_current_format(pa.Table.from_batches([batch]), names)

    def _in_current_format(self, table: pa.Table, names: Sequence[str]) -> pa.Table:
        """Return the named columns, with nulls in those that the part lacks."""
        for name in set(names).difference(table.column_names):
            table = table.append_column(name, pa.nulls(len(table)))
        return table.select(names).cast(self._layout.schema(names))


DAMAGE_ERRORS = (pa.ArrowException, OSError, ValueError, KeyError)
"""Opening or reading a damaged part raises one of these."""


def quarantine(path: Path, error: Exception, read_only: bool) -> None:
    """Warn of a damaged part, and move it out of the store unless the store is only read."""
    damage = f"{path.name} is damaged ({str(error).splitlines()[0][:100]})."
    if read_only:
        log.warning(f"{damage} Its runs are left out.")
        return
    aside = path.parent / "_damaged" / f"{path.name}.damaged"
    aside.parent.mkdir(exist_ok=True)
    path.replace(aside)
    log.warning(f"{damage} It is set aside as {aside}; its runs will be made again.")
