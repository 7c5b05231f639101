"""Describes how a sheet was read, in lines for the read report, and reads numbers in its titles.

A field is what a column means, such as `close`. The axes are the two fields that are used as the
position: x and y, or lon and lat.
"""

import math
import re

from solver.files.read_report import UNUSED, quoted
from solver.files.sheets.calendar import WorkingDay, format_day
from solver.files.sheets.columns import Layout
from solver.files.sheets.depots import NO_DEPOT
from solver.files.sheets.fields import JOB_FIELDS, ends_of, is_time_field, is_window
from solver.files.sheets.records import WINDOW_ENDS, Record, RecordReader
from solver.files.tables.times import TimeFormat
from solver.model.plan import format_time

_AXES = {"x", "y", "lat", "lon"}


def describe_columns(reader: RecordReader, jobs: list[Record]) -> str:
    """Return the line that lists each field that is used, with its header and its unit."""
    layout, parts = reader.layout, []
    used = layout.columns.keys() - (_AXES - {*reader.axes})
    for name in sorted(used, key=lambda name: (layout.columns[name], name)):
        header = layout.header(name)
        renamed = "" if header.casefold() == name else f" from {header[:60]!r}"
        unit = f" ({_unit_label(name, reader.formats, jobs)})" if is_time_field(name) else ""
        parts.append(f"{name}{renamed}{unit}")
    return f"Columns: {', '.join(parts)}."


def _unit_label(name: str, formats: dict[str, TimeFormat], jobs: list[Record]) -> str:
    """Return how a time field was read: as `clock`, as `Unix time`, or in a unit of time."""
    names = ends_of(name) if is_window(name) else (name,)
    rows = (
        jobs if name in JOB_FIELDS.fields else [each for job in jobs for each in job.more_windows]
    )
    ends = [end for end in WINDOW_ENDS if any(end in each for each in names)]
    times = [row.times[end] for row in rows for end in ends if end in row.times]
    if any(time.is_unix for time in times):
        return "Unix time"
    unit = formats[names[0]].unit
    return "clock" if unit != "hhmm" and any(time.on_clock for time in times) else unit or "minutes"


def describe_day(day: WorkingDay, on_globe: bool, on_clock: bool) -> str:
    """Return the line that gives the depot, the working day and the number of jobs."""
    depot, *jobs = day.jobs
    where = (depot.y, depot.x) if on_globe else (depot.x, depot.y)
    at = "" if math.isnan(sum(where)) else f" at {where[0]:.10g}, {where[1]:.10g}"
    which = f"{depot.id[:40]!r} (row {depot.row})" if depot.row else "as given"
    opens, closes = (format_time(time, on_clock) for time in depot.window)
    hours = f"{opens} to {closes}" if closes else f"from {opens}, with no end"
    date = "" if day.date is None else f"{format_day(day.date)}, "
    others = f", and {day.left_out:,} on other days left out" if day.left_out else ""
    place = "none" if depot.row == NO_DEPOT else f"{which}{at}"
    return f"Depot: {place}. Day: {date}{hours}. Jobs: {len(jobs):,}{others}."


def describe_unused(reader: RecordReader, worksheets: list[str], whose: str = "the") -> str:
    """Return the line that lists the unused columns and worksheets. With none, it is empty."""
    kinds = {f"{whose} column": _unused_headers(reader), "the worksheet": worksheets}
    parts = [f"{kind}{'s' if len(n) > 1 else ''} {quoted(n)}" for kind, n in kinds.items() if n]
    return f"{UNUSED}{'; '.join(parts)}." if parts else ""


def _unused_headers(reader: RecordReader) -> list[str]:
    """Return the headers of the unused columns. One with no header counts if it holds anything."""
    layout = reader.layout
    other_axes = {at for name, at in layout.columns.items() if name in _AXES - {*reader.axes}}
    filled = {at for row in reader.rows for at, cell in enumerate(row.cells) if cell}
    named = {at: header for at, header in enumerate(layout.headers) if header}
    unused = (filled | named.keys()) - set(layout.columns.values()) | other_axes
    return [named.get(at, f"no. {at + 1}, with no header") for at in sorted(unused)]


def number_above_table(layout: Layout, *labels: str) -> float | None:
    """Return the number that a label has in the rows above the table, or None.

    It may follow the label, as in `capacity: 200`, or stand below it, as in Solomon's files.
    """
    words = [re.findall(r"[^\s:=]+", " ".join(row.cells).lower()) for row in layout.titles]
    for line, below in zip(words, [*words[1:], []], strict=False):
        for at in (line.index(label) for label in labels if label in line):
            for word in (*line[at + 1 : at + 2], *below[at : at + 1]):
                if re.fullmatch(r"\d+(\.\d*)?", word):
                    return float(word)
    return None
