"""Parses one row of a sheet as a job or a technician, and collects all that is wrong with it.

A record is a parsed row, and a field is what a column means, such as `close`. A fault does not stop
the reading. It is added to the record, so that the user can be shown all faults at once.
"""

import contextlib
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from solver.errors import InputError, Source, file_error, raise_all
from solver.files.sheets import fields
from solver.files.sheets.columns import Layout
from solver.files.sheets.fields import DURATIONS, JOB_FIELDS, NUMBERS, ends_of, is_window
from solver.files.tables import numbers
from solver.files.tables.grid import SPACES, Row
from solver.files.tables.lists import parse_levels, parse_skills, split_window
from solver.files.tables.numbers import BLANKS, FORMULA_ERRORS
from solver.files.tables.times import Time, TimeFormat, is_hhmm, parse_duration, parse_time

Value = TypeVar("Value")
WINDOW_ENDS = ("open", "close", "finish_by")
"""The fields that bound a job's time: its earliest start, latest start and latest finish."""


@dataclass
class Record:
    """A parsed row: a job, the depot, a technician, a technician's home, or a further window.

    A cell that has a fault leaves its field at the default. For a technician, `open` and `close`
    are the shift. On the globe, `x` is the longitude and `y` the latitude.
    """

    row: int
    """The row's number in its file. It is 0 or less for a site that has no row."""
    id: str
    x: float = math.nan
    y: float = math.nan
    open: Time | None = None
    close: Time | None = None
    service: float = 0.0
    demand: float = 0.0
    finish_by: Time | None = None
    skills: list[str] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)
    cells: dict[str, str] = field(default_factory=dict)
    """The row's cells by field, as they were written."""
    is_marked_as_depot: bool = False
    """Whether a column that is otherwise unused, such as `type`, says `depot`."""
    levels: dict[str, int] = field(default_factory=dict)
    """The level of each skill whose level is above 1."""
    more_windows: list["Record"] = field(default_factory=list)
    """A job's further windows, or the window in which a technician's break may start."""
    penalty: float = math.inf
    technicians: tuple[str, ...] | None = None
    """The only technicians who may do the job, or None if anyone may."""
    window_field: str = "window"
    """For an entry of `more_windows`, its field, such as `window2` or `break_window`."""

    def add_fault(self, name: str | None, *parts: object) -> None:
        """Record a fault of the field `name`, or of the whole row if that is None."""
        if name in ("open", "close"):
            name = self.window_field.replace("window", name)
        self.faults.append(InputError(*parts, field=name))

    def shift_time(self, name: str, minutes: float) -> None:
        """Move one of the `times` later by some minutes."""
        time = self.times[name]
        setattr(self, name, time._replace(minutes=time.minutes + minutes))

    @property
    def window(self) -> tuple[float, float]:
        """The earliest and the latest start of the work, allowing for `finish_by`."""
        closes = self.close.minutes if self.close else math.inf
        if self.finish_by:
            closes = min(closes, self.finish_by.minutes - self.service)
        return self.open.minutes if self.open else 0, closes

    @property
    def windows(self) -> list[tuple[float, float]]:
        """The first window, and each further one that `finish_by` leaves time for."""
        latest = self.finish_by.minutes - self.service if self.finish_by else math.inf
        further = [(each.window[0], min(each.window[1], latest)) for each in self.more_windows]
        return [self.window, *(window for window in further if window[0] <= window[1])]

    @property
    def times(self) -> dict[str, Time]:
        """Those of `open`, `close` and `finish_by` that are given, by field."""
        return {name: time for name in WINDOW_ENDS if (time := getattr(self, name))}

    @property
    def place(self) -> str:
        """The id under which a matrix of travel times lists this row."""
        return self.cells.get("place") or self.id

    @property
    def is_named_depot(self) -> bool:
        """Whether the row's id is `depot`, in any letter case."""
        return self.id.casefold() == "depot"

    @property
    def has_work(self) -> bool:
        """Whether the row has a service time, a skill or a demand."""
        return bool(self.service or self.skills or self.demand)


def raise_row_faults(rows: Iterable[Record], kind: str, source: Source, row_word: str) -> None:
    """Raise one error for all the faults of these rows, if any. `kind` is `job` or `technician`."""
    errors = []
    for each in rows:
        row = each.row if each.row > 0 else None  # The depot may have no row of its own.
        item = f"{kind} {each.id[:40]!r}" if row else repr(each.id[:40])
        for fault in each.faults:
            errors.append(file_error(source, fault, ".", row=row, row_word=row_word, item=item))
    raise_all(errors)


def has_clock_times(rows: Iterable[Record]) -> bool:
    """Return whether any row has a time that was written as a clock time, such as `8:30`."""
    return any(time.on_clock for row in rows for time in row.times.values())


class RecordReader:
    """Parses the rows of one sheet into records.

    It first looks at all the rows to settle the decimal mark and the unit of each time field, which
    it keeps in `formats`. `axes` are the fields of the position: x and y, or lon and lat.
    """

    def __init__(
        self, layout: Layout, rows: list[Row], axes: tuple[str, str], decimal: str | None
    ) -> None:
        self.layout, self.rows, self.axes = layout, rows, axes
        self._unused = layout.unused
        tables = [_split_windows(layout.cells(row)) for row in rows]
        ends = {*WINDOW_ENDS, *filter(fields.is_window_end, layout.vocabulary.fields)}
        numeric = {*NUMBERS, *ends, *DURATIONS}
        amounts = (cell for cells in tables for name, cell in cells.items() if name in numeric)
        usual_mark = "," if layout.grid.delimiter == ";" else "."
        mark = decimal or numbers.decimal_mark(amounts, usual_mark)
        times = [cell for cells in tables for name, cell in cells.items() if name in ends]
        usual = "hhmm" if _are_hhmm(times) else None
        self.formats = {n: TimeFormat(mark, bool(decimal), layout.unit(n) or usual) for n in ends}
        self.formats |= {n: TimeFormat(mark, bool(decimal), layout.unit(n)) for n in DURATIONS}

    def read(self, row: Row, number: int, needs_position: bool) -> Record:
        """Parse one row. `number` becomes its id if the sheet has no column of ids."""
        layout, cells = self.layout, _split_windows(self.layout.cells(row))
        record = Record(row.number, cells.get("id", "") if "id" in layout.columns else str(number))
        record.cells = cells
        others = (row.cells[at] for at in self._unused if at < len(row.cells))
        record.is_marked_as_depot = any(cell.casefold() == "depot" for cell in others)
        if not self._fits_header(row, record):
            cause = f"has {len(row.cells)} values, but the table has {len(layout.headers)} columns"
            record.add_fault(None, cause)
            return record
        for name, cell in cells.items():
            if cell in FORMULA_ERRORS:
                remedy = "Fix it in a spreadsheet program, and save"
                record.add_fault(name, f"{name} is {cell}, a formula with no value. {remedy}")
        if not record.faults:
            self._read_fields(record, needs_position)
        return record

    def _read_fields(self, record: Record, needs_position: bool) -> None:
        """Parse a record's cells into its attributes, and add a fault for each bad cell."""
        if not record.id:
            record.add_fault("id", "has no id")
        if re.fullmatch(r"(?i)(grand |sub-?)?totals?:?|sum", record.id):
            cause = "looks like a row of totals. Delete it, or give the job another id"
            record.add_fault("id", cause)
        for axis, name in zip("xy", self.axes, strict=True):
            if record.cells.get(name, "").casefold() in BLANKS and needs_position:
                record.add_fault(name, f"has no {name}")
            value = _parse_field(record, name, self._number)
            setattr(record, axis, math.nan if value is None else value)
        _parse_field(record, "window", lambda cell, _: split_window(cell))
        for name in WINDOW_ENDS:
            setattr(record, name, _parse_field(record, name, self._window_end))
        record.service = self.duration(record, "service") or 0.0
        record.demand = self.amount(record, "demand") or 0.0
        if not self.layout.vocabulary.is_for_a_crew:
            record.skills = _parse_field(record, "skill", lambda cell, _: parse_skills(cell)) or []
            return
        levels = _parse_field(record, "skill", lambda cell, _: parse_levels(cell)) or {}
        record.skills = list(levels)
        record.levels = {name: level for name, level in levels.items() if level > 1}
        if (penalty := self.amount(record, "penalty", may_be_infinite=True)) is not None:
            record.penalty = penalty
        windows = (self.window(record, f"window{n}") for n in fields.EXTRA_WINDOW_SUFFIXES)
        record.more_windows = list(filter(None, windows))
        if record.more_windows and not record.open and not record.close:
            first = record.more_windows.pop(0)
            record.open, record.close = first.open, first.close

    def window(self, record: Record, name: str) -> Record | None:
        """Parse the further window or the break's window `name`. Return None if it has no times."""
        if record.cells.keys().isdisjoint((name, *ends_of(name))):
            return None
        _parse_field(record, name, lambda cell, _: split_window(cell))
        opens, closes = (_parse_field(record, end, self._window_end) for end in ends_of(name))
        if not opens and not closes:
            return None
        own_names = {"open": ends_of(name)[0], "close": ends_of(name)[1], "date": "date"}
        cells = {plain: record.cells.get(own, "") for plain, own in own_names.items()}
        return Record(
            record.row, record.id, open=opens, close=closes, cells=cells, window_field=name
        )

    def duration(self, record: Record, name: str) -> float | None:
        """Parse a field as minutes. Return None if it is blank or has a fault."""
        return _parse_field(record, name, self._duration)

    def amount(self, record: Record, name: str, may_be_infinite: bool = False) -> float | None:
        """Parse a field as a number of 0 or more. Return None if it is blank or has a fault."""
        if may_be_infinite and numbers.is_infinite(record.cells.get(name, "")):
            return math.inf
        return _parse_field(record, name, self._amount)

    def _fits_header(self, row: Row, record: Record) -> bool:
        """Return whether a row's length lets its cells be trusted to lie under their headers."""
        layout = self.layout
        if layout.grid.delimiter is None:
            return True
        if any(row.cells[len(layout.headers) :]):
            return False
        # Typists leave out the empty cells at the end of a row, but a cut-off row looks the same.
        cut_off = (layout.columns.keys() - record.cells.keys()) & {*JOB_FIELDS.fields}
        is_short_depot = record.is_named_depot and layout.grid.delimiter != SPACES
        return is_short_depot or cut_off <= {"skill", "date"}

    def _number(self, cell: str, name: str) -> float:
        """Parse a cell as degrees, or as a plain number with the sheet's decimal mark."""
        if name in ("lat", "lon"):
            return parse_degrees(cell, name)
        return self.formats["service"].number(cell)

    def _amount(self, cell: str, name: str) -> float:
        """Parse a number that must not be negative. Money may have a currency sign."""
        if name in ("pay", "penalty") and re.search("[€$£]", cell):
            cell = cell.strip("€$£ ")
        if (number := self._number(cell, name)) < 0:
            raise ValueError("is negative")
        return number

    def _window_end(self, cell: str, name: str) -> Time | None:
        """Parse one end of a window. An infinite closing time gives None, which means no limit."""
        time = parse_time(cell, self.formats[name])
        if time.minutes < math.inf:
            return time
        if "open" in name:
            raise ValueError("is too large: such a window never opens")
        return None

    def _duration(self, cell: str, name: str) -> float:
        """Parse a length of time. In a sheet with times like `0830`, refuse an ambiguous `0130`."""
        is_padded = self.formats["open"].unit == "hhmm" and re.fullmatch(r"0[1-9]\d\d", cell)
        if is_padded and not self.formats[name].unit:
            raise ValueError("could be minutes, or hours and minutes: write it like 1:30")
        is_no_limit = name == "longest" and numbers.is_infinite(cell)
        return math.inf if is_no_limit else parse_duration(cell, self.formats[name])


def parse_degrees(cell: str, name: str) -> float:
    """Parse a longitude if `name` is `lon`, and otherwise a latitude, and check its range."""
    # Degrees are never in the thousands, so any mark is a decimal mark.
    degrees = numbers.parse_number(cell, "," if "," in cell else ".")
    limit = 180 if name == "lon" else 90
    if abs(degrees) > limit:
        raise ValueError(f"is not between -{limit} and {limit}")
    return degrees


def _parse_field(record: Record, name: str, parse: Callable[[str, str], Value]) -> Value | None:
    """Parse a field's cell with `parse(cell, name)`, and return None if it is blank or invalid.

    The parser's `ValueError` becomes a fault of the record.
    """
    cell = record.cells.get(name, "")
    try:
        return None if cell.casefold() in BLANKS else parse(cell, name)
    except ValueError as error:
        record.add_fault(name, f"{name} {cell[:40]!r} ", error)
        return None


def _split_windows(cells: dict[str, str]) -> dict[str, str]:
    """Add the `open` and `close` cells that each window in one cell stands for.

    A window that cannot be split is skipped here, and becomes a fault when its row is parsed.
    """
    for name in filter(is_window, cells):
        with contextlib.suppress(ValueError):
            cells = dict(zip(ends_of(name), split_window(cells[name]), strict=True)) | cells
    return cells


def _are_hhmm(cells: list[str]) -> bool:
    """Return whether a sheet's times are clock times with no colon, such as `0830`.

    The sign is a leading 0, which minutes rarely have. Where minutes do have one, some of them will
    not be a valid time of day.
    """
    digits = [cell for cell in cells if cell.isdecimal() and cell.strip("0") and cell.strip("9")]
    is_padded = any(len(cell) == 4 and cell[0] == "0" for cell in digits)
    return is_padded and all(is_hhmm(cell) or len(cell) > 4 for cell in digits)
