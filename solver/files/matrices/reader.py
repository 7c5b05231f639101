"""What the parsers of travel times share: their result, the matching of ids, and reading cells.

A place is the depot, a job or a technician's home. A leg is the trip from one place to another.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solver.errors import InputError, Message, Source, file_error
from solver.files.read_report import ReadReport
from solver.files.tables.numbers import LARGEST, decimal_mark
from solver.files.tables.times import MINUTES_IN, TimeFormat, parse_time

NO_ROAD, EMPTY, UNREADABLE = math.inf, math.nan, -1.0
"""The values for a leg that has no road, for an empty cell, and for a cell that is not a time."""
_NO_ROAD_WORDS = {"null", "none", "nan", "na", "n/a", "x", "-", "–", "—", "no route", "no road"}


@dataclass
class RawMatrix:
    """Travel times in minutes as a parser found them, before they are put in the jobs' order."""

    minutes: np.ndarray
    kind: str
    """The form of the file, in words for the read report."""
    unit: str | None = None
    """The unit that the file itself states, if any."""
    has_ids: bool = False
    """Whether the file has ids. If so, `minutes` is already in the order of `Places.names`."""
    positions: dict[str, int] = field(default_factory=dict)
    """The row of each place, by its id, if a file with no ids in its matrix states that."""


class Places:
    """The ids of the places that a matrix must cover, numbered from the depot's 0.

    Letter case is ignored, unless two ids differ in nothing else. The label `depot` always matches
    the depot, whatever its id is.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(dict.fromkeys(names))
        self._ignores_case = len({name.casefold() for name in self.names}) == len(self.names)
        self._numbers = {"depot": 0} | {self.key(name): n for n, name in enumerate(self.names)}

    def key(self, label: str) -> str:
        """Return the form in which a label is compared, so that `7.0` matches `7`."""
        whole = label.removesuffix(".0")
        label = whole if whole.isdecimal() else label
        return label.casefold() if self._ignores_case or label.casefold() == "depot" else label

    def find(self, label: str) -> int | None:
        """Return the number of the place that a label names, or None if it names none."""
        return self._numbers.get(self.key(label))

    def positions_in(self, labels: Sequence[str], rows: Sequence[int], source: Source) -> list[int]:
        """Return the position of each place among the labels of a matrix's rows or columns.

        `rows` gives the file's row for each label, for the error that a repeated id raises.
        """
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
        """Raise an error unless `found` has the number of every place."""
        if missing := [name for number, name in enumerate(self.names) if number not in found]:
            raise file_error(source, f"the matrix has no travel times for {missing[:20]}.")


@dataclass(frozen=True)
class MatrixReader:
    """Parses the cells of one matrix file, and holds the places to find and the report to fill."""

    places: Places
    report: ReadReport
    unit: str | None
    """The unit of bare numbers, which the file or the user states. None means minutes."""
    decimal: str | None
    """The decimal mark that the user stated, if any."""
    usual_decimal: str
    """The decimal mark to assume if neither the user nor the cells settle it."""

    def minutes(self, cells: list[str]) -> np.ndarray:
        """Return each cell as minutes, or as `NO_ROAD`, `EMPTY` or `UNREADABLE`.

        An unreadable cell is not yet an error, because anything may stand on the diagonal. Plain
        numbers are converted all at once, which is much faster for a large matrix.
        """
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
        """Say why a cell is not a travel time. `cells` are those that were parsed with it."""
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
    """Parse one cell as a travel time. A number as large as a Unix time means no road."""
    if not cell or cell.casefold() in _NO_ROAD_WORDS:
        return NO_ROAD if cell else EMPTY
    try:
        time = parse_time(cell, fmt)
    except ValueError:
        return UNREADABLE
    return NO_ROAD if time.is_unix else UNREADABLE if time.date else time.minutes
