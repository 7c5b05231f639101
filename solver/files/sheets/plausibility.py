"""Warns of input that is valid but unlikely to be meant, such as seconds that are read as minutes.

Each warning says what was assumed, and what to do if that is wrong. A bare time is a plain number,
as opposed to a clock time such as `8:30`.
"""

import math
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from statistics import median

from solver.errors import Message, Option
from solver.files.options import column_option
from solver.files.read_report import quoted
from solver.files.sheets.columns import Layout
from solver.files.sheets.fields import fits, header_key
from solver.files.sheets.records import WINDOW_ENDS, Record, has_clock_times
from solver.files.tables.grid import Row
from solver.files.tables.numbers import is_sentinel
from solver.files.tables.times import DAY, LENGTH_UNITS, is_hhmm, is_time, without_unit, words_of
from solver.model.problem import Problem

WEEK = 7 * DAY
LONG_SERVICE = 600
"""If the median service time is this many minutes, the numbers may be seconds."""
DEGREES_ACROSS = 5
"""The jobs of one day are expected to lie within this many degrees of each other."""
_DEADLINE_HEADERS = {"deadline", "end", "endtime"}
_LENGTHS = LENGTH_UNITS | {"m", "mi", "ft"}
_RULE_WORDS = re.compile(
    r"worker|technician|engineer|staff|people|persons|crew|team|assign|vehicle|priorit|penalt|type"
    r"|categor|skill|level|certif|break|capacit|weight|volume|window|deadline|finish|preced|depend"
    r"|(open|close|start|end)\d|duration|status|cancel"
)
"""Parts of a header which suggest that its column is a constraint on the plan."""


SIMILARITY_CUTOFF = 0.8
"""Two skill names that are this similar, by `difflib`'s ratio, are probably one skill."""


def sheet_warnings(layout: Layout, jobs: list[Record], chosen: Mapping[str, str]) -> Iterator[str]:
    """Yield warnings about the units of the times, and about a deadline read as the latest start.

    `chosen` maps fields to the headers that the user named for them.
    """
    yield from _time_warnings(layout, jobs)
    yield from _service_warnings(layout, jobs)
    header = layout.header("close")
    is_settled = chosen.keys() & {"close", "finish_by"}
    has_service = any(job.service for job in jobs)
    if without_unit(header) in _DEADLINE_HEADERS and has_service and not is_settled:
        as_end, as_start = (column_option(n, _shell_quoted(header)) for n in ("finish_by", "close"))
        remedy = Message("If the work must end by then, pass ", as_end, "; if not, ", as_start)
        yield Message(f"{header!r} is taken as the latest start. ", remedy, ".")


def rule_like_headers(headers: list[str]) -> list[str]:
    """Return the headers that sound like a constraint on the plan, such as `priority`."""
    return [header for header in headers if _RULE_WORDS.search(header_key(header))]


def holds_times(rows: list[Row], column: int) -> bool:
    """Return whether a column's first cells include a time, a number or a window of times."""
    cells = (cell for row in rows[:200] for cell in row.cells[column : column + 1])
    return any(is_time(cell) or (":" in cell and fits("window", cell)) for cell in cells if cell)


def _shell_quoted(header: str) -> str:
    """Put a header in quotation marks, unless a shell would accept it without them."""
    return header if header.isalnum() else f'"{header}"'


def _time_warnings(layout: Layout, jobs: list[Record]) -> Iterator[str]:
    """Warn if bare times with no stated unit look like seconds, hours or clock times."""
    bare = [
        time.minutes
        for job in jobs
        for time in job.times.values()
        if time.minutes and not time.on_clock and not is_sentinel(time.minutes)
    ]
    if not bare or any(map(layout.unit, WINDOW_ENDS)):
        return
    services = [job.service for job in jobs if job.service]
    example = layout.header("close") or layout.header("window") or "close"
    if max(bare) >= WEEK:
        yield (
            f"in minutes, its times span {max(bare) / DAY:,.0f} days. If they are seconds, say so "
            f"in each header, as in '{example} (seconds)'."
        )
    elif max(bare) <= 24 and services and max(services) >= max(bare):
        yield (
            f"in minutes, its times all lie within {max(bare):g}. If they are hours, write them "
            f"like 9:30, or say so in each header, as in '{example} (hours)'."
        )
    elif _look_like_hhmm(bare):
        yield (
            f"{max(bare):g} is taken as minutes. If it is a time of day, say so in each header, as "
            f"in '{example} (hhmm)'; if not, '{example} (minutes)'."
        )


def _service_warnings(layout: Layout, jobs: list[Record]) -> Iterator[str]:
    """Warn if service times with no stated unit look like seconds or hours."""
    services, header = [job.service for job in jobs if job.service], layout.header("service")
    if not services or layout.unit("service"):
        return
    in_words = any(not re.fullmatch(r"[\d.,]*", job.cells.get("service", "")) for job in jobs)
    usual, longest = median(services), max(services)
    if usual >= LONG_SERVICE:
        yield f"a usual job takes {usual / 60:.0f} hours. If not, write '{header} (seconds)'."
    elif has_clock_times(jobs) and not in_words and longest <= 8 and any(s % 1 for s in services):
        yield f"no job takes over {longest:g} minutes. For hours, write '{header} (hours)'."


def _look_like_hhmm(numbers: list[float]) -> bool:
    """Return whether numbers look like times of day with no colon, such as 900 and 1730.

    A spreadsheet drops the leading 0 of `0900`, which would have shown that for certain.
    """
    could_be = all(
        number % 5 == 0 and number >= 400 and is_hhmm(f"{number:.0f}") for number in numbers
    )
    return could_be and len(set(numbers)) > 1 and any(number % 15 for number in numbers)


def position_warnings(layout: Layout, jobs: list[Record], on_globe: bool) -> Iterator[str]:
    """Yield warnings about positions, for a problem whose travel times are computed from them.

    They cover a stray place at 0, 0, degrees or lengths given as x and y, and a depot whose
    latitude and longitude seem swapped. `on_globe` says that the positions are read as degrees.
    """
    placed = [job for job in jobs if math.isfinite(job.x + job.y)]
    at_zero = [job.id for job in placed if job.x == job.y == 0]
    others = [job for job in placed if job.x or job.y]
    xs, ys = [job.x for job in others], [job.y for job in others]
    if not others:
        return
    across = max(max(xs) - min(xs), max(ys) - min(ys))
    away = math.hypot(median(xs), median(ys))
    are_several = len(others) > 1
    is_remote = are_several and away > max(10 * across, 1000)
    in_degrees = are_several and not on_globe and _look_like_degrees(xs, ys, across, away, jobs[0])
    if at_zero and (is_remote or in_degrees or (on_globe and away > 2)):
        yield (
            f"{quoted(at_zero[:5])} at 0, 0 is far from the rest. Its address may not have been "
            "found. Correct its position, or delete its row."
        )
    x, y = (_shell_quoted(layout.header(name)) for name in "xy")
    if in_degrees:
        cause = "x and y look like degrees, but one unit is taken as a minute of travel."
        columns = Message(column_option("lon", x), " ", column_option("lat", y))
        remedy = Message(columns, " (or the other way round) and ", Option("speed", "KMH"))
        yield Message(cause, " If they are, pass ", remedy, ".")
    elif not on_globe and (is_remote or _LENGTHS.intersection(words_of(layout.header("x")))):
        cause = "one unit of x and y is taken as a minute of travel."
        yield Message(cause, " If it is not, pass ", Option("matrix"), ".")
    if on_globe and placed[0] is jobs[0] and are_several:
        depot, middle = jobs[0], (median(xs[1:]), median(ys[1:]))
        as_given, swapped = (depot.x, depot.y), (depot.y, depot.x)
        if math.dist(as_given, middle) > DEGREES_ACROSS > math.dist(swapped, middle):
            yield "the depot is far from the jobs. Its latitude and longitude may be swapped."


def _look_like_degrees(
    xs: list[float], ys: list[float], across: float, away: float, depot: Record
) -> bool:
    """Return whether x and y look like degrees: fractions, close together and far from 0, 0.

    `across` is the width of the area that they cover, and `away` is its distance from 0, 0.
    """
    sizes = sorted(max(map(abs, numbers)) for numbers in (xs, ys))
    has_fractions = any(number % 1 for number in xs) and any(number % 1 for number in ys)
    is_off_centre = away > max(3 * across, 1) and bool(depot.x or depot.y or away > 20)
    is_in_range = sizes[0] <= 90 and sizes[1] <= 180
    return has_fractions and is_in_range and across < DEGREES_ACROSS and is_off_centre


def crew_warnings(problem: Problem, has_pay: bool) -> Iterator[str]:
    """Yield warnings about a given crew: skills spelled alike or held by nobody, and unused pay.

    `has_pay` says that the user set a base pay or a pay for skills, which only hired technicians
    get.
    """
    if problem.crew is None:
        return
    held = {skill.casefold(): skill for member in problem.crew for skill in member.skills}
    needed = problem.needs(range(1, len(problem.sites)))
    spellings = held | {skill.casefold(): skill for skill in needed}
    shared = held.keys() & map(str.casefold, needed)
    for key in sorted(spellings.keys() - shared)[:200]:
        others = [other for other in spellings if other != key and (other in shared or other > key)]
        for other in get_close_matches(key, others, n=1, cutoff=SIMILARITY_CUTOFF):
            pair = f"{spellings[key]!r} and {spellings[other]!r}"
            yield f"{pair} are taken as two skills. If they are one, spell them alike."
    if problem.hire:
        return
    for skill, level in needed.items():
        if (best := max(member.level(skill) for member in problem.crew)) < level:
            lacking = f"{skill!r} above level {best}" if best else repr(skill)
            cause = f"nobody has the skill {lacking}, so its jobs are left out."
            yield Message(cause, " See whom ", Option("hire"), " adds.")
    if has_pay or problem.max_skills:
        terms = "pay for skills, base pay and max_skills"
        yield Message(terms, " count only for those whom ", Option("hire"), " adds.")
