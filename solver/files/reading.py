"""The entry point `read_problem`, which turns a name, a path or a DataFrame into a `Problem`.

This module chooses the reader for the source. It then applies the options that are the same for
every format, and raises one error for all the rows that have faults.
"""

import datetime as dt
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from solver.common.paths import exists, expand_home
from solver.errors import InputError, Message, Option, Source, file_error, unknown_name
from solver.files.benchmarks import solomon
from solver.files.benchmarks.vrplib import is_vrplib, read_vrplib
from solver.files.options import FileOptions, as_typed
from solver.files.read_report import ReadReport
from solver.files.sheet_problem import ParsedProblem, read_sheet, with_crew
from solver.files.sheets.plausibility import crew_warnings
from solver.files.sheets.records import Record, raise_row_faults
from solver.files.tables.grid import frame_grid
from solver.files.tables.opening import open_file
from solver.files.tables.text import refuse_other_text_formats
from solver.model.problem import Problem
from solver.model.unserved import unservable_tasks


def read_problem(
    source: Any,
    *,
    skills: int = 0,
    draw: int = 0,
    tasks: int | None = None,
    capacity: bool = False,
    rounding: str = "none",
    base_pay: float = 0.0,
    skill_pay: Mapping[str, float] | None = None,
    travel_price: float = 1.0,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    speed: float | None = None,
    matrix: str | os.PathLike[str] | None = None,
    max_skills: int | None = None,
    matrix_unit: str | None = None,
    depot: str | Sequence[float] | None = None,
    day: str | Sequence[object] | None = None,
    date: str | dt.date | None = None,
    crew: Any = None,
    hire: bool = False,
) -> Problem:
    """Read a problem from a file, from a DataFrame, or by the name of a Solomon instance.

    The keywords correspond to the flags of `python -m solver`.

    Args:
        source: The path of a sheet of jobs or of a VRPLIB file, a pandas DataFrame of jobs, or a
            name such as `C101`. If that instance can be neither found nor downloaded, a made-up
            stand-in called `C101-like` is returned.
        skills: The number of skills to draw at random, if the source has none.
        draw: Which random draw of skills to use.
        tasks: Keep only this many tasks, from the first.
        capacity: Whether plans must respect the source's demands and capacities.
        rounding: `none`, or `trunc1` to cut each travel time to one decimal.
        base_pay: The pay of a hired technician, before any skills.
        skill_pay: The pay for holding a skill, by its name. Other skills cost 100.
        travel_price: The cost of a minute of travel.
        columns: For any field, the header of its column. An empty header says that it has none.
        sheet: The name of the worksheet that has the jobs.
        decimal: The decimal mark, `.` or `,`, for numbers such as `1,234`.
        speed: The speed in km/h, for positions that are latitudes and longitudes.
        matrix: The path of a file of travel times.
        max_skills: The most skills that a hired technician may hold.
        matrix_unit: `seconds`, `minutes` or `hours`, for a matrix that does not state its unit.
        depot: The depot's x and y, or its latitude and longitude, as a pair or as `A,B`.
        day: The depot's window, such as `8:00-17:00`.
        date: The day to plan, for a sheet that has several.
        crew: The roster of the given technicians, as a path or a DataFrame.
        hire: Whether technicians may be hired in addition to the crew.

    Returns:
        The problem. Its `understood` says how the files were read, and its `warnings` say what is
        implausible in them. The warnings are also logged.

    Raises:
        InputError: If a file or an option is invalid or ambiguous, or if, with no crew, there is a
            job that no plan can serve. The faults of a sheet's rows are all reported at once.
    """

    options = FileOptions(
        columns=columns or {},
        sheet=sheet,
        decimal=decimal,
        speed=speed,
        matrix=None if matrix is None else expand_home(matrix),
        matrix_unit=matrix_unit,
        depot=as_typed(depot),
        day=as_typed(day),
        date=as_typed(date),
        crew=crew,
        hire=hire,
        capacity=capacity,
    )
    report, parsed = _read_source(source, options)
    problem = parsed.problem if tasks is None else parsed.problem.first_tasks(tasks)
    problem = _with_capacity(problem, capacity, report.source)
    problem = replace(problem, rounding=rounding, max_skills=max_skills, hire=bool(hire))
    _raise_job_faults(problem, parsed, report.source)
    _note_ignored_rules(parsed, capacity, report)
    problem = problem.with_drawn_skills(skills, draw).with_costs(base_pay, skill_pay, travel_price)
    if problem.skill_names != parsed.problem.skill_names:
        report.note(f"Skills drawn at random: {', '.join(problem.skill_names)} (draw {draw}).")
    for warning in crew_warnings(problem, has_pay=bool(base_pay or skill_pay)):
        report.warn(warning)
    paths = [expand_home(path) for path in (matrix, crew) if isinstance(path, str | os.PathLike)]
    files = tuple(path.absolute() for path in (report.source, *paths) if isinstance(path, Path))
    return replace(
        problem, understood=tuple(report.notes), warnings=tuple(report.warnings), files=files
    )


def _with_capacity(problem: Problem, uses_capacity: bool, source: Source) -> Problem:
    """Return the problem with its capacity applied, or with it removed if it is not used.

    A technician who has no capacity of their own gets the one that the file states.
    """
    if uses_capacity and problem.capacity == math.inf and not _crew_has_capacities(problem):
        cause = "gives no capacity. Put 'capacity: N' in a row above the header."
        raise file_error(source, cause, field="capacity")
    capacity = problem.capacity if uses_capacity else math.inf
    crew = problem.crew and tuple(
        member if member.capacity < math.inf else replace(member, capacity=capacity)
        for member in problem.crew
    )
    return replace(problem, capacity=capacity, crew=crew)


def _crew_has_capacities(problem: Problem) -> bool:
    return any(member.capacity < math.inf for member in problem.crew or ())


def _read_source(source: Any, options: FileOptions) -> tuple[ReadReport, ParsedProblem]:
    """Read a DataFrame, a Solomon instance or its stand-in, or a file, whichever is given."""
    if hasattr(source, "columns"):
        report = ReadReport("DataFrame")
        return report, read_sheet([frame_grid(source, report.source)], "jobs", options, report)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an instance must be a name, a path or a DataFrame, not {source!r}.")
    name = str(source).upper().removesuffix("-LIKE")
    if name in solomon.catalogue():
        if name == str(source).upper() and (found := solomon.locate(name)):
            return _read_file(found, name, options)
        problem = solomon.stand_in(name)
        report, jobs = ReadReport(problem.name), [Record(0, site.id) for site in problem.sites]
        return report, ParsedProblem(with_crew(problem, options, report), jobs)
    path = expand_home(source)
    if str(source).isalnum() and not exists(path):  # This looks like a mistyped instance name.
        error = unknown_name("instance", str(source), solomon.catalogue())
        raise InputError(error, " There is no file of that name either.", file=path)
    return _read_file(path, path.stem, options)


def _read_file(path: Path, name: str, options: FileOptions) -> tuple[ReadReport, ParsedProblem]:
    """Read a file of jobs, as VRPLIB if it has that format's sections and otherwise as a sheet."""
    report = ReadReport(path)
    grids, text = open_file(path)
    if text is None:
        titles = [str(grid.sheet) for grid in grids]
        if options.sheet is not None and options.sheet not in titles:
            raise file_error(path, unknown_name("sheet", options.sheet, titles))
    else:
        refuse_other_text_formats(text, path)
        if is_vrplib(text):
            return report, read_vrplib(text, name, options, report)
    return report, read_sheet(grids, name, options, report)


def _note_ignored_rules(parsed: ParsedProblem, uses_capacity: bool, report: ReadReport) -> None:
    """Note any capacity, demands or number of vehicles that the file has and plans will ignore."""
    rules: list[str] = []
    capacity = parsed.problem.capacity
    if report.notes and not uses_capacity and not _crew_has_capacities(parsed.problem):
        if capacity < math.inf:
            rules.append(Message(f"the capacity of {capacity:g}, which needs ", Option("capacity")))
        elif any(site.demand for site in parsed.problem.sites):
            rules.append(Message("the demands, which need a capacity and ", Option("capacity")))
    if parsed.vehicles:
        why = "the crew is given" if parsed.problem.crew else "the plan may hire any number"
        rules.append(f"the number of vehicles, {parsed.vehicles:g}: {why}")
    if rules:
        report.note("Ignored: ", rules[0], *(Message("; ", rule) for rule in rules[1:]), ".")


def _raise_job_faults(problem: Problem, parsed: ParsedProblem, source: Source) -> None:
    """Raise one error for the faults of all rows, including the jobs that no plan can serve.

    Whether a job can be served is asked only if its row and the depot's have no other fault.
    """
    if not parsed.jobs[0].faults:
        for task, reason in unservable_tasks(problem).items():
            if not parsed.jobs[task].faults:
                parsed.jobs[task].add_fault(None, reason)
    raise_row_faults(sorted(parsed.jobs, key=lambda job: job.row), "job", source, parsed.row_word)
