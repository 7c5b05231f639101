"""A table of jobs as a problem. Solomon's files are such tables too."""

import math
import re
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from solver.errors import InputError
from solver.files.account import UNUSED, Account, quoted
from solver.files.options import FileOptions
from solver.files.sheets.columns import Layout, find_layout
from solver.files.sheets.days import one_day
from solver.files.sheets.depots import check_for_other_depots, depot_first
from solver.files.sheets.doubts import about_positions, doubts, unused_rules
from solver.files.sheets.fields import fits, meaning_of
from solver.files.sheets.jobs import Job, JobReader
from solver.files.sheets.summary import columns_line, day_line, number_above, unused_headers
from solver.files.tables.grid import Grid, Row
from solver.files.tables.times import is_time
from solver.model.problem import MAX_TASKS, PAY_PER_SKILL, Problem, Site
from solver.model.skills import MAX_SKILLS

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Sheet:
    """A problem as read, with each site's row. It stands only if no row has faults."""

    problem: Problem
    jobs: list[Job]
    row_word: str = "row"
    vehicles: float | None = None


def read_sheet(grids: list[Grid], name: str, options: FileOptions, account: Account) -> Sheet:
    source = account.source
    layout = find_layout(_offered(grids, options.sheet), source, options.columns)
    rows, axes = _data_rows(layout, source), _axes(layout, source, options)
    on_globe = axes[0] == "lon"
    _check_unused(layout, rows, options, account)
    reader = JobReader(layout, rows, axes, options.decimal)
    first = 0 if options.depot is None else 1
    listed = [reader.read(row, n, options.matrix is None) for n, row in enumerate(rows, first)]
    listed = depot_first(listed, on_globe, options, account)
    account.say(columns_line(layout, reader.forms, listed, axes))
    day = one_day(listed, options, account)
    jobs = day.jobs
    _check_ids(jobs)
    check_for_other_depots(jobs, account)
    positions = about_positions(layout, jobs, on_globe) if options.matrix is None else ()
    for doubt in (*positions, *doubts(layout, jobs, options.columns)):
        account.doubt(doubt)
    on_clock = any(time.on_clock for job in jobs for time in job.times.values())
    account.say(day_line(day, on_globe, on_clock))
    skill_names = _skill_names(jobs[1:], source)
    account.say(f"Skills: {', '.join(skill_names) or 'none'}.")
    bits = {skill.casefold(): 1 << index for index, skill in enumerate(skill_names)}
    problem = Problem(
        name,
        tuple(_site(job, bits if number else None) for number, job in enumerate(jobs)),
        skill_names,
        (PAY_PER_SKILL,) * len(skill_names),
        capacity=math.inf if (most := number_above(layout, "capacity")) is None else most,
        speed=options.speed,
        on_globe=on_globe,
        clock_times=on_clock,
        matrix=travel_times(jobs, listed, options, account),
    )
    _say_what_is_unused(grids, layout, rows, axes, account)
    return Sheet(problem, jobs, layout.grid.row_word, number_above(layout, "number", "vehicles"))


def travel_times(
    jobs: list[Job], listed: list[Job], options: FileOptions, account: Account
) -> "np.ndarray | None":
    """`listed` has the other days' jobs too."""
    if options.matrix is None:
        return None
    from solver.files.matrices.matrix import read_matrix  # NumPy is slow to import

    return read_matrix(options.matrix, jobs, listed, options, account)


def _offered(grids: list[Grid], sheet: str | None) -> list[Grid]:
    return [grid for grid in grids if sheet is None or grid.sheet in (None, sheet)]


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
        raise InputError(
            f"{layout.place(source)}: no rows follow the header. Add at least a depot."
        )
    return rows


def _axes(layout: Layout, source: str, options: FileOptions) -> tuple[str, str]:
    flat, on_globe = ({*axes} <= layout.columns.keys() for axes in ("xy", ("lon", "lat")))
    if "place" in layout.columns and options.matrix is None:
        raise InputError(f"{source}: place is a job's id in a matrix. Pass --matrix too.")
    if options.speed is not None and not on_globe:
        remedy = " If x and y are degrees, pass --column lon=x --column lat=y." if flat else ""
        raise InputError(f"{source}: --speed needs the columns lat and lon.{remedy}")
    if on_globe and (options.speed is not None or not flat):
        if options.speed is None and options.matrix is None:
            raise InputError(f"{source}: with lat and lon, pass --speed (km/h) or --matrix.")
        return "lon", "lat"
    if not flat and options.matrix is None:
        raise InputError(
            f"{layout.place(source)}: no x and y, or lat and lon, among the headers "
            f"{quoted(layout.headers[:40])}. Pass --column x=HEADER --column y=HEADER, or --matrix."
        )
    return "x", "y"


def _check_unused(layout: Layout, rows: list[Row], options: FileOptions, account: Account) -> None:
    """A missing field is no fault, unless a column that we do not know could be it."""
    known = layout.columns.keys() | options.columns.keys()
    known |= {"open", "close"} if "window" in layout.columns else set()
    known |= {"close"} if "finish_by" in layout.columns else set()
    missing = [name for name in ("open", "close", "service", "skill") if name not in known]
    unknown = [column for column in layout.unused if layout.headers[column]]
    timelike = [layout.headers[at] for at in unknown if _holds_times(rows, at)]
    if timelike and missing and missing[0] != "skill":
        raise InputError(
            f"{layout.place(account.source)}: no column is known as {missing[0]!r}, but it "
            f"could be one of {quoted(timelike[:40])}. Pass --column {missing[0]}=HEADER, or "
            f"--column {missing[0]}= if there is none."
        )
    headers = [layout.headers[column] for column in unknown]
    rules = unused_rules(headers)
    has_strangers = any(meaning_of(header) is None for header in headers)
    if missing and (rules or (has_strangers and "demand" not in known)):
        account.doubt(
            f"no column for {', '.join(missing)}, and {quoted(headers)} ignored. If that is wrong, "
            f"pass --column {missing[0]}=HEADER."
        )
    elif rules:
        account.doubt(
            f"the plan takes no heed of {quoted(rules)}. If one is a field, pass --column "
            "FIELD=HEADER; if it is another rule, check the plan against it."
        )


def _holds_times(rows: list[Row], column: int) -> bool:
    cells = (cell for row in rows[:200] for cell in row.cells[column : column + 1])
    return any(is_time(cell) or (":" in cell and fits("window", cell)) for cell in cells if cell)


def _say_what_is_unused(
    grids: list[Grid],
    layout: Layout,
    rows: list[Row],
    axes: tuple[str, str],
    account: Account,
) -> None:
    sheets = [grid.sheet for grid in grids if grid.sheet and grid is not layout.grid]
    headers = unused_headers(layout, rows, axes)
    kinds = {"the column": headers, "the worksheet": sheets}
    parts = [f"{kind}{'s' if len(n) > 1 else ''} {quoted(n)}" for kind, n in kinds.items() if n]
    if parts:
        account.say(f"{UNUSED}{'; '.join(parts)}.")


def _check_ids(jobs: list[Job]) -> None:
    first_rows: dict[str, int] = {}
    for job in sorted(jobs, key=lambda job: job.row):
        first = first_rows.setdefault("depot" if job.named_depot else job.id, job.row)
        if job.id and first != job.row:
            job.faults.append(f"its id is repeated: row {first} has it too")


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
