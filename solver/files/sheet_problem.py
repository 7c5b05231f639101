"""Builds a `Problem` from a sheet of jobs, and from the roster and the matrix that go with it.

A sheet is any table with a row for each job, so Solomon's files are sheets too. `read_sheet` calls
the steps of `sheets/` and `matrices/` in their order. A home is a place other than the depot at
which a technician starts the day.
"""

import math
from dataclasses import dataclass, replace

from solver.errors import attributed_to, file_error
from solver.files.options import FileOptions
from solver.files.read_report import ReadReport
from solver.files.sheets import checks, summary
from solver.files.sheets.columns import find_layout
from solver.files.sheets.crew_table import find_crew_table
from solver.files.sheets.days import select_day
from solver.files.sheets.depots import NO_DEPOT, check_for_other_depots, put_depot_first
from solver.files.sheets.fields import JOB_FIELDS, JOB_FIELDS_WITH_CREW
from solver.files.sheets.plausibility import position_warnings, sheet_warnings
from solver.files.sheets.records import Record, RecordReader, has_clock_times
from solver.files.sheets.roster import Roster
from solver.files.tables.grid import Grid
from solver.files.tables.times import Time
from solver.model.problem import PAY_PER_SKILL, Problem, Site


@dataclass(frozen=True)
class ParsedProblem:
    """A problem together with the rows that it came from. It is valid only if none has a fault."""

    problem: Problem
    jobs: list[Record]
    """The record of each of the problem's sites, with the depot first."""
    row_word: str = "row"
    """What messages call a row of this file: `row` or `line`."""
    vehicles: float | None = None
    """The number of vehicles that the file states, which is reported and not enforced."""


def read_sheet(
    grids: list[Grid], name: str, options: FileOptions, report: ReadReport
) -> ParsedProblem:
    """Find the table of jobs in one of the grids, and build the problem of one working day.

    The faults of single jobs are not raised here. They stay in the result's records, so that the
    caller can report them all at once.
    """
    source = report.source
    crew_sheet = None if options.crew is None else find_crew_table(options, source)
    if crew_sheet and crew_sheet.shares_the_jobs_file:
        grids = [g for g in grids if g.sheet is None or g.sheet != crew_sheet.layout.grid.sheet]
    vocabulary = JOB_FIELDS_WITH_CREW if crew_sheet else JOB_FIELDS
    candidates = [g for g in grids if options.sheet is None or g.sheet in (None, options.sheet)]
    layout = find_layout(candidates, source, options.columns, vocabulary)
    rows, axes = checks.data_rows(layout), checks.choose_axes(layout, options)
    on_globe = axes[0] == "lon"
    checks.check_unused_columns(layout, rows, options, report)
    roster = Roster(crew_sheet, axes, options, report) if crew_sheet else None
    reader = RecordReader(layout, rows, axes, options.decimal)
    all_days = _read_records(reader, roster, options, report)
    day = select_day(all_days, roster.rows if roster else [], options, report)
    jobs = day.jobs
    checks.mark_repeated_ids(jobs, "id", lambda job: "depot" if job.is_named_depot else job.id)
    check_for_other_depots(jobs, report)
    on_clock = has_clock_times((*jobs, *day.shifts))
    report.note(summary.describe_day(day, on_globe, on_clock))
    skill_names = checks.skill_names_of(jobs[1:], source)
    report.note(f"Skills: {', '.join(skill_names) or 'none in the file'}.")
    sheets = [grid.sheet for grid in grids if grid.sheet and grid is not layout.grid]
    report.note(summary.describe_unused(reader, sheets))
    crew, homes = roster.build_crew(day, len(jobs)) if roster else (None, [])
    places = [place for place in (*jobs, *homes) if place.row != NO_DEPOT]
    positions = position_warnings(layout, places, on_globe) if options.matrix is None else ()
    for warning in (*positions, *sheet_warnings(layout, jobs, options.columns)):
        report.warn(warning)
    numbers = {skill.casefold(): number for number, skill in enumerate(skill_names)}
    capacity = summary.number_above_table(layout, "capacity")
    matrix = None
    if options.matrix is not None:
        from solver.files.matrices.matrix import read_matrix  # NumPy is slow to import.

        matrix = read_matrix(jobs, all_days, homes, options, replace(report, source=options.matrix))
    with attributed_to(source):
        problem = Problem(
            name,
            (_bare_site(jobs[0]), *(_task_site(job, numbers) for job in jobs[1:])),
            skill_names,
            (PAY_PER_SKILL,) * len(skill_names),
            capacity=math.inf if capacity is None else capacity,
            speed=options.speed,
            on_globe=on_globe,
            clock_times=on_clock,
            matrix=matrix,
            crew=crew,
            homes=tuple(map(_bare_site, homes)),
        )
    vehicles = summary.number_above_table(layout, "number", "vehicles")
    return ParsedProblem(problem, jobs, layout.grid.row_word, vehicles)


def _read_records(
    reader: RecordReader, roster: Roster | None, options: FileOptions, report: ReadReport
) -> list[Record]:
    """Parse the rows of all days, and return them with the depot first."""
    home = roster.home_as_depot if roster else None
    needs_depot_row = options.depot is None and home is None
    numbered = enumerate(reader.rows, start=0 if needs_depot_row else 1)
    jobs = [reader.read(row, n, needs_position=options.matrix is None) for n, row in numbered]
    jobs = put_depot_first(jobs, reader.axes[0] == "lon", options, report, home)
    report.note(summary.describe_columns(reader, jobs))
    return jobs


def with_crew(problem: Problem, options: FileOptions, report: ReadReport) -> Problem:
    """Add the roster of the options, if any, to a problem that did not come from a sheet."""
    if options.crew is None:
        return problem
    roster = Roster(find_crew_table(options, report.source), ("x", "y"), options, report)
    site = problem.sites[0]
    depot = Record(0, site.id, site.x, site.y, Time(site.open), Time(site.close))
    day = select_day([depot], roster.rows, options, report)
    crew, homes = roster.build_crew(day, len(problem.sites))
    if homes and problem.matrix is not None:
        raise file_error(report.source, "its matrix has no homes, so all must start at the depot.")
    return replace(problem, crew=crew, homes=tuple(map(_bare_site, homes)))


def _bare_site(row: Record) -> Site:
    """Return a site with only a record's id, position and window, as a depot or a home has.

    A faulty row with no position is put at 0, 0, so that the problem can be built and checked.
    """
    x, y = (0.0, 0.0) if row.faults and math.isnan(row.x + row.y) else (row.x, row.y)
    return Site(row.id, x, y, *row.window)


def _task_site(job: Record, skill_numbers: dict[str, int]) -> Site:
    """Return the site of a job. `skill_numbers` maps case-folded skill names to their bits."""
    levels: dict[int, int] = {}
    for skill in job.skills:
        number = skill_numbers[skill.casefold()]
        levels[number] = max(levels.get(number, 1), job.levels.get(skill, 1))
    return replace(
        _bare_site(job),
        service=job.service,
        skills=sum(1 << number for number in levels),
        demand=job.demand,
        levels=tuple(levels[number] for number in sorted(levels)) if job.levels else (),
        penalty=job.penalty,
        technicians=job.technicians,
        more_windows=tuple(job.windows[1:]),
    )
