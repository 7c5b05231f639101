"""A table of jobs as a problem. Solomon's files are such tables too."""

import math
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from solver.errors import InputError
from solver.files.account import Account, quoted
from solver.files.options import FileOptions
from solver.files.sheets.columns import Layout, find_layout
from solver.files.sheets.crew_table import crew_table
from solver.files.sheets.days import one_day
from solver.files.sheets.depots import NO_DEPOT, check_for_other_depots, depot_first
from solver.files.sheets.doubts import about_positions, doubts, holds_times, unused_rules
from solver.files.sheets.fields import JOBS, JOBS_FOR_A_CREW
from solver.files.sheets.jobs import Job, JobReader, has_clock_times
from solver.files.sheets.roster import Roster
from solver.files.sheets.summary import (
    columns_line,
    day_line,
    number_above,
    unused_headers,
    unused_line,
)
from solver.files.tables.grid import Grid, Row
from solver.files.tables.times import Time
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
    table = None if options.crew is None else crew_table(options, source)
    if table and table.is_in(source):
        grids = [
            grid for grid in grids if grid.sheet is None or grid.sheet != table.layout.grid.sheet
        ]
    words = JOBS_FOR_A_CREW if table else JOBS
    layout = find_layout(_offered(grids, options.sheet), source, options.columns, words)
    rows, axes = _data_rows(layout, source), _axes(layout, source, options)
    on_globe = axes[0] == "lon"
    _check_unused(layout, rows, options, account)
    reader = JobReader(layout, rows, axes, options.decimal)
    roster = Roster(table, axes, options, account) if table else None
    stand_in = roster.stand_in_for_the_depot if roster else None
    first = 0 if options.depot is None and stand_in is None else 1
    listed = [reader.read(row, n, options.matrix is None) for n, row in enumerate(rows, first)]
    listed = depot_first(listed, on_globe, options, account, stand_in)
    account.say(columns_line(layout, reader.forms, listed, axes))
    day = one_day(listed, roster.rows if roster else [], options, account)
    jobs = day.jobs
    _check_ids(jobs)
    check_for_other_depots(jobs, account)
    on_clock = has_clock_times((*jobs, *day.shifts))
    account.say(day_line(day, on_globe, on_clock))
    skill_names = _skill_names(jobs[1:], source)
    account.say(f"Skills: {', '.join(skill_names) or 'none'}.")
    sheets = [grid.sheet for grid in grids if grid.sheet and grid is not layout.grid]
    account.say(unused_line(unused_headers(layout, rows, axes), sheets))
    crew, homes = roster.staff(day, len(jobs)) if roster else (None, [])
    places = [place for place in (*jobs, *homes) if place.row != NO_DEPOT]
    positions = about_positions(layout, places, on_globe) if options.matrix is None else ()
    for doubt in (*positions, *doubts(layout, jobs, options.columns)):
        account.doubt(doubt)
    numbers = {skill.casefold(): number for number, skill in enumerate(skill_names)}
    problem = Problem(
        name,
        (_place_of(jobs[0]), *(_site_of(job, numbers) for job in jobs[1:])),
        skill_names,
        (PAY_PER_SKILL,) * len(skill_names),
        capacity=math.inf if (most := number_above(layout, "capacity")) is None else most,
        speed=options.speed,
        on_globe=on_globe,
        clock_times=on_clock,
        matrix=travel_times(jobs, listed, homes, options, account),
        crew=crew,
        homes=tuple(map(_place_of, homes)),
    )
    return Sheet(problem, jobs, layout.grid.row_word, number_above(layout, "number", "vehicles"))


def with_crew(problem: Problem, options: FileOptions, account: Account) -> Problem:
    """For jobs that did not come from a sheet."""
    if options.crew is None:
        return problem
    roster = Roster(crew_table(options, account.source), ("x", "y"), options, account)
    site = problem.sites[0]
    depot = Job(0, site.id, site.x, site.y, Time(site.open), Time(site.close))
    crew, homes = roster.staff(one_day([depot], roster.rows, options, account), len(problem.sites))
    if homes and problem.matrix is not None:
        raise InputError(
            f"{account.source}: its matrix has no homes, so all must start at the depot."
        )
    return replace(problem, crew=crew, homes=tuple(map(_place_of, homes)))


def travel_times(
    jobs: list[Job], listed: list[Job], homes: list[Job], options: FileOptions, account: Account
) -> "np.ndarray | None":
    """`listed` has the other days' jobs too."""
    if options.matrix is None:
        return None
    from solver.files.matrices.matrix import read_matrix  # NumPy is slow to import

    return read_matrix(options.matrix, jobs, listed, homes, options, account)


def _offered(grids: list[Grid], sheet: str | None) -> list[Grid]:
    return [grid for grid in grids if sheet is None or grid.sheet in (None, sheet)]


def _data_rows(layout: Layout, source: str) -> list[Row]:
    rows = layout.rows(MAX_TASKS + 2)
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
    timelike = [layout.headers[at] for at in unknown if holds_times(rows, at)]
    if timelike and missing and missing[0] != "skill":
        raise InputError(
            f"{layout.place(account.source)}: no column is known as {missing[0]!r}, but it "
            f"could be one of {quoted(timelike[:40])}. Pass --column {missing[0]}=HEADER, or "
            f"--column {missing[0]}= if there is none."
        )
    headers = [layout.headers[column] for column in unknown]
    rules = unused_rules(headers)
    has_strangers = any(layout.vocabulary.meaning_of(header) is None for header in headers)
    if missing and (rules or (has_strangers and "demand" not in known)):
        account.doubt(
            f"no column for {', '.join(missing)}, and {quoted(headers)} ignored. If that is wrong, "
            f"pass --column {missing[0]}=HEADER."
        )
    elif rules:
        account.doubt(
            f"the plan takes no heed of {quoted(rules)}. If one is a field, pass --column "
            f"FIELD=HEADER{' or --crew' * _needs_a_crew(rules, layout)}; if it is another rule, "
            "check the plan against it."
        )


def _needs_a_crew(headers: list[str], layout: Layout) -> bool:
    return layout.vocabulary is JOBS and any(map(JOBS_FOR_A_CREW.meaning_of, headers))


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


def _place_of(row: Job) -> Site:
    x, y = (0.0, 0.0) if row.faults and math.isnan(row.x + row.y) else (row.x, row.y)
    return Site(row.id, x, y, *row.window)


def _site_of(job: Job, skill_numbers: dict[str, int]) -> Site:
    levels: dict[int, int] = {}
    for skill in job.skills:
        number = skill_numbers[skill.casefold()]
        levels[number] = max(levels.get(number, 1), job.levels.get(skill, 1))
    return replace(
        _place_of(job),
        service=job.service,
        skills=sum(1 << number for number in levels),
        demand=job.demand,
        levels=tuple(levels[number] for number in sorted(levels)) if job.levels else (),
        penalty=job.penalty,
        technicians=job.technicians,
        more_windows=tuple(job.windows[1:]),
    )
