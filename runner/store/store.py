"""An index of which of a study's runs are stored, and where. The rows stay on the disk."""

import errno
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner.store.parts import Part, UnusableFileError, ids_of, leave_out, part_names, write_part
from runner.store.schema import GENERIC, ROWS_PER_GROUP, Layout, is_sparse
from runner.store.sorting import sorted_groups
from runner.study.rows import ID_TYPE, IdIndex

PARTS_PER_MERGE = 64
SMALL_PART_BYTES = 2**16
"""A part above this size is checked for damage only by a study that has runs in it."""

_ENTRY_TYPE = np.dtype(
    [("finished", np.int64), ("outdated", np.int64), ("part", np.int32), ("row", np.int32)]
)
"""For one run: when its newest row was made, that time again if the row is outdated, and where."""


class Store:
    """The stored runs among those that a study wants. Of two rows for a run, the newer counts."""

    def __init__(
        self,
        folder: Path,
        wanted: np.ndarray,
        read_only: bool = False,
        is_unchanged: Callable[[str | None], bool] = lambda _: True,
        layout: Layout = GENERIC,
        left_out: set[str] | None = None,
    ) -> None:
        """Index the `wanted` run ids.

        `is_unchanged` is given a row's record of the user's code that it loaded, and says whether
        that code is still the same. A row whose code has changed does not count. `left_out` holds
        the names of unusable files that have been reported already, and gains any further ones.
        """
        self.folder, self.is_unchanged, self._read_only = folder, is_unchanged, read_only
        self.layout = layout
        self.filled: set[str] = set()
        """The names of the sparse columns in which some wanted run has a value."""
        self.left_out = set() if left_out is None else left_out
        self.codes: set[tuple[str, str | None]] = set()
        """Each pair of an algorithm and a version of its code that any stored row has."""
        self._index = IdIndex(np.empty(0, ID_TYPE))
        self._entries = np.zeros(1, _ENTRY_TYPE)  # The last entry stands for any run not wanted.
        self._parts: list[str] = []
        self._seen: set[str] = set()
        self._small_parts: dict[str, pa.Table] = {}
        self.want(wanted)

    def want(self, run_ids: np.ndarray) -> None:
        """Add these run ids to the wanted ones, and look for them in every part."""
        ids = np.union1d(self._index.ids, run_ids)
        entries = np.zeros(len(ids) + 1, _ENTRY_TYPE)
        entries[np.searchsorted(ids, self._index.ids)] = self._entries[:-1]
        self._index, self._entries = IdIndex(ids), entries
        self._seen.clear()
        self.refresh()

    def finished(self, run_ids: np.ndarray) -> np.ndarray:
        """Return when each run was made, in microseconds since 1970, or 0 if it is not stored."""
        return np.asarray(self._entries["finished"][self._positions(run_ids)])

    def is_stored(self, run_ids: np.ndarray) -> np.ndarray:
        return self.finished(run_ids) > 0

    @property
    def has_any(self) -> bool:
        """Whether any of the wanted runs is stored."""
        return bool(self._entries["finished"].any())

    def ids_made_by(self, code: str) -> np.ndarray:
        """Return the ids of all rows that one version of the code made, wanted or not."""
        found = [np.empty(0, ID_TYPE)]
        for name in part_names(self.folder):
            with suppress(UnusableFileError, OSError):  # It is `refresh` that reports these.
                part = Part(self.folder / name)
                has_code = pc.equal(part.read(["code"])["code"], code).fill_null(False)
                found.append(part.run_ids()[has_code.to_numpy()])
        return np.unique(np.concatenate(found))

    def mark_outdated(self, run_ids: np.ndarray, before: float) -> None:
        """Have those runs made again that were made before a time, given in seconds since 1970."""
        finished = self.finished(run_ids)
        self._entries["outdated"][self._positions(run_ids)] = finished * (finished < before * 1e6)

    def is_done(self, run_ids: np.ndarray) -> np.ndarray:
        """Return whether each run is stored and not marked as outdated."""
        entries = self._entries[self._positions(run_ids)]
        return np.asarray(entries["finished"] != entries["outdated"])

    def rows(self, run_ids: np.ndarray, names: Sequence[str]) -> pa.Table:
        """Return the named columns of stored runs, in the order of their ids."""
        tables = self.rows_in_groups(run_ids, names, scratch=None)
        return pa.concat_tables([self.layout.schema(names).empty_table(), *tables])

    def rows_in_groups(
        self, run_ids: np.ndarray, names: Sequence[str], scratch: Path | None
    ) -> Iterator[pa.Table]:
        """Yield what `rows` returns, a group at a time. Rows may wait on the disk in `scratch`."""
        return sorted_groups(self.pieces(run_ids, names), scratch)

    def pieces(
        self, run_ids: np.ndarray, names: Sequence[str]
    ) -> Iterator[tuple[np.ndarray, pa.Table]]:
        """Read stored runs in any order. Yield each piece with its rows' places among the ids."""
        places = self._positions(run_ids)
        waiting, vanished = np.arange(len(places)), set()
        while len(waiting):
            numbers = self._entries["part"][places[waiting]]
            path = self.folder / self._parts[numbers[0]]
            try:
                part = Part(path, self.layout)
            except FileNotFoundError:
                if path in vanished:
                    raise OSError(errno.ENOENT, "it was deleted while in use", str(path)) from None
                vanished.add(path)
                self.want(self._index.ids[:0])  # Another driver has merged it into a larger part.
                continue
            positions, waiting = waiting[numbers == numbers[0]], waiting[numbers != numbers[0]]
            rows = self._entries["row"][places[positions]]
            for piece in part.pieces(names):
                is_inside = (rows >= 0) & (rows < len(piece))
                yield positions[is_inside], piece.take(rows[is_inside])
                rows = rows - len(piece)

    def refresh(self) -> None:
        """Index the parts that have appeared since the last look, and set damaged ones aside."""
        merged_away = False
        for name in sorted(part_names(self.folder) - self._seen - self.left_out):
            self._seen.add(name)
            try:
                self._index_part(Part(self.folder / name, self.layout))
            except FileNotFoundError:
                merged_away = True
            except UnusableFileError as error:
                self.left_out.add(name)
                leave_out(error, may_move=not self._read_only)
        if merged_away:  # Another driver merged it into a part that was not yet in the listing.
            self.refresh()

    def append(self, rows: list[dict[str, Any]]) -> None:
        """Store finished runs as a new part."""
        table = self.layout.table(rows)
        self._small_parts[self._write(table)] = table
        num_rows = sum(map(len, self._small_parts.values()))
        if len(self._small_parts) >= PARTS_PER_MERGE or num_rows >= ROWS_PER_GROUP:
            self._merge_small_parts()

    def _positions(self, run_ids: np.ndarray) -> np.ndarray:
        """Return where each id is in the index, or -1 if it is not wanted."""
        return self._index.positions(run_ids)

    def _write(self, table: pa.Table) -> str:
        """Write a part and index it. Return its name."""
        name = write_part(self.folder, table)
        self._seen.add(name)
        self._index_rows(name, self._positions(ids_of(table["run_id"])), table)
        return name

    def _merge_small_parts(self) -> None:
        """Join the parts that this driver wrote, since many small ones are slow to open."""
        # The parts may differ in their measures.
        tables = pa.concat_tables(self._small_parts.values(), promote_options="default")
        merged = self._write(tables)
        for name in self._small_parts.keys() - {merged}:
            (self.folder / name).unlink(missing_ok=True)
        self._small_parts.clear()

    def _index_part(self, part: Part) -> None:
        """Index the wanted runs in one part, and note which versions of the code it holds."""
        places, table = self._positions(part.run_ids()), part.read(["algorithm", "code"])
        if (places >= 0).any():
            part.verify()
            part.require(self.layout)
            rows = part.read(["finished", "loaded", *filter(is_sparse, part.names)])
            with part.reading():
                self._index_rows(part.path.name, places, rows)
        elif part.path.stat().st_size < SMALL_PART_BYTES:
            part.verify()
        codes = table.group_by(["algorithm", "code"], use_threads=False).aggregate([])
        self.codes |= {(row["algorithm"], row["code"]) for row in codes.to_pylist()}

    def _index_rows(self, name: str, places: np.ndarray, table: pa.Table) -> None:
        """Point each wanted run at its row in this part, unless a newer row is known."""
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
        for column in set(filter(is_sparse, table.column_names)) - self.filled:
            if table[column].take(newest).null_count < len(newest):
                self.filled.add(column)
