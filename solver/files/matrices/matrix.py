"""Reads a file of travel times, in any of its forms, and puts the times in the order of the jobs.

A leg is the trip from one place to another. A matrix that has ids is matched to the jobs by them. A
matrix with no ids is matched by position: by the row numbers that the jobs give as their `place`,
or else by the order of the sheet of jobs.
"""

from pathlib import Path

import numpy as np

from solver.errors import Message, Option, Source, file_error
from solver.files.matrices.legs import read_legs
from solver.files.matrices.reader import MatrixReader, Places, RawMatrix
from solver.files.matrices.services import parse_json, read_service
from solver.files.matrices.square import read_square
from solver.files.options import FileOptions, column_option
from solver.files.read_report import ReadReport
from solver.files.sheets.depots import NO_DEPOT
from solver.files.sheets.records import Record, has_clock_times
from solver.files.tables.grid import SPACES, Grid, filled_rows
from solver.files.tables.opening import open_file
from solver.files.tables.text import MEGABYTE

MAX_MATRIX_BYTES = 300 * MEGABYTE
LONG_LEG_BY_CLOCK, LONG_LEG = 90, 300
"""If the median leg takes this many minutes, the numbers are more likely to be seconds.

The first limit is for jobs that have clock times, and the second for all others.
"""


def read_matrix(
    jobs: list[Record],
    all_days: list[Record],
    homes: list[Record],
    options: FileOptions,
    report: ReadReport,
) -> np.ndarray:
    """Read the file `report.source`, and return the minutes from each place to each other.

    The rows and columns are the `jobs`, with the depot first, and then the technicians' `homes`. A
    leg with no road is infinite. `all_days` also has the sheet's jobs on other days, for which a
    matrix with no ids may have rows.
    """
    path = Path(report.source)
    valid = [jobs[0], *(job for job in jobs[1:] if not job.faults), *homes]
    places = Places([job.place for job in valid])
    by_place = any("place" in job.cells for job in jobs[1:])
    sizes = [] if by_place or homes else [len(all_days), len(jobs)]
    raw = _open(path)
    if isinstance(raw, Grid):
        usual_decimal = "," if raw.delimiter == ";" else "."
        reader = MatrixReader(places, report, options.matrix_unit, options.decimal, usual_decimal)
        raw = read_legs(raw, reader) or read_square(raw, sizes, reader)
    if raw.unit and options.matrix_unit not in (None, raw.unit):
        stated = Message(Option("matrix_unit"), f" says {options.matrix_unit}.")
        raise file_error(path, f"it is in {raw.unit}, but ", stated)
    if raw.has_ids:
        positions = [places.find(job.place) or 0 for job in (*jobs, *homes)]
    elif by_place:
        positions = _numbered_rows([*jobs, *homes], len(raw.minutes), path)
    else:
        positions = _rows_in_sheet_order(raw, jobs, all_days, bool(homes), path)
        positions += _numbered_rows(homes, len(raw.minutes), path)
    minutes = raw.minutes
    if positions != list(range(len(minutes))):
        minutes = minutes[np.ix_(positions, positions)]
    _report_matrix(raw, minutes, jobs, options.matrix_unit, report)
    return minutes


def _open(path: Path) -> Grid | RawMatrix:
    """Return the grid of a matrix file, or the finished times if a routing service wrote it."""
    grids, text = open_file(path, MAX_MATRIX_BYTES)
    if text is None:
        filled = [grid for grid in grids if next(grid.rows(), None)]
        if len(filled) != 1:
            raise file_error(path, "a matrix needs a workbook with just one filled sheet.")
        return filled[0]
    if text[:100].lstrip().startswith(("{", "[")):
        return _from_json(text, path)
    marks = {SPACES}.union(*_delimiter_sample(text))
    return next(grid for grid in grids if grid.delimiter in marks)


def _delimiter_sample(text: str) -> list[str]:
    """Return a few lines that show a matrix's delimiter, from its end if possible.

    A title at the top may contain any delimiter, and the tip of a triangle contains none.
    """
    first = text[:200_000].strip().splitlines()[:3]
    last = text[-200_000:].strip().splitlines()[-2:]
    with_cells = [line for line in last if len(line.split()) > 1 or set(line) & set(";,|")]
    return with_cells or first + last


def _from_json(text: str, source: Source) -> Grid | RawMatrix:
    """Return a JSON list of rows or legs as a grid, and read other JSON as a service's answer."""
    content = parse_json(text, source)
    items = content if isinstance(content, list) else []
    if items and all(isinstance(row, list) for row in items):
        rows = items
    elif items and all(isinstance(leg, dict) and "from" in leg for leg in items):
        rows = [list(items[0]), *([leg.get(key) for key in items[0]] for leg in items)]
    else:
        return read_service(content, source)
    return Grid(source, lambda: filled_rows(enumerate(map(_with_nulls, rows), 1)))


def _with_nulls(row: list[object]) -> list[object]:
    """Spell out JSON's nulls, which mean no road and would otherwise become empty cells."""
    return ["null" if cell is None else cell for cell in row]


def _numbered_rows(jobs: list[Record], size: int, path: Path) -> list[int]:
    """Return each record's row in a matrix with no ids, where its `place` is that row's number."""
    places = ["0" if job.place.casefold() == "depot" else job.place for job in jobs]
    if invalid := [p for p in places if not p.isdecimal() or len(p) > 9 or int(p) >= size]:
        rule = f"it has no ids, so each place must be the number of a row, from 0 to {size - 1}."
        raise file_error(path, f"{rule} {invalid[0]!r} is not.")
    return [int(place) for place in places]


def _rows_in_sheet_order(
    raw: RawMatrix, jobs: list[Record], all_days: list[Record], has_homes: bool, path: Path
) -> list[int]:
    """Return the row of each job in a matrix with no ids, which follows the order of the sheet.

    The matrix may cover this day's jobs or those of all days, and may have further rows for homes.
    If the file itself states each job's row, as a VROOM request does, that is used instead.
    """
    size, stated = len(raw.minutes), raw.positions
    if "depot" in stated and all(job.id in stated for job in jobs[1:]):
        found = [stated["depot"], *(stated[job.id] for job in jobs[1:])]
        if 0 <= min(found) <= max(found) < size:
            return found
    if jobs[0].row == NO_DEPOT:
        cause = "with no depot, the matrix's order is unclear."
        remedy = "Put the ids in its first row and column, or give each job's row with"
        raise file_error(path, f"{cause} {remedy} ", column_option("place"), ".")
    if any(job.row < jobs[0].row for job in jobs):
        cause = "the depot is not the sheet's first row, so the matrix's order is unclear."
        remedy = "Put the ids in its first row and column, or move the depot to the top."
        raise file_error(path, f"{cause} {remedy}")
    if size not in (len(jobs), len(all_days)) and not (has_homes and size > len(all_days)):
        rule = f"the matrix must be {len(jobs)} by {len(jobs)}, for the depot and every job"
        raise file_error(path, f"{rule}, and has {size} rows.")
    numbers = {job.row: n for n, job in enumerate(jobs if size == len(jobs) else all_days)}
    return [numbers[job.row] for job in jobs]


def _report_matrix(
    raw: RawMatrix, minutes: np.ndarray, jobs: list[Record], given: str | None, report: ReadReport
) -> None:
    """Note how the matrix was read, and warn if it has no unit and its numbers look like seconds.

    `given` is the unit that the user gave, if any.
    """
    unit, num_missing = raw.unit or given, int(np.isinf(minutes).sum())
    order = "matched by id" if raw.has_ids else "with no ids, so by position"
    legs_have = "one leg has" if num_missing == 1 else f"{num_missing:,} legs have"
    roads = f"; {legs_have} no road" if num_missing else ""
    report.note(f"Travel times: {raw.kind}, in {unit or 'minutes'}, {order}{roads}.")
    sample = minutes[:: 1 + len(minutes) // 100]
    legs = sample[(sample > 0) & np.isfinite(sample)]
    long_leg = LONG_LEG_BY_CLOCK if has_clock_times(jobs) else LONG_LEG
    if not unit and len(legs) and np.median(legs) >= long_leg:
        cause = f"in minutes, a usual leg takes {np.median(legs) / 60:.1f} hours."
        if_so, if_not = Option("matrix_unit", "seconds"), Option("matrix_unit", "minutes")
        report.warn(cause, " If the numbers are seconds, pass ", if_so, "; if not, ", if_not, ".")
