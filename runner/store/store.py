"""Which of a study's runs the store has, and where. The rows themselves stay on the disk."""

import errno
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner.store.parts import DAMAGE_ERRORS, Part, part_names, quarantine, schema_of, write_part
from runner.store.schema import ROWS_PER_GROUP, STORE_SCHEMA
from runner.store.sorting import sorted_groups
from runner.study.rows import ID_TYPE, positions_in
from solver.errors import InputError

PARTS_PER_MERGE = 64
SMALL_PART_BYTES = 2**16
"""A larger part is checked for damage only by a study that has runs in it."""

_ENTRY_TYPE = np.dtype(
    [("finished", np.int64), ("outdated", np.int64), ("part", np.int32), ("row", np.int32)]
)


class Store:
    """The stored runs among those `wanted`. Of two rows for one run, the newer counts."""

    def __init__(
        self,
        folder: Path,
        wanted: np.ndarray,
        read_only: bool = False,
        is_unchanged: Callable[[str | None], bool] = lambda _: True,
    ) -> None:
        """`is_unchanged` says whether the user's code that a row loaded is unchanged."""
        self.folder, self.is_unchanged, self._read_only = folder, is_unchanged, read_only
        self.codes: set[tuple[str, str | None]] = set()
        """Each algorithm with the hashes of its code, over all rows, wanted or not."""
        self._ids = np.empty(0, ID_TYPE)
        self._entries = np.zeros(1, _ENTRY_TYPE)  # the last stands for every run not wanted
        self._parts: list[str] = []
        self._seen: set[str] = set()
        self._small_parts: dict[str, pa.Table] = {}
        self.want(wanted)

    def want(self, run_ids: np.ndarray) -> None:
        """Look for these runs too."""
        ids = np.union1d(self._ids, run_ids)
        entries = np.zeros(len(ids) + 1, _ENTRY_TYPE)
        entries[np.searchsorted(ids, self._ids)] = self._entries[:-1]
        self._ids, self._entries = ids, entries
        self._seen.clear()
        self.refresh()

    def finished(self, run_ids: np.ndarray) -> np.ndarray:
        """When each run was made, in microseconds since 1970; 0 if it is not stored."""
        return np.asarray(self._entries["finished"][self._places(run_ids)])

    def ids_made_by(self, code: str) -> np.ndarray:
        """Of the rows with this hash of the code, wanted or not."""
        found = [np.empty(0, ID_TYPE)]
        for name in part_names(self.folder):
            with suppress(*DAMAGE_ERRORS):  # `refresh` says so
                table = Part(self.folder / name).read(["run_id", "code"])
                found.append(ids_of(table.filter(pc.field("code") == code)["run_id"]))
        return np.unique(np.concatenate(found))

    def mark_outdated(self, run_ids: np.ndarray, before: float) -> None:
        """Those that were made before this time, in seconds, are to be made again."""
        finished = self.finished(run_ids)
        self._entries["outdated"][self._places(run_ids)] = finished * (finished < before * 1e6)

    def is_done(self, run_ids: np.ndarray) -> np.ndarray:
        entries = self._entries[self._places(run_ids)]
        return np.asarray(entries["finished"] != entries["outdated"])

    def rows(self, run_ids: np.ndarray, names: Sequence[str]) -> pa.Table:
        tables = self.rows_in_groups(run_ids, names, scratch=None)
        return pa.concat_tables([schema_of(names).empty_table(), *tables])

    def rows_in_groups(
        self, run_ids: np.ndarray, names: Sequence[str], scratch: Path | None
    ) -> Iterator[pa.Table]:
        """These columns of these stored runs, in their order, `ROWS_PER_GROUP` at a time."""
        return sorted_groups(self._pieces(self._places(run_ids), names), scratch)

    def refresh(self) -> None:
        """Take in the parts that have appeared since the last look."""
        merged_away = False
        for name in sorted(part_names(self.folder) - self._seen):
            self._seen.add(name)
            try:
                self._take_in(Part(self.folder / name))
            except FileNotFoundError:
                merged_away = True
            except (InputError, PermissionError):
                raise
            except DAMAGE_ERRORS as error:
                quarantine(self.folder / name, error, self._read_only)
        if merged_away:  # by another driver, into a part that the listing did not have yet
            self.refresh()

    def append(self, rows: list[dict[str, Any]]) -> None:
        table = pa.Table.from_pylist(rows, STORE_SCHEMA)
        self._small_parts[self._write(table)] = table
        num_rows = sum(map(len, self._small_parts.values()))
        if len(self._small_parts) >= PARTS_PER_MERGE or num_rows >= ROWS_PER_GROUP:
            self._merge_small_parts()

    def _places(self, run_ids: np.ndarray) -> np.ndarray:
        return positions_in(self._ids, run_ids)

    def _write(self, table: pa.Table) -> str:
        name = write_part(self.folder, table)
        self._seen.add(name)
        self._index(name, self._places(ids_of(table["run_id"])), table)
        return name

    def _merge_small_parts(self) -> None:
        """A part a second would make a long study slow to open. Only this driver's are merged."""
        merged = self._write(pa.concat_tables(self._small_parts.values()))
        for name in self._small_parts.keys() - {merged}:
            (self.folder / name).unlink(missing_ok=True)
        self._small_parts.clear()

    def _take_in(self, part: Part) -> None:
        table = part.read(["run_id", "algorithm", "code"])
        places = self._places(ids_of(table["run_id"]))
        if (places >= 0).any() or part.path.stat().st_size < SMALL_PART_BYTES:
            part.verify()
            self._index(part.path.name, places, part.read(["finished", "loaded"]))
        codes = table.group_by(["algorithm", "code"], use_threads=False).aggregate([])
        self.codes |= {(row["algorithm"], row["code"]) for row in codes.to_pylist()}

    def _index(self, name: str, places: np.ndarray, table: pa.Table) -> None:
        rows = np.flatnonzero(places >= 0)
        loaded = table["loaded"].take(rows)
        stale = [record for record in loaded.unique().to_pylist() if not self.is_unchanged(record)]
        rows = rows[~pc.is_in(loaded, pa.array(stale, pa.string())).to_numpy()]
        times = table["finished"].cast(pa.int64()).to_numpy()
        np.maximum.at(self._entries["finished"], places[rows], times[rows])
        newest = rows[times[rows] == self._entries["finished"][places[rows]]]
        self._entries["part"][places[newest]] = len(self._parts)
        self._entries["row"][places[newest]] = newest
        self._parts.append(name)

    def _pieces(
        self, places: np.ndarray, names: Sequence[str]
    ) -> Iterator[tuple[np.ndarray, pa.Table]]:
        """Rows as they lie in the parts, with the position that each was asked for in."""
        waiting, vanished = np.arange(len(places)), set()
        while len(waiting):
            numbers = self._entries["part"][places[waiting]]
            path = self.folder / self._parts[numbers[0]]
            try:
                part = Part(path)
            except FileNotFoundError:
                if path in vanished:
                    raise OSError(errno.ENOENT, "it was deleted while in use", str(path)) from None
                vanished.add(path)
                self.want(self._ids[:0])  # another driver has merged it into a larger one
                continue
            positions, waiting = waiting[numbers == numbers[0]], waiting[numbers != numbers[0]]
            rows = self._entries["row"][places[positions]]
            for piece in part.pieces(names):
                is_inside = (rows >= 0) & (rows < len(piece))
                yield positions[is_inside], piece.take(rows[is_inside])
                rows = rows - len(piece)


def ids_of(column: pa.ChunkedArray) -> np.ndarray:
    fixed = column.cast(pa.binary(ID_TYPE.itemsize)).combine_chunks()
    return np.frombuffer(fixed.buffers()[1] or b"", ID_TYPE, len(fixed))
