"""Checks what a sheet of jobs needs as a whole: rows, positions, unique ids and clear columns.

A field is what a column means, such as `close`. A fault of the whole sheet is raised at once. A
fault of one row is added to its record, to be reported together with the others.
"""

import re
from collections.abc import Callable

from solver.errors import Message, Option, Source, file_error
from solver.files.options import FileOptions, column_option
from solver.files.read_report import ReadReport, quoted
from solver.files.sheets.columns import Layout
from solver.files.sheets.fields import JOB_FIELDS, JOB_FIELDS_WITH_CREW
from solver.files.sheets.plausibility import holds_times, rule_like_headers
from solver.files.sheets.records import Record
from solver.files.tables.grid import Row
from solver.model.problem import MAX_TASKS
from solver.model.technicians import MAX_SKILLS


def data_rows(layout: Layout) -> list[Row]:
    """Return the rows below the header, and refuse a sheet that has none or too many."""
    rows = layout.rows(MAX_TASKS + 2)
    if len(rows) > MAX_TASKS + 1:
        cause = f"more jobs than the limit of {MAX_TASKS:,}. Split the file."
        raise file_error(layout.grid.source, cause)
    if len(rows) > 1 and re.fullmatch(r"999( 0(\.0*)?){6}", " ".join(rows[-1].cells)):
        # This row marks the end of Solomon's original files.
        rows.pop()
    if not rows:
        raise layout.error("no rows follow the header. Add at least a depot.")
    return rows


def choose_axes(layout: Layout, options: FileOptions) -> tuple[str, str]:
    """Return the fields that give a job's position: x and y, or lon and lat.

    Raises an `InputError` if the columns and the options together do not give travel times.
    """
    source, speed, matrix = layout.grid.source, Option("speed"), Option("matrix")
    flat, on_globe = ({*axes} <= layout.columns.keys() for axes in ("xy", ("lon", "lat")))
    if "place" in layout.columns and options.matrix is None:
        cause = "place is a job's id in a matrix."
        raise file_error(source, cause, " Pass ", matrix, " too.", field="place")
    if options.speed is not None and not on_globe:
        columns = Message(column_option("lon", "x"), " ", column_option("lat", "y"))
        remedy = Message(" If x and y are degrees, pass ", columns, ".") if flat else ""
        raise file_error(source, speed, " needs the columns lat and lon.", remedy)
    if on_globe and (options.speed is not None or not flat):
        if options.speed is None and options.matrix is None:
            raise file_error(source, "with lat and lon, pass ", speed, " (km/h) or ", matrix, ".")
        return "lon", "lat"
    if not flat and options.matrix is None:
        cause = f"no x and y, or lat and lon, among the headers {quoted(layout.headers[:40])}."
        columns = Message(column_option("x"), " ", column_option("y"))
        raise layout.error(cause, " Pass ", columns, ", or ", matrix, ".")
    return "x", "y"


def check_unused_columns(
    layout: Layout, rows: list[Row], options: FileOptions, report: ReadReport
) -> None:
    """Refuse or warn of unused columns that could be a missing field or a rule for the plan.

    A field may be missing. That is an error only if it is `open`, `close` or `service`, and an
    unused column holds times or numbers.
    """
    known = layout.columns.keys() | options.columns.keys()
    known |= {"open", "close"} if "window" in layout.columns else set()
    known |= {"close"} if "finish_by" in layout.columns else set()
    missing = [name for name in ("open", "close", "service", "skill") if name not in known]
    unknown = [column for column in layout.unused if layout.headers[column]]
    timelike = [layout.headers[at] for at in unknown if holds_times(rows, at)]
    if timelike and missing and missing[0] != "skill":
        name = missing[0]
        cause = f"no column is known as {name!r}, but it could be one of {quoted(timelike[:40])}."
        remedy = Message(column_option(name), ", or ", column_option(name, ""), " if there is none")
        raise layout.error(cause, " Pass ", remedy, ".", field=name)
    headers = [layout.headers[column] for column in unknown]
    rules = rule_like_headers(headers)
    has_unknown_headers = any(layout.vocabulary.meaning_of(header) is None for header in headers)
    if missing and (rules or (has_unknown_headers and "demand" not in known)):
        cause = f"no column for {', '.join(missing)}, and {quoted(headers)} ignored."
        report.warn(cause, " If that is wrong, pass ", column_option(missing[0]), ".")
    elif rules:
        are_crew_fields = any(map(JOB_FIELDS_WITH_CREW.meaning_of, rules))
        needs_a_crew = are_crew_fields and layout.vocabulary is JOB_FIELDS
        or_crew = Message(" or ", Option("crew")) if needs_a_crew else ""
        report.warn(
            f"the plan ignores {quoted(rules)}. ",
            Message("If one is a field, pass ", column_option(), or_crew),
            "; if it is another rule, check the plan against it.",
        )


def mark_repeated_ids(rows: list[Record], noun: str, key: Callable[[Record], str]) -> None:
    """Add a fault to each row whose `key` an earlier row has. The message calls the id `noun`."""
    first_rows: dict[str, int] = {}
    for each in sorted(rows, key=lambda each: each.row):
        first = first_rows.setdefault(key(each), each.row)
        if each.id and first != each.row:
            each.add_fault("id", f"its {noun} is repeated: row {first} has it too")


def skill_names_of(jobs: list[Record], source: Source) -> tuple[str, ...]:
    """Return the sorted names of the skills that the jobs need, each as it is first spelled.

    A skill such as `gas/oil` gets a fault if one of its parts is also a skill by itself.
    """
    spellings: dict[str, str] = {}
    for job in jobs:
        for skill in job.skills:
            spellings.setdefault(skill.casefold(), skill)
    if len(spellings) > MAX_SKILLS:
        cause = f"{len(spellings)} skills, above the limit of {MAX_SKILLS}."
        raise file_error(source, cause, field="skill")
    for job in jobs:
        for skill in job.skills:
            parts = re.split(r" ?[/&] ?| and | or ", skill.casefold())
            if len(parts) > 1 and any(part in spellings for part in parts):
                cause = f"skill {skill!r} could be one or several: separate them by ';'"
                job.add_fault("skill", cause)
    return tuple(spellings[key] for key in sorted(spellings))
