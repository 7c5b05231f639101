"""One row of a sheet as a job, with all that is wrong with it."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from solver.files.tables.cells import FORMULA_ERRORS, NOTHING, Time, parse_number, parse_skills, parse_time
from solver.files.sheets.columns import Layout
from solver.files.tables.grid import SPACES, Row

Value = TypeVar("Value")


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
    skills: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @property
    def window(self) -> tuple[float, float]:
        return self.open.minutes if self.open else 0, self.close.minutes if self.close else math.inf

    @property
    def named_depot(self) -> bool:
        return self.id.casefold() == "depot"


@dataclass(frozen=True)
class JobReader:
    layout: Layout
    axes: tuple[str, str]
    needs_position: bool
    decimal: str | None
    decimal_stated: bool

    def read(self, row: Row, number: int) -> Job:
        """`number` is the id where the sheet has no column of ids."""
        has_ids = self.layout.column("id") is not None
        job = Job(row.number, self._cell(row, "id") if has_ids else str(number))
        if not self._fits_header(row, job):
            job.faults.append(
                f"has {len(row.cells)} values, but the table has {len(self.layout.headers)} columns"
            )
            return job
        job.faults += [
            f"{name} is {cell}, a formula with no value. Mend it in a spreadsheet program, and save"
            for name in self.layout.candidates
            if (cell := self._cell(row, name)) in FORMULA_ERRORS
        ]
        if job.faults:
            return job
        if not job.id:
            job.faults.append("has no id")
        if re.fullmatch(r"(?i)(grand |sub-?)?totals?:?|sum", job.id):
            job.faults.append("looks like a row of totals. Delete it, or give the job another id")
        self._read_position(row, job)
        job.open, job.close, service = (
            self._parse(row, job, name, self._time) for name in ("open", "close", "service")
        )
        job.service = service.minutes if service else 0.0
        job.demand = self._parse(row, job, "demand", self._number) or 0.0
        job.skills = parse_skills(self._cell(row, "skill"))
        if job.window[1] < job.window[0]:
            opens, closes = self._cell(row, "open"), self._cell(row, "close")
            job.faults.append(f"its window closes ({closes}) before it opens ({opens})")
        return job

    def _fits_header(self, row: Row, job: Job) -> bool:
        """Whether the cells can be trusted to lie under their headers."""
        layout = self.layout
        if layout.grid.delimiter is None:
            return True
        if any(row.cells[len(layout.headers) :]):
            return False
        # Typists leave out the empty cells at the end of a row, but a cut-off row looks the same.
        cut_off = {
            name for name, (column,) in layout.candidates.items() if column >= len(row.cells)
        }
        return cut_off <= {"skill"} or (job.named_depot and layout.grid.delimiter != SPACES)

    def _read_position(self, row: Row, job: Job) -> None:
        for axis, name in zip("xy", self.axes, strict=True):
            if self._cell(row, name).casefold() in NOTHING and self.needs_position:
                job.faults.append(f"has no {name}")
            value = self._parse(row, job, name, self._number)
            setattr(job, axis, math.nan if value is None else value)

    def _cell(self, row: Row, name: str) -> str:
        column = self.layout.column(name)
        return "" if column is None or column >= len(row.cells) else row.cells[column]

    def _parse(
        self, row: Row, job: Job, name: str, parse: Callable[[str, str], Value]
    ) -> Value | None:
        cell = self._cell(row, name)
        try:
            return None if cell.casefold() in NOTHING else parse(cell, name)
        except ValueError as error:
            job.faults.append(f"{name} {cell[:40]!r} {error}")
            return None

    def _number(self, cell: str, name: str) -> float:
        if name in ("lat", "lon"):  # never in the thousands
            degrees, limit = (
                parse_number(cell, "," if "," in cell else "."),
                90 + 90 * (name == "lon"),
            )
            if abs(degrees) > limit:
                raise ValueError(f"is not between -{limit} and {limit}")
            return degrees
        number = parse_number(cell, self.decimal, self.decimal_stated)
        if name == "demand" and number < 0:
            raise ValueError("is negative")
        return number

    def _time(self, cell: str, name: str) -> Time:
        return parse_time(cell, self.decimal, self.decimal_stated, self.layout.unit(name))
