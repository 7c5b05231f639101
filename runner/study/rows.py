"""A study's runs as the rows of one array, at 80 bytes each. A `Run` is made when it is needed."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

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
    """A row of runs.parquet."""

    run: Run
    setting: str | None
    sweeps: tuple[str, ...]


def id_array(run_ids: Iterable[str]) -> np.ndarray:
    return np.fromiter(run_ids, ID_TYPE)


def positions_in(ordered: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Where each id is among those that are in order; -1 if it is not."""
    if not len(ordered):
        return np.full(len(ids), -1)
    places = np.searchsorted(ordered, ids).clip(max=len(ordered) - 1)
    return np.where(ordered[places] == ids, places, -1)


class Rows:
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

    def __getitem__(self, which: Any) -> "Rows":
        return Rows(self.array[which])

    def __iter__(self) -> Iterator[Row]:
        return self.at(np.arange(len(self)))

    def at(self, positions: np.ndarray) -> Iterator[Row]:
        for start in range(0, len(positions), _ROWS_AT_ONCE):
            some = self.array[positions[start : start + _ROWS_AT_ONCE]].tolist()
            for run_id, case, method, seed, draw, setting, sweeps in some:
                run = Run(run_id.decode(), case, method, seed, None if draw == NO_DRAW else draw)
                yield Row(run, setting, sweeps)

    @property
    def ids(self) -> np.ndarray:
        return self.array["id"]

    def distinct(self) -> np.ndarray:
        """The first position of each run. Two names for one instance or setting share runs."""
        return np.sort(np.unique(self.ids, return_index=True)[1])

    def merged(self) -> "Rows":
        """With one row where sweeps ask for the same run, under the same names."""
        _, numbers, counts = np.unique(self.ids, return_inverse=True, return_counts=True)
        repeated = np.flatnonzero(counts[numbers] > 1)
        if not len(repeated):
            return self
        firsts: dict[tuple[str, str, str | None], int] = {}
        is_kept, sweeps = np.ones(len(self), bool), self.array["sweeps"].copy()
        for position, (run, setting, own) in zip(repeated.tolist(), self.at(repeated), strict=True):
            first = firsts.setdefault((run.id, run.case.columns["instance"], setting), position)
            sweeps[first] = tuple(dict.fromkeys(sweeps[first] + own))
            is_kept[position] = position == first
        kept = self.array[is_kept]
        kept["sweeps"] = sweeps[is_kept]
        return Rows(kept)
