"""Holds a study's runs as the rows of one NumPy array, so that millions fit in memory.

A row takes 80 bytes. The much larger `Run` object is made only when it is needed.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from runner.study.runs import Run

ID_TYPE = np.dtype("S32")
NO_DRAW = -1
_ROW_TYPE = np.dtype(
    [
        ("id", ID_TYPE),
        ("case", object),
        ("method", object),
        ("seed", np.int64),
        ("draw", np.int64),
        ("setting", object),
        ("sweeps", object),
    ]
)
_ROWS_AT_ONCE = 1024


class Row(NamedTuple):
    """One row of runs.parquet: a run, its named setting, and the sweeps that ask for it."""

    run: Run
    setting: str | None
    sweeps: tuple[str, ...]


def id_array(run_ids: Iterable[str]) -> np.ndarray:
    """Return run ids as an array of fixed-width bytes, which is how the store indexes them."""
    return np.fromiter(run_ids, ID_TYPE)


class IdIndex:
    """Finds run ids in a sorted array of them."""

    def __init__(self, ordered: np.ndarray) -> None:
        self.ids, self._starts = ordered, _starts_of(ordered)

    def positions(self, ids: np.ndarray) -> np.ndarray:
        """Return the position of each id, or -1 where it is absent."""
        if not len(self.ids):
            return np.full(len(ids), -1)
        # Numbers are searched several times as fast as text, and few ids start alike.
        starts, last = _starts_of(ids), len(self.ids) - 1
        places = np.searchsorted(self._starts, starts).clip(max=last)
        is_found = self.ids[places] == ids
        unsure = np.flatnonzero(~is_found & (self._starts[places] == starts))
        places[unsure] = np.searchsorted(self.ids, ids[unsure]).clip(max=last)
        is_found[unsure] = self.ids[places[unsure]] == ids[unsure]
        return np.where(is_found, places, -1)


def _starts_of(ids: np.ndarray) -> np.ndarray:
    """Return the first eight characters of each id as one number, which sorts as they do."""
    return ids.astype("S8").view(">u8").astype(np.uint64)


class Rows:
    """The rows of a study, in the order of runs.parquet. One run may be in several rows."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    @classmethod
    def of(cls, rows: Iterable[Row]) -> "Rows":
        flat = (
            (*run[:-1], NO_DRAW if run.draw is None else run.draw, setting, sweeps)
            for run, setting, sweeps in rows
        )
        return cls(np.fromiter(flat, _ROW_TYPE))

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[Row]:
        return self.at(np.arange(len(self)))

    def at(self, positions: np.ndarray) -> Iterator[Row]:
        """Yield the rows at these positions as objects."""
        for start in range(0, len(positions), _ROWS_AT_ONCE):
            some = self.array[positions[start : start + _ROWS_AT_ONCE]].tolist()
            for run_id, case, method, seed, draw, setting, sweeps in some:
                run = Run(run_id.decode(), case, method, seed, None if draw == NO_DRAW else draw)
                yield Row(run, setting, sweeps)

    @property
    def ids(self) -> np.ndarray:
        return self.array["id"]

    def distinct(self) -> np.ndarray:
        """Return the position of each run's first row.

        Rows share a run where an instance or a setting is in the study under two names.
        """
        return np.sort(np.unique(self.ids, return_index=True)[1])

    def merge_repeats(self) -> "Rows":
        """Return the rows with one row wherever several sweeps ask for the very same one."""
        _, numbers, counts = np.unique(self.ids, return_inverse=True, return_counts=True)
        repeated = np.flatnonzero(counts[numbers] > 1)
        if not len(repeated):
            return self
        firsts: dict[tuple[str, str, str | None], int] = {}
        is_kept, sweeps = np.ones(len(self), bool), self.array["sweeps"].copy()
        for position, (run, setting, own) in zip(repeated.tolist(), self.at(repeated), strict=True):
            first = firsts.setdefault((run.id, run.case.name, setting), position)
            sweeps[first] = tuple(dict.fromkeys(sweeps[first] + own))
            is_kept[position] = position == first
        kept = self.array[is_kept]
        kept["sweeps"] = sweeps[is_kept]
        return Rows(kept)
