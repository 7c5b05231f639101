"""A table of jobs as a problem. Solomon's files are such tables too."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from solver.errors import attributed_to, file_error
from solver.files.options import FileOptions
from solver.files.read_report import Account
from solver.files.sheets import checks, summary
from solver.files.sheets.columns import find_layout
from solver.files.sheets.crew_table import crew_table
from solver.files.sheets.days import one_day
from solver.files.sheets.depots import NO_DEPOT, check_for_other_depots, depot_first
from solver.files.sheets.fields import JOBS, JOBS_FOR_A_CREW
from solver.files.sheets.plausibility import about_positions, doubts
from solver.files.sheets.records import Job, JobReader, has_clock_times
from solver.files.sheets.roster import Roster
from solver.files.tables.grid import Grid
from solver.files.tables.times import Time
from solver.model.problem import PAY_PER_SKILL, Problem, Site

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
    if table and table.shares_the_jobs_file:
        grids = [g for g in grids if g.sheet is None or g.sheet != table.layout.grid.sheet]
    vocabulary = JOBS_FOR_A_CREW if table else JOBS
    offered = [
        grid for grid in grids if options.sheet is None or grid.sheet in (None, options.sheet)
    ]
    layout = find_layout(offered, source, options.columns, vocabulary)
    rows, axes = checks.data_rows(layout), checks.axes_of(layout, options)
    on_globe = axes[0] == "lon"
    checks.check_unused(layout, rows, options, account)
    roster = Roster(table, axes, options, account) if table else None
    reader = JobReader(layout, rows, axes, options.decimal)
    listed = _listed_jobs(reader, roster, options, account)
    day = one_day(listed, roster.rows if roster else [], options, account)
    jobs = day.jobs
    checks.mark_repeated_ids(jobs, "id", lambda job: "depot" if job.named_depot else job.id)
    check_for_other_depots(jobs, account)
    on_clock = has_clock_times((*jobs, *day.shifts))
    account.say(summary.day_line(day, on_globe, on_clock))
    skill_names = checks.skill_names_of(jobs[1:], source)
    account.say(f"Skills: {', '.join(skill_names) or 'none in the file'}.")
    sheets = [grid.sheet for grid in grids if grid.sheet and grid is not layout.grid]
    account.say(summary.unused_line(reader, sheets))
    crew, homes = roster.staff(day, len(jobs)) if roster else (None, [])
    places = [place for place in (*jobs, *homes) if place.row != NO_DEPOT]
    positions = about_positions(layout, places, on_globe) if options.matrix is None else ()
    for doubt in (*positions, *doubts(layout, jobs, options.columns)):
        account.doubt(doubt)
    numbers = {skill.casefold(): number for number, skill in enumerate(skill_names)}
    capacity = summary.number_above(layout, "capacity")
    with attributed_to(source):
        problem = Problem(
            name,
            (_place_of(jobs[0]), *(_site_of(job, numbers) for job in jobs[1:])),
            skill_names,
            (PAY_PER_SKILL,) * len(skill_names),
            capacity=math.inf if capacity is None else capacity,
            speed=options.speed,
            on_globe=on_globe,
            clock_times=on_clock,
            matrix=travel_times(jobs, listed, homes, options, account),
            crew=crew,
            homes=tuple(map(_place_of, homes)),
        )
    vehicles = summary.number_above(layout, "number", "vehicles")
    return Sheet(problem, jobs, layout.grid.row_word, vehicles)


def _listed_jobs(
    reader: JobReader, roster: Roster | None, options: FileOptions, account: Account
) -> list[Job]:
    """Of all days, behind the depot."""
    home = roster.stand_in_for_the_depot if roster else None
    needs_depot_row = options.depot is None and home is None
    numbered = enumerate(reader.rows, start=0 if needs_depot_row else 1)
    jobs = [reader.read(row, n, needs_position=options.matrix is None) for n, row in numbered]
    jobs = depot_first(jobs, reader.axes[0] == "lon", options, account, home)
    account.say(summary.columns_line(reader, jobs))
    return jobs


def with_crew(problem: Problem, options: FileOptions, account: Account) -> Problem:
    """For jobs that did not come from a sheet."""
    if options.crew is None:
        return problem
    roster = Roster(crew_table(options, account.source), ("x", "y"), options, account)
    site = problem.sites[0]
    depot = Job(0, site.id, site.x, site.y, Time(site.open), Time(site.close))
    crew, homes = roster.staff(one_day([depot], roster.rows, options, account), len(problem.sites))
    if homes and problem.matrix is not None:
        raise file_error(account.source, "its matrix has no homes, so all must start at the depot.")
    return replace(problem, crew=crew, homes=tuple(map(_place_of, homes)))


def travel_times(
    jobs: list[Job], listed: list[Job], homes: list[Job], options: FileOptions, account: Account
) -> "np.ndarray | None":
    """`listed` has the other days' jobs too."""
    if options.matrix is None:
        return None
    from solver.files.matrices.matrix import read_matrix  # NumPy is slow to import

    return read_matrix(jobs, listed, homes, options, replace(account, source=options.matrix))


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
