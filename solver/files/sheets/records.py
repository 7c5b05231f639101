"""One row of a sheet as a job, or as a technician, with all that is wrong with it."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from solver.errors import InputError, Source, file_error, raise_all
from solver.files.sheets.columns import Layout
from solver.files.sheets.fields import (
    DURATIONS,
    FURTHER_WINDOWS,
    JOBS,
    NUMBERS,
    ends_of,
    is_moment,
    is_window,
)
from solver.files.tables.grid import SPACES, Row
from solver.files.tables.lists import parse_levels, parse_skills, split_window
from solver.files.tables.numbers import FORMULA_ERRORS, LARGEST, NOTHING, decimal_mark, parse_number
from solver.files.tables.times import ENDLESS, Time, TimeForm, is_hhmm, parse_duration, parse_time

Value = TypeVar("Value")
MOMENTS = ("open", "close", "finish_by")


@dataclass
class Job:
    """A row as read. A cell that has a fault leaves its field at the default."""

    row: int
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
    """By field, as they were written."""
    is_marked_as_depot: bool = False
    """By a column that is otherwise unused, such as `type`."""
    levels: dict[str, int] = field(default_factory=dict)
    """Those of its skills that are above 1."""
    more: list["Job"] = field(default_factory=list)
    """Further windows; or, for a technician, when the break may start."""
    penalty: float = math.inf
    technicians: tuple[str, ...] | None = None
    window_field: str = "window"
    """For an entry of `more`, the field that it came from, such as `window2` or `break_window`."""

    def add_fault(self, name: str | None, *parts: object) -> None:
        """Record a fault of the field `name`, or with None, of the whole row."""
        if name in ("open", "close"):
            name = self.window_field.replace("window", name)
        self.faults.append(InputError(*parts, field=name))

    def shift_time(self, name: str, minutes: float) -> None:
        time = self.times[name]
        setattr(self, name, time._replace(minutes=time.minutes + minutes))

    @property
    def window(self) -> tuple[float, float]:
        """When work may start."""
        closes = self.close.minutes if self.close else math.inf
        if self.finish_by:
            closes = min(closes, self.finish_by.minutes - self.service)
        return self.open.minutes if self.open else 0, closes

    @property
    def windows(self) -> list[tuple[float, float]]:
        latest = self.finish_by.minutes - self.service if self.finish_by else math.inf
        further = [(each.window[0], min(each.window[1], latest)) for each in self.more]
        return [self.window, *(window for window in further if window[0] <= window[1])]

    @property
    def times(self) -> dict[str, Time]:
        return {name: time for name in MOMENTS if (time := getattr(self, name))}

    @property
    def place(self) -> str:
        """Its id in the matrix."""
        return self.cells.get("place") or self.id

    @property
    def named_depot(self) -> bool:
        return self.id.casefold() == "depot"

    @property
    def has_work(self) -> bool:
        return bool(self.service or self.skills or self.demand)


def raise_row_faults(rows: Iterable[Job], kind: str, source: Source, row_word: str) -> None:
    """Raise one error for all the faults of these rows. `kind` is `job` or `technician`."""
    errors = []
    for each in rows:
        row = each.row if each.row > 0 else None  # The depot may have no row of its own.
        item = f"{kind} {each.id[:40]!r}" if row else repr(each.id[:40])
        for fault in each.faults:
            errors.append(file_error(source, fault, ".", row=row, row_word=row_word, item=item))
    raise_all(errors)


def has_clock_times(rows: Iterable[Job]) -> bool:
    return any(time.on_clock for row in rows for time in row.times.values())


class JobReader:
    def __init__(
        self, layout: Layout, rows: list[Row], axes: tuple[str, str], decimal: str | None
    ) -> None:
        self.layout, self.rows, self.axes = layout, rows, axes
        self._unused = layout.unused
        tables = [_split(layout.cells(row)) for row in rows]
        moments = {*MOMENTS, *filter(is_moment, layout.vocabulary.fields)}
        numeric = {*NUMBERS, *moments, *DURATIONS}
        numbers = (cell for cells in tables for name, cell in cells.items() if name in numeric)
        mark = decimal or decimal_mark(numbers, "," if layout.grid.delimiter == ";" else ".")
        times = [cell for cells in tables for name, cell in cells.items() if name in moments]
        usual = "hhmm" if _are_hhmm(times) else None
        self.forms = {n: TimeForm(mark, bool(decimal), layout.unit(n) or usual) for n in moments}
        self.forms |= {n: TimeForm(mark, bool(decimal), layout.unit(n)) for n in DURATIONS}

    def read(self, row: Row, number: int, needs_position: bool) -> Job:
        """`number` is the id where the sheet has no column of ids."""
        layout, cells = self.layout, _split(self.layout.cells(row))
        job = Job(row.number, cells.get("id", "") if "id" in layout.columns else str(number))
        job.cells = cells
        others = (row.cells[at] for at in self._unused if at < len(row.cells))
        job.is_marked_as_depot = any(cell.casefold() == "depot" for cell in others)
        if not self._fits_header(row, job):
            job.add_fault(
                None,
                f"has {len(row.cells)} values, but the table has {len(layout.headers)} columns",
            )
            return job
        for name, cell in cells.items():
            if cell in FORMULA_ERRORS:
                remedy = "Mend it in a spreadsheet program, and save"
                job.add_fault(name, f"{name} is {cell}, a formula with no value. {remedy}")
        if not job.faults:
            self._read_fields(job, needs_position)
        return job

    def _read_fields(self, job: Job, needs_position: bool) -> None:
        if not job.id:
            job.add_fault("id", "has no id")
        if re.fullmatch(r"(?i)(grand |sub-?)?totals?:?|sum", job.id):
            cause = "looks like a row of totals. Delete it, or give the job another id"
            job.add_fault("id", cause)
        for axis, name in zip("xy", self.axes, strict=True):
            if job.cells.get(name, "").casefold() in NOTHING and needs_position:
                job.add_fault(name, f"has no {name}")
            value = _parse(job, name, self._number)
            setattr(job, axis, math.nan if value is None else value)
        _parse(job, "window", lambda cell, _: split_window(cell))
        job.open, job.close, job.finish_by = (_parse(job, n, self._moment) for n in MOMENTS)
        job.service = self.duration(job, "service") or 0.0
        job.demand = self.amount(job, "demand") or 0.0
        if not self.layout.vocabulary.has_levels:
            job.skills = _parse(job, "skill", lambda cell, _: parse_skills(cell)) or []
            return
        levels = _parse(job, "skill", lambda cell, _: parse_levels(cell)) or {}
        job.skills, job.levels = list(levels), {name: n for name, n in levels.items() if n > 1}
        if (penalty := self.amount(job, "penalty", may_be_endless=True)) is not None:
            job.penalty = penalty
        job.more = list(filter(None, (self.window(job, f"window{n}") for n in FURTHER_WINDOWS)))
        if job.more and not job.open and not job.close:
            job.open, job.close, job.more = job.more[0].open, job.more[0].close, job.more[1:]

    def window(self, job: Job, name: str) -> Job | None:
        """A further one, as a row with nothing else. None if its cells are empty."""
        if job.cells.keys().isdisjoint((name, *ends_of(name))):
            return None
        _parse(job, name, lambda cell, _: split_window(cell))
        opens, closes = (_parse(job, end, self._moment) for end in ends_of(name))
        if not opens and not closes:
            return None
        fields = zip(("open", "close", "date"), (*ends_of(name), "date"), strict=True)
        cells = {plain: job.cells.get(own, "") for plain, own in fields}
        return Job(job.row, job.id, open=opens, close=closes, cells=cells, window_field=name)

    def duration(self, job: Job, name: str) -> float | None:
        return _parse(job, name, self._duration)

    def amount(self, job: Job, name: str, may_be_endless: bool = False) -> float | None:
        if may_be_endless and _is_endless(job.cells.get(name, "")):
            return math.inf
        return _parse(job, name, self._amount)

    def _fits_header(self, row: Row, job: Job) -> bool:
        """Whether the cells can be trusted to lie under their headers."""
        layout = self.layout
        if layout.grid.delimiter is None:
            return True
        if any(row.cells[len(layout.headers) :]):
            return False
        # Typists leave out the empty cells at the end of a row, but a cut-off row looks the same.
        cut_off = (layout.columns.keys() - job.cells.keys()) & {*JOBS.fields}
        return cut_off <= {"skill", "date"} or (job.named_depot and layout.grid.delimiter != SPACES)

    def _number(self, cell: str, name: str) -> float:
        if name in ("lat", "lon"):
            return parse_degrees(cell, name)
        return self.forms["service"].number(cell)

    def _amount(self, cell: str, name: str) -> float:
        if name in ("pay", "penalty") and re.search("[€$£]", cell):
            cell = cell.strip("€$£ ")
        if (number := self._number(cell, name)) < 0:
            raise ValueError("is negative")
        return number

    def _moment(self, cell: str, name: str) -> Time | None:
        time = parse_time(cell, self.forms[name])
        if time.minutes < math.inf:
            return time
        if "open" in name:
            raise ValueError("is too large: such a window never opens")
        return None

    def _duration(self, cell: str, name: str) -> float:
        is_padded = self.forms["open"].unit == "hhmm" and re.fullmatch(r"0[1-9]\d\d", cell)
        if is_padded and not self.forms[name].unit:
            raise ValueError("could be minutes, or hours and minutes: write it like 1:30")
        is_no_limit = name == "longest" and _is_endless(cell)
        return math.inf if is_no_limit else parse_duration(cell, self.forms[name])


def _is_endless(cell: str) -> bool:
    try:
        return cell.casefold() in ENDLESS or float(cell) > LARGEST
    except ValueError:
        return False


def parse_degrees(cell: str, name: str) -> float:
    degrees = parse_number(cell, "," if "," in cell else ".")  # never in the thousands
    limit = 180 if name == "lon" else 90
    if abs(degrees) > limit:
        raise ValueError(f"is not between -{limit} and {limit}")
    return degrees


def _parse(job: Job, name: str, parse: Callable[[str, str], Value]) -> Value | None:
    cell = job.cells.get(name, "")
    try:
        return None if cell.casefold() in NOTHING else parse(cell, name)
    except ValueError as error:
        job.add_fault(name, f"{name} {cell[:40]!r} ", error)
        return None


def _split(cells: dict[str, str]) -> dict[str, str]:
    """A window in one cell, as two. One that cannot be read is a fault of its job's."""
    for name in filter(is_window, cells):
        with contextlib.suppress(ValueError):
            cells = dict(zip(ends_of(name), split_window(cells[name]), strict=True)) | cells
    return cells


def _are_hhmm(cells: list[str]) -> bool:
    """Minutes are not written with a leading 0. If they are, some will be no time of day."""
    digits = [cell for cell in cells if cell.isdecimal() and cell.strip("0") and cell.strip("9")]
    is_padded = any(len(cell) == 4 and cell[0] == "0" for cell in digits)
    return is_padded and all(is_hhmm(cell) or len(cell) > 4 for cell in digits)
