"""The store: a folder of Parquet parts that all studies share. Only this module knows its files.

A part is written once, atomically, and is named after a hash of its bytes. So damage shows, and
parts from other stores can be copied in.
"""

import contextlib
import fcntl
import hashlib
import logging
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from runner.store.schema import NEW_IN_FORMAT_2, STORE_FORMAT, STORE_SCHEMA, parquet_bytes
from solver.errors import InputError
from solver.plumbing.safety import write_atomically

log = logging.getLogger(__name__)

PARTS_PER_MERGE = 64


class Store:
    """The stored runs among those `wanted`. Of two rows for one run, the newer counts."""

    def __init__(
        self,
        folder: Path,
        wanted: Collection[str],
        read_only: bool = False,
        still_holds: Callable[[str | None], bool] = lambda _: True,
    ) -> None:
        """`still_holds` says whether the user's code that a row loaded is unchanged."""
        self.still_holds = still_holds
        self.folder, self._read_only = folder, read_only
        self.codes: set[tuple[str, str | None]] = set()
        """Each algorithm with the hashes of its code, over all rows, wanted or not."""
        self._wanted = wanted
        self._tables = [STORE_SCHEMA.empty_table()]
        self._num_rows = 0
        self._newest: dict[str, tuple[int, int]] = {}  # the time and the row of each run
        self._seen: set[str] = set()
        self._small_parts: dict[Path, pa.Table] = {}
        self._claims: IO[bytes] | None = None
        self.refresh()

    def finished_at(self, run_id: str) -> int | None:
        """When a run was made, in microseconds since 1970; None if it is not stored."""
        return self._newest[run_id][0] if run_id in self._newest else None

    def rows(self, run_ids: Iterable[str]) -> pa.Table:
        positions = pa.array([self._newest[run_id][1] for run_id in run_ids], pa.int64())
        return pa.concat_tables(self._tables).take(positions)

    def want_too(self, run_ids: Iterable[str]) -> None:
        wanted_so_far, self._wanted = self._wanted, set(run_ids)
        seen_so_far, self._seen = self._seen, set()
        self.refresh()
        self._wanted = {*wanted_so_far, *self._wanted}
        self._seen &= seen_so_far  # a part that came meanwhile may hold runs of both kinds

    def refresh(self) -> None:
        """Take in the parts that have appeared since the last look."""
        listed = {path.name for path in self.folder.glob("[!.]*.parquet")}
        merged_away = False
        for name in sorted(listed - self._seen):
            self._seen.add(name)
            try:
                self._index(self._read_part(self.folder / name))
            except FileNotFoundError:
                merged_away = True
        if merged_away:  # by another driver, into a part that the listing did not have yet
            self.refresh()

    def append(self, rows: list[dict[str, Any]]) -> None:
        table = pa.Table.from_pylist(rows, STORE_SCHEMA)
        self._small_parts[self._write_part(table)] = table
        self._index(table)
        if len(self._small_parts) >= PARTS_PER_MERGE:
            self._merge_small_parts()

    def open_for_writing(self) -> None:
        """Fail now, before any work is done, if the folder cannot be written."""
        self.folder.mkdir(parents=True, exist_ok=True)
        self._claims = (self.folder / ".claims").open("ab")

    def claim(self, run_id: str) -> bool:
        """Reserve a run, unless another driver has. A claim dies with its process."""
        try:
            self._lock(run_id, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        except OSError:
            pass  # no locks on this file system: at worst, two drivers both make the run
        return True

    def release(self, run_id: str) -> None:
        with contextlib.suppress(OSError):
            self._lock(run_id, fcntl.LOCK_UN)

    def _lock(self, run_id: str, operation: int) -> None:
        assert self._claims is not None, "the store must be open for writing"
        fcntl.lockf(self._claims, operation, 1, int(run_id[:15], 16))

    def _index(self, table: pa.Table) -> None:
        codes = table.group_by(["algorithm", "code"], use_threads=False).aggregate([])
        self.codes |= {(row["algorithm"], row["code"]) for row in codes.to_pylist()}
        rows = zip(table["run_id"].to_pylist(), table["loaded"].to_pylist(), strict=True)
        counts = [run_id in self._wanted and self.still_holds(loaded) for run_id, loaded in rows]
        table = table.filter(pa.array(counts, "bool"))
        times = table["finished"].cast(pa.int64()).to_pylist()
        for run_id, time in zip(table["run_id"].to_pylist(), times, strict=True):
            self._newest[run_id] = max(self._newest.get(run_id, (0, 0)), (time, self._num_rows))
            self._num_rows += 1
        self._tables.append(table)

    def _write_part(self, table: pa.Table) -> Path:
        content = parquet_bytes(table)
        path = self.folder / f"part-{_checksum(content)}.parquet"
        write_atomically(path, content)
        self._seen.add(path.name)
        return path

    def _merge_small_parts(self) -> None:
        """A part a second would make a long study slow to open. Only this driver's are merged."""
        self._write_part(pa.concat_tables(self._small_parts.values()))
        for path in self._small_parts:
            path.unlink(missing_ok=True)
        self._small_parts.clear()

    def _read_part(self, path: Path) -> pa.Table:
        content = path.read_bytes()
        try:
            return _parse_part(path, content)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            reason = str(error).splitlines()[0][:100]
            if self._read_only:
                log.warning("%s is damaged (%s). Its runs are left out.", path.name, reason)
                return STORE_SCHEMA.empty_table()
            aside = self.folder / "_damaged" / f"{path.name}.damaged"
            aside.parent.mkdir(exist_ok=True)
            path.replace(aside)
            log.warning(
                "%s is damaged (%s). It is set aside as %s; its runs will be made again.",
                path.name,
                reason,
                aside,
            )
            return STORE_SCHEMA.empty_table()


def _parse_part(path: Path, content: bytes) -> pa.Table:
    part = pq.ParquetFile(pa.BufferReader(content))
    found = int((part.schema_arrow.metadata or {})[b"format_version"])
    if found > STORE_FORMAT:
        raise InputError(
            f"{path} is in format {found}, and this release reads up to format {STORE_FORMAT}. "
            "Upgrade hsats, or move that part out of the store."
        )
    named = re.fullmatch(r"part-([0-9a-f]{24})", path.stem)
    if named and named[1] != _checksum(content):
        raise ValueError("its bytes have changed since it was written")
    table = part.read(use_threads=False)
    for name in set(NEW_IN_FORMAT_2).difference(table.column_names):
        table = table.append_column(name, pa.nulls(len(table), STORE_SCHEMA.field(name).type))
    return table.select(STORE_SCHEMA.names).cast(STORE_SCHEMA)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
