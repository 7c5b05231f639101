"""`read_problem`: from a name, a path or a DataFrame to a problem that can be solved."""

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
from solver.files.benchmarks.solomon import stand_in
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
from solver.model.reachability import unservable_tasks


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
    """Read one of Solomon's instances by name, a file by path, or a pandas DataFrame.

    The keywords are the flags of `python -m solver`. An `InputError` lists all of a sheet's faults.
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
    """A technician who has no capacity of their own gets the file's."""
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
    if hasattr(source, "columns"):
        report = ReadReport("DataFrame")
        return report, read_sheet([frame_grid(source, report.source)], "jobs", options, report)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an instance must be a name, a path or a DataFrame, not {source!r}.")
    name = str(source).upper().removesuffix("-LIKE")
    if name not in solomon.catalogue():
        path = _existing_path(source)
        return _read_file(path, path.stem, options)
    found = solomon.locate(name) if name == str(source).upper() else None
    if found is None:
        problem = stand_in(name)
        report, jobs = ReadReport(problem.name), [Record(0, site.id) for site in problem.sites]
        return report, ParsedProblem(with_crew(problem, options, report), jobs)
    return _read_file(found, name, options)


def _existing_path(source: Any) -> Path:
    path = expand_home(source)
    if str(source).isalnum() and not exists(path):
        error = unknown_name("instance", str(source), solomon.catalogue())
        raise InputError(error, " There is no file of that name either.", file=path)
    return path


def _read_file(path: Path, name: str, options: FileOptions) -> tuple[ReadReport, ParsedProblem]:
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
    if not parsed.jobs[0].faults:
        for task, reason in unservable_tasks(problem).items():
            if not parsed.jobs[task].faults:
                parsed.jobs[task].add_fault(None, reason)
    raise_row_faults(sorted(parsed.jobs, key=lambda job: job.row), "job", source, parsed.row_word)
