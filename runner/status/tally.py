"""Counts and averages a study's runs by setting, for the plain table that `hsats status` shows.

A *cell* is one setting on one instance. Settings are averaged only over the instances that all of
them have met, so that none looks good merely because it has met the cheaper instances first.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from runner.store.store import Store
from runner.study.building import Study
from runner.study.kind import Values
from runner.study.runs import Case, Method, Run

MAX_ROWS = 20
MAX_CELLS = 50_000
"""A study with more cells gets no table, as keeping it would slow the runs down."""
_NAMES = ("sweeps", "setting", "algorithm")
"""The values of these columns name a setting by themselves."""


class Tally:
    """The results so far of each cell. Cells are known by their positions."""

    def __init__(self, cells: Sequence[Values], planned: np.ndarray, maximise: bool) -> None:
        """Take each cell's columns, with `instance` and `sweeps`, and its number of runs.

        A cell that several sweeps ask for counts for a setting in each of them.
        """
        self._planned, self._sign = planned, -1 if maximise else 1
        self._done, self._failed, self._measured, self._sums = np.zeros((4, len(cells)))
        self._lowest = np.full(len(cells), np.inf)
        self._settings: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        uses = [(place, sweep) for place, cell in enumerate(cells) for sweep in cell["sweeps"]]
        sweeps = {sweep: n for n, sweep in enumerate(dict.fromkeys(sweep for _, sweep in uses))}
        uses.sort(key=lambda use: sweeps[use[1]])
        labels = _labels([cells[place] | {"sweeps": sweep} for place, sweep in uses])
        for (place, _), label in zip(uses, labels, strict=True):
            self._settings[label][cells[place]["instance"]].append(place)
        self.num_settings = len(self._settings)

    def add(self, cells: Sequence[int] | np.ndarray, values: Sequence[Any] | np.ndarray) -> None:
        """Count a finished run in each of these cells. A run may lack the compared value."""
        positions, numbers = np.asarray(cells, int), np.asarray(values, float)
        np.add.at(self._done, positions, 1)
        positions, numbers = positions[np.isfinite(numbers)], numbers[np.isfinite(numbers)]
        np.add.at(self._measured, positions, 1)
        np.add.at(self._sums, positions, numbers)
        np.minimum.at(self._lowest, positions, self._sign * numbers)

    def add_failures(self, cells: Sequence[int]) -> None:
        np.add.at(self._failed, np.asarray(cells, int), 1)

    def rows(self) -> list[Values]:
        """Return the first settings, each with its counts and its `best` and `mean` values.

        Those two are means over `instances`, which are the instances met by every setting that has
        any result and is to be run on the same instances as this one.
        """
        shown = dict(list(self._settings.items())[:MAX_ROWS])
        measured = self._measured.tolist()
        met = {
            label: {name for name, cells in own.items() if any(measured[c] for c in cells)}
            for label, own in shown.items()
        }
        rows = []
        for label, own in shown.items():
            peers = [met[each] for each in shown if met[each] and shown[each].keys() == own.keys()]
            common = met[label].intersection(*peers)
            names = [name for name in own if name in common]
            cells = [cell for some in own.values() for cell in some]
            means = [self._sums[own[n]].sum() / self._measured[own[n]].sum() for n in names]
            bests = [self._sign * self._lowest[own[name]].min() for name in names]
            rows.append(
                {
                    "setting": label,
                    "planned": int(self._planned[cells].sum()),
                    "done": int(self._done[cells].sum()),
                    "failed": int(self._failed[cells].sum()),
                    "best": float(np.mean(bests)) if names else None,
                    "mean": float(np.mean(means)) if names else None,
                    "instances": names[:2],
                    "num_instances": len(names),
                }
            )
        return rows


def _labels(cells: Sequence[Values]) -> list[str]:
    """Name each cell's setting by its values that differ from another cell's on some instance."""
    named = [name for name in _NAMES if len({cell.get(name) for cell in cells}) > 1]
    groups = [tuple(cell.get(name) for name in _NAMES) for cell in cells]
    firsts: dict[Any, Values] = {}
    varied: dict[Any, dict[str, None]] = defaultdict(dict)
    for cell, group in zip(cells, groups, strict=True):
        first = firsts.setdefault((group, cell["instance"]), cell)
        varied[group] |= {name: None for name in first | cell if first.get(name) != cell.get(name)}
    labels = []
    for cell, group in zip(cells, groups, strict=True):
        parts = [cell[name] for name in named if cell.get(name)]
        parts += [f"{name}={_value_text(cell.get(name))}" for name in sorted(varied[group])]
        labels.append(", ".join(parts) or cell["algorithm"])
    return labels


def _value_text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str("none" if value is None else value)


class StudyTally:
    """The tally of a study that is being run. One thread may `record` while another reads."""

    def __init__(self, study: Study, store: Store, distinct: np.ndarray) -> None:
        """Count the study's runs at the positions `distinct`, with those that are done already."""
        array, objective = study.rows.array, study.config.objective
        self._column = objective.column
        self._cells: dict[tuple[Case, Method], int] = {}
        self._finished: deque[tuple[int, float | None]] = deque()
        self._failed: deque[int] = deque()
        ids = study.rows.ids[distinct]
        is_done = store.is_done(ids) if store.has_any else np.zeros(len(ids), bool)
        self.num_done_at_start = int(is_done.sum())
        """If the store has more by the time that the runs begin, another driver has made them."""
        pairs = zip(array["case"][distinct], array["method"][distinct], strict=True)
        cells = np.fromiter((self._cells.setdefault(p, len(self._cells)) for p in pairs), np.int32)
        if len(self._cells) > MAX_CELLS:
            self._cells, distinct, cells = {}, distinct[:0], cells[:0]
        firsts = array[distinct[np.unique(cells, return_index=True)[1]]]
        methods = {
            method: {"algorithm": method.algorithm, "time_limit": method.time_limit}
            | study.parameter_columns(method)
            for method in set(firsts["method"])
        }
        columns = [
            case.columns | methods[method] | {"setting": setting, "sweeps": sweeps}
            for case, method, setting, sweeps in firsts[["case", "method", "setting", "sweeps"]]
        ]
        self._tally = Tally(columns, np.bincount(cells), objective.maximise)
        if self._cells:
            cells = cells[is_done]
            for places, piece in store.pieces(ids[is_done], [self._column]):
                self._tally.add(cells[places], piece[self._column].to_numpy())

    def record(self, run: Run, result: Values | None) -> None:
        """Note how a run ended. It is only counted when the table is next read."""
        if (cell := self._cells.get((run.case, run.method))) is None:
            return
        if result is None:
            self._failed.append(cell)
        else:
            self._finished.append((cell, result.get(self._column)))

    def up_to_date(self) -> Tally:
        """Count the runs that were recorded since the last call, and return the tally."""
        finished = [self._finished.popleft() for _ in range(len(self._finished))]
        self._tally.add([cell for cell, _ in finished], [value for _, value in finished])
        self._tally.add_failures([self._failed.popleft() for _ in range(len(self._failed))])
        return self._tally
