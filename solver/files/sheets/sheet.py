"""A table of jobs as a problem. Solomon's files are such tables too."""

import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from solver.errors import InputError
from solver.files.tables.cells import decimal_mark, parse_time
from solver.files.sheets.columns import Layout, find_layout
from solver.files.tables.grid import Grid, Row
from solver.files.sheets.jobs import Job, JobReader
from solver.files.options import FileOptions
from solver.model.problem import MAX_TASKS, PAY_PER_SKILL, Problem, Site
from solver.model.skills import MAX_SKILLS

log = logging.getLogger(__name__)

_NUMERIC_FIELDS = ("x", "y", "lat", "lon", "open", "close", "service", "demand")
_DEPOT_LIKE_IDS = {"0", "base", "office", "hq", "home", "start", "warehouse", "yard"}


@dataclass(frozen=True)
class Sheet:
    """A problem as read, with each site's row. It stands only if no row has faults."""

    problem: Problem
    jobs: list[Job]
    row_word: str = "row"


def read_sheet(grids: list[Grid], name: str, source: str, options: FileOptions) -> Sheet:
    layout = find_layout(grids, source, options.columns)
    rows = _data_rows(layout, source)
    axes = _axes(layout, source, options)
    _check_missing_columns(layout, rows, source, options)
    columns = [column for field in _NUMERIC_FIELDS if (column := layout.column(field)) is not None]
    numbers = (row.cells[column] for row in rows for column in columns if column < len(row.cells))
    decimal = options.decimal or decimal_mark(numbers, "," if layout.grid.delimiter == ";" else ".")
    reader = JobReader(layout, axes, options.matrix is None, decimal, bool(options.decimal))
    jobs = _depot_first([reader.read(row, number) for number, row in enumerate(rows)], source)
    _check_ids(jobs)
    skill_names = _skill_names(jobs[1:], source)
    bits = {skill.casefold(): 1 << index for index, skill in enumerate(skill_names)}
    problem = Problem(
        name,
        tuple(_site(job, bits if number else None) for number, job in enumerate(jobs)),
        skill_names,
        (PAY_PER_SKILL,) * len(skill_names),
        capacity=_capacity(layout.titles),
        speed=options.speed,
        on_globe=axes[0] == "lon",
        clock_times=_check_time_forms(jobs),
        matrix=options.travel_times(jobs),
    )
    return Sheet(problem, jobs, layout.grid.row_word)


def _data_rows(layout: Layout, source: str) -> list[Row]:
    def is_job(row: Row) -> bool:
        is_comment = row.cells[0].startswith("#") and not any(row.cells[1:])
        return not is_comment and row.cells != layout.headers

    below_header = islice(layout.grid.rows(), len(layout.titles), None)
    rows = list(islice(filter(is_job, below_header), MAX_TASKS + 2))
    if len(rows) > MAX_TASKS + 1:
        raise InputError(f"{source}: more jobs than the limit of {MAX_TASKS:,}. Split the file.")
    if len(rows) > 1 and re.fullmatch(r"999( 0(\.0*)?){6}", " ".join(rows[-1].cells)):
        rows.pop()  # the end mark of Solomon's own files
    if not rows:
        line = layout.titles[-1].number
        raise InputError(f"{source}, line {line}: no rows follow the header. Add at least a depot.")
    return rows


def _axes(layout: Layout, source: str, options: FileOptions) -> tuple[str, str]:
    flat, on_globe = ({*axes} <= layout.candidates.keys() for axes in ("xy", ("lon", "lat")))
    if options.speed is not None and not on_globe:
        raise InputError(f"{source}: --speed needs the columns lat and lon.")
    if on_globe and (options.speed is not None or not flat):
        if options.speed is None and options.matrix is None:
            raise InputError(f"{source}: with lat and lon, pass --speed (km/h) or --matrix.")
        return "lon", "lat"
    if not flat and options.matrix is None:
        raise InputError(
            f"{source}, line {layout.titles[-1].number}: no x and y, or lat and lon, among the "
            f"headers {layout.headers}. Pass --column x=HEADER --column y=HEADER, or --matrix."
        )
    return "x", "y"


def _check_missing_columns(
    layout: Layout, rows: list[Row], source: str, options: FileOptions
) -> None:
    """A missing field is no fault, unless a column that we do not know could be it."""
    known = layout.candidates.keys() | options.columns.keys()
    unknown = [column for column in layout.unused if layout.headers[column]]
    timelike = [layout.headers[column] for column in unknown if _holds_times(rows, column)]
    for name in ("open", "close", "service"):
        if name not in known and timelike:
            raise InputError(
                f"{source}, line {layout.titles[-1].number}: no column is known as {name!r}, but "
                f"it could be one of {timelike}. Pass --column {name}=HEADER, or --column {name}= "
                "if there is none."
            )
    missing = [name for name in ("open", "close", "service", "skill") if name not in known]
    headers = [layout.headers[column] for column in unknown]
    if missing and headers and "demand" not in known:
        log.warning(
            "%s: no column for %s, and %s ignored. If that is wrong, pass --column %s=HEADER.",
            *(source, ", ".join(missing), headers, missing[0]),
        )


def _holds_times(rows: list[Row], column: int) -> bool:
    for row in rows:
        for cell in row.cells[column : column + 1]:
            try:
                parse_time(re.split(r"(?<=.)[-–]", cell)[0].strip(), ".", stated=True)
            except ValueError:
                continue
            return True
    return False


def _depot_first(jobs: list[Job], source: str) -> list[Job]:
    depot = next((job for job in jobs if job.named_depot), jobs[0])
    others = [job for job in jobs if job is not depot]
    if depot.named_depot and (depot.service or depot.skills):
        log.warning("%s: the depot's service time and skills are ignored.", source)
    if not (depot.named_depot or depot.faults or _looks_like_depot(depot, others)):
        depot.faults.append(
            "no row has the id 'depot', and this first one looks like a job. Add a depot row"
        )
    return [depot, *others]


def _looks_like_depot(first: Job, others: list[Job]) -> bool:
    if first.service or first.skills or first.demand:
        return False
    if first.id.casefold() in _DEPOT_LIKE_IDS or any(job.service for job in others):
        return True
    windows = [job.window for job in others if job.close]
    opens, closes = first.window
    return bool(windows) and all(opens <= start and end <= closes for start, end in windows)


def _check_ids(jobs: list[Job]) -> None:
    first_rows: dict[str, int] = {}
    for job in sorted(jobs, key=lambda job: job.row):
        first = first_rows.setdefault("depot" if job.named_depot else job.id, job.row)
        if job.id and first != job.row:
            job.faults.append(f"its id is repeated: row {first} has it too")


def _check_time_forms(jobs: list[Job]) -> bool:
    """Whether the windows are clock times. Among those, 9 or 830 could mean several things."""
    times = [(job, time) for job in jobs for time in (job.open, job.close) if time]
    on_clock = any(time.on_clock for _, time in times)
    day = next((time.date for _, time in times if time.date), None)
    for job, time in times:
        if on_clock and time.minutes and not time.on_clock:
            job.faults.append(f"{time.minutes:g} stands among clock times: write it like 8:30")
        if time.date not in (None, day):
            job.faults.append(f"is on {time.date}, not {day}: plan one day at a time")
    return on_clock


def _skill_names(jobs: list[Job], source: str) -> tuple[str, ...]:
    spellings: dict[str, str] = {}
    for job in jobs:
        for skill in job.skills:
            spellings.setdefault(skill.casefold(), skill)
    if len(spellings) > MAX_SKILLS:
        raise InputError(f"{source}: {len(spellings)} skills, above the limit of {MAX_SKILLS}.")
    for job in jobs:
        for skill in job.skills:
            parts = re.split(r" ?[/&] ?| and | or ", skill.casefold())
            if len(parts) > 1 and any(part in spellings for part in parts):
                job.faults.append(f"skill {skill!r} could be one or several: separate them by ';'")
    return tuple(spellings[key] for key in sorted(spellings))


def _site(job: Job, bits: dict[str, int] | None) -> Site:
    x, y = (0.0, 0.0) if job.faults and math.isnan(job.x + job.y) else (job.x, job.y)
    if bits is None:
        return Site(job.id, x, y, *job.window)
    skills = sum({bits[skill.casefold()] for skill in job.skills})
    return Site(job.id, x, y, *job.window, job.service, skills, job.demand)


def _capacity(titles: list[Row]) -> float:
    """From above the table: `capacity: 200`, or the number below the word, as Solomon has it."""
    words = [list(_words(row)) for row in titles]
    for line, below in zip(words, [*words[1:], []], strict=False):
        if "capacity" in line:
            at = line.index("capacity")
            for word in (*line[at + 1 : at + 2], *below[at : at + 1]):
                if re.fullmatch(r"\d+(\.\d*)?", word):
                    return float(word)
    return math.inf


def _words(row: Row) -> Iterator[str]:
    for cell in row.cells:
        yield from re.findall(r"[^\s:=]+", cell.lower())
