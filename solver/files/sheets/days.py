"""Selects the jobs and shifts of one working day, with their times in minutes from its midnight.

A shift is a technician's row in the roster. This module applies the `day` and `date` options,
unifies time zones and checks the windows. `calendar.py` decides which rows belong to the day.
"""

import math
from dataclasses import replace
from operator import attrgetter

from solver.errors import InputError, Option, Source, file_error
from solver.files.options import FileOptions
from solver.files.read_report import ReadReport
from solver.files.sheets import calendar
from solver.files.sheets.calendar import Calendar, WorkingDay, date_texts, passes_midnight
from solver.files.sheets.records import Record, has_clock_times
from solver.files.tables.lists import split_window
from solver.files.tables.numbers import BLANKS, is_sentinel
from solver.files.tables.times import Time, TimeFormat, is_hhmm, parse_time


def select_day(
    jobs: list[Record], shifts: list[Record], options: FileOptions, report: ReadReport
) -> WorkingDay:
    """Return the working day that the options ask for, or the only one that the sheet has.

    `jobs` starts with the depot. If the depot has no window and every shift passes midnight, the
    depot gets the span of the shifts. The records that are passed in may be changed.
    """
    if options.day is not None:
        jobs[0].open, jobs[0].close = _parse_day_option(options.day)
        jobs[0].finish_by, jobs[0].cells = None, {"place": jobs[0].place}
    if shifts and not jobs[0].times and all(map(passes_midnight, shifts)):
        jobs[0].open = min((shift.times["open"] for shift in shifts), key=attrgetter("minutes"))
        jobs[0].close = max((shift.times["close"] for shift in shifts), key=attrgetter("minutes"))
    rows = [each for row in (*jobs, *shifts) for each in (row, *row.more_windows)]
    _to_one_zone(rows, report)
    _check_bare_numbers(rows)
    texts = {text for job in rows for text in date_texts(job)} | {options.date or ""}
    day = _unambiguous_day(texts - {""}, jobs, shifts, options.date, report.source)
    undated = [job for job in day.jobs[1:] if not date_texts(job)]
    if undated and day.left_out:
        report.warn(
            f"{len(undated):,} jobs have no date, such as {undated[0].id[:40]!r}, and are planned "
            "on any day that is asked for. Give them one."
        )
    for job in (*day.jobs, *day.shifts):
        for each in (job, *job.more_windows):
            _check_window(each)
        job.faults += [fault for each in job.more_windows for fault in each.faults]
    return day


def _unambiguous_day(
    texts: set[str], jobs: list[Record], shifts: list[Record], asked: str | None, source: Source
) -> WorkingDay:
    """Build the working day under each way of reading the dates, and require that they agree.

    A date such as `01/03/2027` may have the day or the month first. That is harmless as long as
    both give the same rows and windows. `asked` is the date that the user asked for, if any.
    """
    days, errors = [], []
    for dates in calendar.date_mappings(texts):
        try:
            days.append(Calendar(dates, jobs, shifts, asked).working_day())
        except InputError as error:
            errors.append(error)
    if not days:
        raise file_error(source, errors[0])
    outcomes = {tuple((job.row, *job.windows) for job in day.jobs + day.shifts) for day in days}
    if len(outcomes) > 1:
        cause = "its dates could have the day or the month first. Write them like 2027-03-01."
        raise file_error(source, cause, field="date")
    is_date_clear = len({day.date for day in days}) == 1
    return days[0] if is_date_clear else replace(days[0], date=min(texts))


def _parse_day_option(text: str) -> tuple[Time | None, Time | None]:
    """Parse the `day` option, such as `8:00-17:00`, as the depot's opening and closing times."""
    try:
        ends = split_window(text)
        unit = "hhmm" if any(end.startswith("0") and is_hhmm(end) for end in ends) else None
        fmt = TimeFormat(".", unit=unit)
        opens, closes = (None if end in BLANKS else parse_time(end, fmt) for end in ends)
        if opens and opens.minutes == math.inf:
            raise ValueError
    except ValueError:
        cause = f" must be a window such as 8:00-17:00, not {text!r}."
        raise InputError(Option("day"), cause) from None
    return opens, closes


def _to_one_zone(jobs: list[Record], report: ReadReport) -> None:
    """Convert every time that names a time zone to the first zone that is named, or else to UTC."""
    times = [(job, name, time) for job in jobs for name, time in job.times.items()]
    zoned = [time for _, _, time in times if time.zone is not None]
    if not zoned:
        return
    zone = next((time.zone for time in zoned if not time.is_unix), 0) or 0
    hours, minutes = divmod(abs(zone), 60)
    name_of_zone = f"UTC{'-' if zone < 0 else '+'}{hours:02}:{minutes:02}" if zone else "UTC"
    report.note(f"Times are shown in {name_of_zone}.")
    if any(time.zone is None for _, _, time in times) and {t.zone for t in zoned} != {zone or None}:
        report.warn(
            f"times that name no zone are taken as {name_of_zone}. If they are not, write them so."
        )
    for job, name, time in times:
        if time.zone is not None:
            job.shift_time(name, zone - time.zone)


def _check_bare_numbers(jobs: list[Record]) -> None:
    """Add a fault for each bare number among clock times, where 9 or 830 has several meanings.

    A closing time such as 9999 can only mean no limit, so it is removed instead.
    """
    if not has_clock_times(jobs):
        return
    for job in jobs:
        for name, time in job.times.items():
            if name != "open" and not time.on_clock and is_sentinel(time.minutes):
                setattr(job, name, None)
            elif time.minutes and not time.on_clock:
                job.add_fault(
                    name, f"{time.minutes:g} stands among clock times: write it like 8:30"
                )


def _check_window(job: Record) -> None:
    """Add a fault if a window closes before it opens, or the work cannot end by `finish_by`."""
    if job.window[1] >= job.window[0]:
        return
    opens, closes = (job.cells.get(name) or "the start of the day" for name in ("open", "close"))
    if job.close and job.close.minutes < job.window[0]:
        as_written = f"closes ({closes}) before it opens ({opens})"
        job.add_fault("close", f"its window {as_written if job.row else 'ends before it starts'}")
    else:
        ends = job.cells.get("finish_by")
        job.add_fault("finish_by", f"its work does not fit between {opens} and {ends}")
