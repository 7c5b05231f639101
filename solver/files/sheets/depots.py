"""Decides which row of a sheet is the depot, or makes a depot if no row is one.

A row has work if it has a service time, a skill or a demand. A home is the place at which a
technician of a given crew starts the day.
"""

import re

from solver.errors import InputError, Message, Option
from solver.files.options import FileOptions
from solver.files.read_report import ReadReport
from solver.files.sheets.records import Record, parse_degrees
from solver.files.tables.numbers import parse_number

NO_ROW, NO_DEPOT = 0, -1
"""The row numbers of a depot that the options describe, and of a placeholder for no depot."""
_USUAL_IDS = {"0", "base", "office", "hq", "home", "start", "warehouse", "yard"}
_DEPOT_WORD = r"(d[eé]p[oô]t|warehouse)"
_CALLED_A_DEPOT = re.compile(rf"{_DEPOT_WORD}([\W\d_].*|[a-z])?|.*[\W_]{_DEPOT_WORD}")


def put_depot_first(
    jobs: list[Record],
    on_globe: bool,
    options: FileOptions,
    report: ReadReport,
    home: Record | None,
) -> list[Record]:
    """Return the records with the depot first, at the coordinates that the options give, if any.

    `home` is a technician's home. It is given only if no technician starts or ends at the depot, so
    that the sheet needs no depot row. If it has none, a placeholder is put at that home. If a depot
    is needed and none is found, the first row gets a fault.
    """
    depot = _find_depot_row(jobs, is_given=options.depot is not None or home is not None)
    if depot is None and home and options.depot is None:
        if not _looks_like_depot(jobs[0], jobs[1:]):
            return [_placeholder_depot(home), *jobs]
        if jobs[0].id != "0":
            report.warn(
                f"{jobs[0].id[:40]!r} has no work, but is planned as a job. If it is the depot, "
                "give it the id 'depot'."
            )
            return [_placeholder_depot(home), *jobs]
        depot = jobs[0]
    others = [job for job in jobs if job is not depot]
    if depot is None and options.depot is None and not (options.day and options.matrix):
        depot, others = jobs[0], jobs[1:]
        if not depot.faults:
            cause = "no row has the id 'depot', and this first one looks like a job."
            position = Option("depot", "LAT,LON" if on_globe else "X,Y")
            options_to_pass = Message(position, " ", Option("day", "8:00-17:00"))
            depot.add_fault("id", cause, " Add a depot row, or pass ", options_to_pass)
    depot = depot or Record(NO_ROW, "depot")
    if depot.is_named_depot and (depot.service or depot.skills):
        report.warn("the depot's service time and skills are ignored.")
    if depot.is_named_depot:
        depot.service = 0.0
    if options.depot is not None:
        depot.x, depot.y = _parse_position(options.depot, on_globe)
        depot.faults = [each for each in depot.faults if not each.message.startswith("has no")]
    return [depot, *others]


def _placeholder_depot(home: Record) -> Record:
    """Return a depot at a technician's home, for a problem in which no route uses the depot."""
    return Record(NO_DEPOT, "depot", home.x, home.y, cells={"place": home.place})


def check_for_other_depots(jobs: list[Record], report: ReadReport) -> None:
    """Look for a second depot among the jobs: a row that has no work.

    Such a row gets a fault if it is called a depot, and a warning if it only has the depot's
    window.
    """
    depot, *others = jobs
    any_service = any(job.service for job in others)
    for job in others:
        if job.has_work or job.faults or job.is_named_depot:
            continue
        has_its_window = job.window == depot.window and bool(job.times)
        if _is_called_a_depot(job) and (any_service or has_its_window or not job.times):
            job.add_fault(
                None,
                "looks like a second depot, and a plan has one. Plan each depot's jobs apart; or, "
                "if it is a job, give it a service time",
            )
        elif has_its_window and any_service:
            report.warn(
                f"{job.id[:40]!r} has no work, and the depot's window, but is visited as a job. "
                "If it is another depot, delete its row."
            )


def _find_depot_row(jobs: list[Record], is_given: bool) -> Record | None:
    """Return the row that is the depot, or None if no row seems to be.

    `is_given` says that the sheet needs no depot row. A row is then the depot only if it is named
    or marked as one.
    """
    if named := next((job for job in jobs if job.is_named_depot), None):
        return named
    first, *others = jobs
    is_usual = first.id.casefold() in _USUAL_IDS and not first.has_work
    may_be_job_0 = is_given and first.id == "0"
    if (is_usual and not may_be_job_0) or (not is_given and _looks_like_depot(first, others)):
        return first
    return next((job for job in jobs if _is_called_a_depot(job) and not job.has_work), None)


def _is_called_a_depot(job: Record) -> bool:
    """Return whether a row's id, such as `Depot South`, or another cell calls it a depot."""
    return job.is_marked_as_depot or bool(_CALLED_A_DEPOT.fullmatch(job.id[:100].casefold()))


def _looks_like_depot(first: Record, others: list[Record]) -> bool:
    """Return whether the first row differs from the others as a depot does.

    It must have no work. Also, another row must have a service time, or the first row's window must
    contain those of all the rows that have a closing time.
    """
    if first.has_work:
        return False
    if any(job.service for job in others):
        return True
    windows = [job.window for job in others if job.close]
    opens, closes = first.window
    return bool(windows) and all(opens <= start and end <= closes for start, end in windows)


def _parse_position(text: str, on_globe: bool) -> tuple[float, float]:
    """Parse the `depot` option, `X,Y` or `LAT,LON`, and return it as x and y."""
    may_have_decimal_commas = re.search(r";|\d,? +\S", text)
    separator = r" *; *|, +| +" if may_have_decimal_commas else " *, *"
    parts = re.split(separator, text.strip("()[] "))
    try:
        first, second = parts
        if on_globe:
            return parse_degrees(second, "lon"), parse_degrees(first, "lat")
        x, y = (parse_number(part, "," if "," in part else ".") for part in parts)
    except ValueError:
        form = "LAT,LON, in degrees" if on_globe else "X,Y"
        raise InputError(Option("depot"), f" must be {form}, not {text!r}.") from None
    return x, y
