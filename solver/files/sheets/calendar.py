"""Parses a sheet's dates, and decides which rows belong to one working day.

A working day is the depot's window. It is a night if it passes midnight, and its times then go on
past 24:00. A row can be dated by its `date` field, or by a date inside one of its times. A shift is
a technician's row in the roster.

Whether `01/03/2027` has the day or the month first is settled for the whole file at once.
`date_mappings` lists the possible ways, and the caller builds a `Calendar` for each.
"""

import datetime as dt
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from solver.errors import InputError, Message, Option
from solver.files.options import column_option
from solver.files.sheets.records import Record
from solver.files.tables.numbers import BLANKS
from solver.files.tables.times import DAY

LONGEST_NIGHT = 16 * 60
"""The longest window, in minutes, that may pass midnight without having dates.

A longer one, such as 8:00 to 5:00, is more likely to be a typing error.
"""


Day = int | str
"""A date as its ordinal number, or else the text of a label such as `Monday` or `3`."""

_ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_DAYS, _EXCEL_START = range(30_000, 80_000), dt.date(1899, 12, 30).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMERIC = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ t,].*)?")


@dataclass(frozen=True)
class WorkingDay:
    """The rows of one day, with their times in minutes from the midnight that starts it."""

    jobs: list[Record]
    """The depot, followed by the day's jobs."""
    date: Day | None
    left_out: int
    """The number of jobs that are on other days."""
    shifts: list[Record]
    """The roster's rows for this day."""


def passes_midnight(shift: Record) -> bool:
    """Return whether a shift's undated clock times, such as 22:00 to 6:00, describe a night."""
    if not (shift.open and shift.close and shift.close.on_clock) or shift.close.date:
        return False
    return 0 < shift.close.minutes + DAY - shift.open.minutes <= LONGEST_NIGHT


def date_texts(job: Record) -> list[str]:
    """Return a row's dates as written: those in its times, and then its `date` field."""
    texts = [*(time.date or "" for time in job.times.values()), job.cells.get("date", "")]
    return [text for text in texts if text.casefold() not in BLANKS]


class Calendar:
    """Selects the rows of one working day, under one way of reading the sheet's dates.

    `dates` maps each date's text to its day. The day that is selected is the one that the user
    `asked` for, or else the depot's, or else the earliest. Errors do not name the file, which the
    caller adds.
    """

    def __init__(
        self, dates: dict[str, Day], jobs: list[Record], shifts: list[Record], asked: str | None
    ) -> None:
        self._dates, self._jobs, self._shifts, self._asked = dates, jobs, shifts, asked
        dated = list(filter(date_texts, jobs)) or list(filter(date_texts, shifts))
        if asked and not dated:
            remedy = Message("Name their column: ", column_option("date"), ".")
            raise InputError(Option("date"), " finds no dates here. ", remedy, field="date")
        own = [dates[date_texts(job)[0]] for job in dated]
        self._listed_days = sorted(set(map(format_day, own)))
        earliest = min(own, key=lambda day: (isinstance(day, str), day), default=None)
        self._date = dates[asked] if asked else self._date_of(jobs[0]) or earliest
        self._is_night = False
        self._uses_next_date: set[bool] = set()
        """For the jobs after midnight, whether they have the next day's date. All must agree."""

    def working_day(self) -> WorkingDay:
        """Return the selected day, or raise an `InputError` if the rows are not one clear day."""
        # A sheet may have a depot row for each day.
        depots = [job for job in self._jobs if job.is_named_depot]
        of_the_day = [job for job in depots if self._date_of(job) == self._date]
        depot = of_the_day[0] if of_the_day else self._jobs[0]
        other_depots = [job for job in depots if self._date_of(job) not in (None, self._date)]
        others = [job for job in self._jobs if job is not depot and job not in other_depots]
        depot = self._depot_day(depot)
        kept = list(filter(None, (self._job_on_this_day(job, depot) for job in others)))
        if len(self._uses_next_date) > 1:
            raise InputError(
                "jobs after midnight have both the shift's date and the next, so their night is "
                "unclear. Put the date in each time, like 2027-03-02 01:00.",
                field="date",
            )
        shifts = list(filter(None, (self._shift_on_this_day(row, depot) for row in self._shifts)))
        if any(map(date_texts, self._jobs)):
            self._check_date_choice(kept, len(others))
        else:
            self._check_date_choice(shifts, len(self._shifts))
        return WorkingDay([depot, *kept], self._date, len(others) - len(kept), shifts)

    def _check_date_choice(self, kept: list[Record], count: int) -> None:
        """Refuse several days if the user chose none, and a chosen date that no row has.

        `kept` are the rows that belong to the day, out of `count` rows in all.
        """
        listed = self._listed_days
        days = ", ".join(listed[:7]) + (", …" if len(listed) > 7 else "")
        if len(kept) < count and not self._asked:
            remedy = Message("Plan one day at a time, with ", Option("date", listed[0]), ".")
            raise InputError(f"it has several days: {days}. ", remedy, field="date")
        if self._asked and not any(map(date_texts, kept)):
            asked = Option("date", self._asked)
            raise InputError("no job is on ", asked, f". Its days are {days}.", field="date")

    def _date_of(self, job: Record) -> Day | None:
        """Return the day of the first date in a row, or None if it has no date."""
        return next((self._dates[text] for text in date_texts(job)), None)

    def _job_on_this_day(self, job: Record, depot: Record) -> Record | None:
        """Return a job with only its windows on this day, or None if it has none on this day."""
        own = self._on_this_day(job, depot)
        further = [each for each in job.more_windows if own or date_texts(each)]
        more_windows = list(filter(None, (self._on_this_day(each, depot) for each in further)))
        if own is None and more_windows:
            first, *rest = more_windows
            return replace(
                job, open=first.open, close=first.close, more_windows=rest, faults=[*job.faults]
            )
        return replace(own, more_windows=more_windows) if own and job.more_windows else own

    def _shift_on_this_day(self, row: Record, depot: Record) -> Record | None:
        """Return a technician's shift and break in this day's times, or None if on another day."""
        shift = self._on_this_day(row, depot)
        if shift is None:
            return None
        shift.more_windows = [
            self._on_this_day(each, depot) or _break_on_another_day(each)
            for each in row.more_windows
        ]
        # A shift may pass midnight even if the working day does not.
        if passes_midnight(shift):
            for each in (shift, *shift.more_windows):
                for name, time in each.times.items():
                    if time.minutes < shift.window[0]:
                        each.shift_time(name, DAY)
        return shift

    def _days_after(self, day: Day | None, start: Day | None) -> float:
        """Count the days from `start` to `day`: 0 with no date, and infinity for another label."""
        if day is None or day == start:
            return 0
        return day - start if isinstance(day, int) and isinstance(start, int) else math.inf

    def _relative_to(self, job: Record, start: Day | None) -> Record:
        """Return a copy of a row with its times counted from the midnight that begins `start`."""
        moved = replace(job, faults=list(job.faults))
        for name, time in job.times.items():
            day = self._dates[time.date] if time.date else self._date_of(job)
            moved.shift_time(name, DAY * self._days_after(day, start))
        return moved

    def _depot_day(self, depot: Record) -> Record:
        """Return the depot with the working day as its window, and record if that is a night."""
        depot = self._relative_to(depot, self._date_of(depot))
        ends = depot.close or depot.finish_by
        depot.close, depot.finish_by = ends, None
        self._is_night = bool(ends and ends.date and ends.minutes > DAY)
        # An undated closing time before the opening is on the next day, if that is a plausible
        # night or the time is midnight itself.
        if ends and depot.open and ends.on_clock and not ends.date:
            length = ends.minutes + DAY - depot.open.minutes
            if length < DAY and (length <= LONGEST_NIGHT or not ends.minutes):
                depot.close, self._is_night = ends._replace(minutes=ends.minutes + DAY), True
        if ends and ends.date and ends.minutes - depot.window[0] > DAY:
            cause = "the depot is open for several days."
            remedy = Message(" Pass ", Option("day", "8:00-17:00"), " and ", Option("date"), ".")
            raise InputError(cause, remedy, row=depot.row if depot.row > 0 else None, field="close")
        return depot

    def _on_this_day(self, job: Record, depot: Record) -> Record | None:
        """Return a copy of a row in this day's times, or None if it belongs to another day.

        In a night, a row after midnight may have the date of the evening or that of the morning.
        """
        later = self._days_after(self._date_of(job), self._date)
        moved, (opens, closes) = self._relative_to(job, self._date), depot.window
        if any(time.date for time in job.times.values()):
            return self._if_within(moved, self._day_span(depot))
        if not self._is_night:
            return None if later else moved
        if later not in (0, 1):
            return None
        plain = _fit_to_night(self._relative_to(job, self._date_of(job)), opens, closes)
        only_closes_late = not plain.open and DAY < plain.window[1] < math.inf
        is_after_midnight = plain.window[0] >= DAY or only_closes_late
        if is_after_midnight and date_texts(job):
            self._uses_next_date.add(bool(later))
        return plain if is_after_midnight or not later else None

    def _day_span(self, depot: Record) -> tuple[float, float]:
        """Return the start and end of the period, usually 24 hours, that belongs to this day."""
        if self._is_night:
            return depot.window[1] - DAY, depot.window[1]
        # In UTC, even an ordinary working day may pass midnight.
        if not depot.times and not self._asked:
            zoned = [job for job in self._jobs if job.open and job.open.zone == 0]
            openings = (self._relative_to(job, self._date).window[0] for job in zoned)
            start = min(openings, default=0)
            return min(start, 0), max(DAY, start + LONGEST_NIGHT)
        return 0, DAY

    def _if_within(self, job: Record, span: tuple[float, float]) -> Record | None:
        """Return a row if its window meets the span, and else None. It then opens at 0 or later."""
        moments = [time.minutes for time in job.times.values()]
        if min(moments) >= span[1] or max(moments) < span[0] or math.inf in moments:
            return None
        if job.open and job.open.minutes < 0:
            job.open = job.open._replace(minutes=0.0)
        return job


def _break_on_another_day(window: Record) -> Record:
    """Return a break's window that has no times, and the fault of being on another day."""
    fault = InputError("its break is on another day than its shift", field="break")
    return Record(window.row, window.id, faults=[fault])


def _fit_to_night(job: Record, shift_opens: float, shift_closes: float) -> Record:
    """Put a window with undated times on the side of midnight where it meets a night shift.

    A window that covers the whole day is removed. Any other that meets the shift twice gets a
    fault.
    """
    opens = job.open.minutes if job.open else shift_opens
    for name in ("close", "finish_by"):
        if (end := getattr(job, name)) and end.minutes < opens:
            job.shift_time(name, DAY)
    if job.open is None or job.open.minutes + DAY > shift_closes:
        return job
    latest = max(time.minutes for time in job.times.values())
    if len(job.times) > 1 and latest >= shift_opens:
        if latest - job.open.minutes < DAY - 1:
            job.add_fault("close", "its window meets the shift twice. Put the date in each time")
        return replace(job, open=None, close=None, finish_by=None)
    for name in job.times:
        job.shift_time(name, DAY)
    return job


def date_mappings(texts: Collection[str]) -> list[dict[str, Day]]:
    """Return each distinct way to read the texts as days, such as day first or month first.

    Only the ways that parse the most texts are kept. A text that is not a date stays text.
    """
    found = [{text: _parse_day(text, order) for text in texts} for order in _ORDERS]
    counts = [sum(isinstance(day, int) for day in each.values()) for each in found]
    best = [each for each, count in zip(found, counts, strict=True) if count == max(counts)]
    return [each for place, each in enumerate(best) if each not in best[:place]]


def format_day(day: Day) -> str:
    """Return a day as an ISO date, or as its label if it is not a date."""
    return dt.date.fromordinal(day).isoformat() if isinstance(day, int) else day[:40]


def _parse_day(text: str, order: str) -> Day:
    """Parse a date that is numeric, has a month's name, or is Excel's count of days.

    `order` is that of day, month and year, such as `dmy`. Any other text is returned case-folded.
    """
    text = text[:100].casefold()
    try:
        if numeric := _NUMERIC.fullmatch(text):
            return _from_numbers(numeric[1], numeric[3], numeric[4], numeric[2], order)
        if re.fullmatch(r"20\d{6}", text):
            return dt.date.fromisoformat(text).toordinal()
        if text.isdecimal() and int(text) in _EXCEL_DAYS:
            return _EXCEL_START + int(text)
        (month,) = (word[:3] for word in re.findall(r"[a-z]+", text) if word[:3] in _MONTHS)
        day, year = sorted(re.findall(r"\d+", re.sub(r"\d+:[\d:]+", "", text)), key=len)
        return dt.date(int(year) % 2000 + 2000, _MONTHS.index(month) + 1, int(day)).toordinal()
    except (ValueError, OverflowError):
        return text


def _from_numbers(first: str, second: str, third: str, mark: str, order: str) -> int:
    """Return the ordinal of a date of three numbers separated by `mark`.

    They are read in `order`, unless their form rules that out, as a year in front or a dot does.
    """
    if len(first) > 2:
        order = "ymd"
    elif mark == "." or (order == "ymd" and (len(third) > 2 or mark == "/")):
        order = "dmy"
    parts = dict(zip(order, map(int, (first, second, third)), strict=True))
    year = 2000 + parts["y"] if parts["y"] < 100 else parts["y"]
    return dt.date(year, parts["m"], parts["d"]).toordinal()
