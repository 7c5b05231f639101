"""Travel times as a file gives them, before they are put in the order of the jobs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solver.errors import InputError, Message, Source, file_error
from solver.files.read_report import ReadReport
from solver.files.tables.numbers import LARGEST, decimal_mark
from solver.files.tables.times import MINUTES_IN, TimeFormat, parse_time

NO_ROAD, EMPTY, UNREADABLE = math.inf, math.nan, -1.0
_NO_ROAD_WORDS = {"null", "none", "nan", "na", "n/a", "x", "-", "–", "—", "no route", "no road"}


@dataclass
class RawMatrix:
    minutes: np.ndarray
    kind: str
    unit: str | None = None
    """The one that the file states."""
    has_ids: bool = False
    """Whether it is in the order of the places asked for. If not, it has no ids."""
    positions: dict[str, int] = field(default_factory=dict)
    """Where a file with no ids says that places are."""


class Places:
    """The ids that are asked of a matrix, the depot's first. Letter case counts only if it must."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(dict.fromkeys(names))
        self._ignores_case = len({name.casefold() for name in self.names}) == len(self.names)
        self._numbers = {"depot": 0} | {self.key(name): n for n, name in enumerate(self.names)}

    def key(self, label: str) -> str:
        whole = label.removesuffix(".0")
        label = whole if whole.isdecimal() else label
        return label.casefold() if self._ignores_case or label.casefold() == "depot" else label

    def find(self, label: str) -> int | None:
        return self._numbers.get(self.key(label))

    def positions_in(self, labels: Sequence[str], rows: Sequence[int], source: Source) -> list[int]:
        found: dict[int, int] = {}
        own_id_is_there = self.key(self.names[0]) in map(self.key, labels)
        for position, label in enumerate(labels):
            number = self.find(label)
            if number == 0 and own_id_is_there and self.key(label) != self.key(self.names[0]):
                continue
            if number is not None and found.setdefault(number, position) != position:
                error = file_error(source, f"the id {label!r} is repeated in the matrix.")
                raise InputError(error, row=rows[position], field="id")
        self.require_all(found, source)
        return [found[number] for number in range(len(self.names))]

    def require_all(self, found: Sequence[int] | dict[int, int] | set[int], source: Source) -> None:
        if missing := [name for number, name in enumerate(self.names) if number not in found]:
            raise file_error(source, f"the matrix has no travel times for {missing[:20]}.")


@dataclass(frozen=True)
class MatrixReader:
    places: Places
    report: ReadReport
    unit: str | None
    decimal: str | None
    """As the user stated it."""
    usual_decimal: str

    def minutes(self, cells: list[str]) -> np.ndarray:
        """`UNREADABLE` is no fault yet, since anything may stand on the diagonal."""
        try:
            numbers = np.array(cells, dtype=float)
            if self.decimal != "," and numbers.min(initial=0) >= 0 and self.unit != "hhmm":
                numbers[numbers > LARGEST] = NO_ROAD
                return numbers * MINUTES_IN.get(self.unit or "", 1.0)
        except ValueError:
            pass
        fmt = self._time_format(cells)
        return np.array([_cell_minutes(cell, fmt) for cell in cells])

    def describe_fault(self, cell: str, cells: list[str]) -> str:
        try:
            parse_time(cell, self._time_format(cells))
        except ValueError as error:
            remedy = ". Write null where there is no road" if cell in ("", "-1") else ""
            return Message(f"{cell[:40]!r} ", error, remedy)
        return f"{cell[:40]!r} is not a length of time"

    def _time_format(self, cells: list[str]) -> TimeFormat:
        mark = self.decimal or decimal_mark(cells, self.usual_decimal)
        return TimeFormat(mark, bool(self.decimal), self.unit)


def _cell_minutes(cell: str, fmt: TimeFormat) -> float:
    if not cell or cell.casefold() in _NO_ROAD_WORDS:
        return NO_ROAD if cell else EMPTY
    try:
        time = parse_time(cell, fmt)
    except ValueError:
        return UNREADABLE
    return NO_ROAD if time.is_unix else UNREADABLE if time.date else time.minutes
