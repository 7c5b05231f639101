"""Turns the rows of a roster into the technicians of the given crew, and their homes.

A home is a place other than the depot at which a technician starts the day. Places are numbered as
in `Problem.places`: the depot is 0, the jobs follow, and the homes come last.

A day's `jobs` begin with the depot, so `jobs[0]` is no real job. Its `shifts` are the roster's rows
for that day. A job's `technicians` are the only ones permitted to do it, not those assigned to it.
"""

import math
import re
from dataclasses import replace

from solver.errors import Message, Option, file_error, unknown_name
from solver.files.options import FileOptions
from solver.files.read_report import ReadReport, quoted
from solver.files.sheets.calendar import WorkingDay
from solver.files.sheets.checks import mark_repeated_ids
from solver.files.sheets.crew_table import CrewTable
from solver.files.sheets.fields import fits
from solver.files.sheets.plausibility import rule_like_headers
from solver.files.sheets.records import Record, RecordReader, has_clock_times, raise_row_faults
from solver.files.sheets.summary import describe_columns, describe_unused
from solver.files.tables.lists import parse_skills
from solver.files.tables.numbers import BLANKS
from solver.files.tables.times import DAY
from solver.model.technicians import MAX_CREW, Break, Technician

START, DEPOT, LAST_JOB = "start", "depot", "none"
_ENDS = (
    dict.fromkeys((*BLANKS, "start", "home"), START)
    | dict.fromkeys(("depot", "base", "office"), DEPOT)
    | dict.fromkeys(("none", "last", "last job", "anywhere"), LAST_JOB)
)
"""Where a technician's day ends, for each spelling in the `end` column."""
_RULE_WORDS = r"(?i)start|end|home|shift|max|hour|lunch|rate|cost|pay|avail|absen|active"
"""Parts of a header which suggest that an unused column is a constraint on the technicians."""


class Roster:
    """A parsed table of technicians, from which the crew of one day is built.

    Creating it checks the columns and parses `rows`, which may cover several days. `axes` are the
    fields that give the jobs' positions, which the technicians' starts must use too.
    """

    def __init__(
        self, table: CrewTable, axes: tuple[str, str], options: FileOptions, report: ReadReport
    ) -> None:
        self._table, self._axes, self._options = table, axes, options
        self._report = replace(report, source=table.layout.grid.source)
        self._check_columns()
        self._reader = RecordReader(table.layout, table.rows, axes, options.decimal)
        # The 0 is the id that `read` would give a row if the table had no column of names.
        self.rows = [self._reader.read(row, 0, needs_position=False) for row in table.rows]
        for row in self.rows:
            # For a technician, `more_windows` holds only the window in which the break may start.
            row.more_windows = list(filter(None, [self._reader.window(row, "break_window")]))

    @property
    def home_as_depot(self) -> Record | None:
        """The first technician's home if no route can use the depot, and otherwise None."""
        homes = [self._home(row) for row in self.rows]
        returns = any(_ENDS.get(row.cells.get("end", "").casefold()) == DEPOT for row in self.rows)
        return None if self._options.hire or returns or None in homes else homes[0]

    def build_crew(
        self, day: WorkingDay, num_sites: int
    ) -> tuple[tuple[Technician, ...], list[Record]]:
        """Return the day's technicians and their distinct homes, or raise the roster's faults.

        Homes are numbered from `num_sites`. This also sets each job's `technicians` to those who
        are permitted to do it, and adds notes and warnings on the crew to the report.
        """
        source = self._report.source
        if not day.shifts:
            raise file_error(source, "no technician works on the jobs' day.")
        homes: dict[tuple[str, ...], Record] = {}
        mark_repeated_ids(day.shifts, "name", lambda row: row.id.casefold())
        crew = []
        for row in day.shifts:
            start = 0
            if home := self._located_home(row, day.jobs):
                place = "" if self._options.matrix is None else home.place
                # The position is compared as text, because NaN does not equal itself.
                key = (repr(home.x), repr(home.y), place)
                homes.setdefault(key, home)
                start = num_sites + list(homes).index(key)
            crew.append(self._technician(row, start, day.jobs[0]))
        raise_row_faults(day.shifts, "technician", source, self._table.layout.grid.row_word)
        if len(crew) > MAX_CREW:
            raise file_error(source, f"a crew has 1 to {MAX_CREW} members, not {len(crew):,}.")
        known = {row.id.casefold(): row.id for row in self.rows}
        for job in day.jobs[1:]:
            job.technicians = self._allowed_technicians(job, known)
        self._report_crew(crew)
        self._warn_about_times(crew, day)
        return tuple(crew), list(homes.values())

    def _check_columns(self) -> None:
        """Refuse columns that leave the start or the shift unclear, and warn of ignored rules."""
        layout, rows = self._table.layout, self._table.rows
        given = layout.columns.keys() & {"x", "y", "lat", "lon"}
        if given and not given >= {*self._axes} and self._options.matrix is None:
            wanted = "lat and lon" if "lat" in self._axes else "x and y"
            raise layout.error(f"give the starts as the jobs are: as {wanted}.")
        unknown = {at: layout.headers[at] for at in layout.unused if layout.headers[at]}
        cells = ((at, cell) for row in rows for at, cell in enumerate(row.cells) if at in unknown)
        timed = {unknown[at] for at, cell in cells if _is_clock_time(cell)}
        has_shift = "window" in layout.columns or layout.columns.keys() >= {"open", "close"}
        if timed and not has_shift:
            raise layout.error(
                f"{quoted(sorted(timed))} could be the shift. If so, call "
                "them open and close; if not, add those columns, even empty."
            )
        rules = {*timed, *rule_like_headers(list(unknown.values()))}
        rules |= {header for header in unknown.values() if re.search(_RULE_WORDS, header)}
        if rules:
            self._report.warn(
                f"the plan ignores {quoted(sorted(rules))}. If one is a field, give it "
                f"that field's name: {', '.join(layout.vocabulary.synonyms)}."
            )
        if (header := layout.header("break_close")).casefold().endswith("end"):
            self._report.warn(
                f"{header!r} is taken as the break's latest start. If it is its end, take off the "
                "break's length; if not, call it break_close."
            )

    def _home(self, row: Record) -> Record | None:
        """Return a technician's home as a record, or None if they start at the depot."""
        place = row.cells.get("place", "")
        has_place, has_position = place.casefold() not in BLANKS, not math.isnan(row.x + row.y)
        if place.casefold() == DEPOT or not (has_place or has_position):
            return None
        cells = {"place": place if has_place else row.id}
        name = place if has_place else f"{row.id}'s home"
        return Record(row.row, name, row.x, row.y, cells=cells)

    def _located_home(self, row: Record, jobs: list[Record]) -> Record | None:
        """Return a technician's home as `_home` does, and check that it can be located.

        A home that has only a place id takes the position of the job or the depot at that place.
        """
        if math.isnan(row.x) != math.isnan(row.y) and not row.faults:
            empty = self._axes[0] if math.isnan(row.x) else self._axes[1]
            row.add_fault(empty, f"has only one of {' and '.join(self._axes)}")
        home = self._home(row)
        if home is None or not math.isnan(home.x + home.y):
            return home
        there = next((job for job in jobs if job.place.casefold() == home.place.casefold()), None)
        if there is None and self._options.matrix is None:
            cause = f"place {home.place[:40]!r} needs "
            row.add_fault("place", cause, Option("matrix"), ", or else a position")
        return replace(home, x=there.x, y=there.y) if there else home

    def _technician(self, row: Record, start: int, depot: Record) -> Technician:
        """Build the technician of a row, who starts at place number `start`.

        An end of the shift that is left blank is that of the depot's window.
        """
        reader, end = self._reader, _ENDS.get(row.cells.get("end", "").casefold())
        if end is None:
            row.add_fault("end", f"end {row.cells['end'][:40]!r} is not start, depot or none")
        opens = row.open.minutes if row.open else depot.window[0]
        # The cell is tested because `row.close` is also None when the cell says "no limit".
        has_close = row.cells.get("close", "").casefold() not in BLANKS
        closes = row.window[1] if has_close else depot.window[1]
        if closes < opens and not row.faults:
            row.add_fault(None, "its shift lies outside the depot's window: give it both its ends")
        longest = reader.duration(row, "longest")
        capacity = reader.amount(row, "capacity", may_be_infinite=True)
        return Technician(
            row.id,
            {skill: row.levels.get(skill, 1) for skill in row.skills},
            start,
            {START: start, DEPOT: 0}.get(str(end)),  # None ends the day at the last job.
            opens,
            closes,
            math.inf if longest is None else longest,
            self._break(row, opens, closes),
            reader.amount(row, "pay") or 0.0,
            math.inf if capacity is None else capacity,
        )

    def _break(self, row: Record, shift_opens: float, shift_closes: float) -> Break | None:
        """Return a technician's break, or None if there is none. An invalid one adds a fault."""
        length = self._reader.duration(row, "break")
        if row.faults or length == 0 or (length is None and not row.more_windows):
            return None
        window = row.more_windows[0] if row.more_windows else None
        if length is None or not (window and window.open and window.close):
            row.add_fault("break", "a break needs all of break, break_open and break_close")
            return None
        rest = Break(length, *window.window)
        if rest.close < shift_opens or max(rest.open, shift_opens) + length > shift_closes:
            row.add_fault("break", "its break lies outside its shift")
        return rest

    def _allowed_technicians(self, job: Record, known: dict[str, str]) -> tuple[str, ...] | None:
        """Return the only technicians who may do a job, or None if anyone may.

        `known` maps case-folded names to the roster's spelling. An unknown name is a fault of the
        job.
        """
        cell = job.cells.get("technician", "")
        if cell.casefold() in BLANKS or job.faults:
            return None
        try:
            parts = [part.strip() for part in cell.split(";") if part.strip()]
            names = parts if all(part.casefold() in known for part in parts) else parse_skills(cell)
        except ValueError:
            names = [cell]
        for name in (name for name in names if name.casefold() not in known):
            error = unknown_name("technician", name[:40], known.values())
            job.add_fault("technician", str(error).rstrip(".?"))
        return tuple(known.get(name.casefold(), name) for name in names) or None

    def _report_crew(self, crew: list[Technician]) -> None:
        """Note the crew's size and how the roster's columns were read."""
        table, report = self._table, self._report
        sheet = f", sheet {table.layout.grid.sheet!r}" if table.layout.grid.sheet else ""
        columns = describe_columns(self._reader, self.rows)
        report.note(f"Crew: {len(crew)}, from {report.source}{sheet}. {columns}")
        report.note(describe_unused(self._reader, table.other_worksheets, whose="the crew's"))

    def _warn_about_times(self, crew: list[Technician], day: WorkingDay) -> None:
        """Warn of shifts that pass midnight if the day does not, and of hours read as minutes."""
        table, report, depot = self._table, self._report, day.jobs[0]
        is_night = depot.close and depot.window[1] > DAY
        late = [row.id for row in day.shifts if _ends_after_midnight(row)]
        if late and not is_night:
            cause = "work past midnight, but the jobs' early hours count as those before."
            remedy = Message("pass ", Option("day", "22:00-6:00"), ", or put dates in the times.")
            report.warn(f"{quoted(late[:5])} {cause} For a night, ", remedy)
        # Each field has the most hours that it plausibly lasts. Values up to that may be hours.
        lengths = {
            "longest": (24, [member.longest for member in crew if member.longest < math.inf]),
            "break": (2, [member.rest.length for member in crew if member.rest]),
        }
        on_clock = has_clock_times((*day.jobs, *day.shifts))
        for name, (most_hours, values) in lengths.items():
            if on_clock and values and max(values) <= most_hours and not table.layout.unit(name):
                header = table.layout.header(name)
                report.warn(f"{header!r} is taken as minutes. For hours, write '{header} (hours)'.")


def _is_clock_time(cell: str) -> bool:
    """Return whether a cell is a time or a window that is written with a colon."""
    return ":" in cell and (fits("open", cell) or fits("window", cell))


def _ends_after_midnight(shift: Record) -> bool:
    return bool(shift.close and shift.close.on_clock and shift.window[1] > DAY)
