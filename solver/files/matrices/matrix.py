"""Travel times from a routing service: a square table in minutes, or JSON."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from solver.errors import InputError
from solver.files.tables.cells import LARGEST, decimal_mark, parse_time
from solver.files.tables.grid import SPACES, Grid, Row, filled_rows, text_grids
from solver.files.sheets.jobs import Job
from solver.files.tables.text import MEGABYTE, decode, read_bytes
from solver.files.tables.workbook import is_workbook, workbook_grids
from solver.model.problem import MAX_TASKS

MAX_MATRIX_BYTES = 300 * MEGABYTE


def read_matrix(path: Path, jobs: list[Job], decimal: str | None) -> np.ndarray:
    """Rows are origins. They are matched to the jobs by id, or else taken in the sheet's order."""
    grid, minutes_per_unit = _open(path)
    titles, labels = _find_table(grid, jobs)
    rows = islice(grid.rows(), titles, None)
    if labels is None:
        if any(job.row < jobs[0].row for job in jobs):
            raise InputError(
                f"{path}: the depot is not the sheet's first row, so the matrix's order is "
                "unclear. Put the ids in its first row and column, or move the depot to the top."
            )
        times, origins = _read_rows(rows, grid, len(jobs), False, path, decimal)
    else:
        times, origins = _read_rows(rows, grid, len(labels), None, path, decimal)
        picked = _positions(origins or labels, jobs, path), _positions(labels, jobs, path)
        times = times[np.ix_(*picked)]
    times *= minutes_per_unit
    np.fill_diagonal(times, 0)
    return times


def _open(path: Path) -> tuple[Grid, float]:
    content = read_bytes(path, MAX_MATRIX_BYTES)
    if is_workbook(content):
        grids = [grid for grid in workbook_grids(content, path) if next(grid.rows(), None)]
        if len(grids) != 1:
            raise InputError(f"{path}: a matrix needs a workbook with just one filled sheet.")
        return grids[0], 1
    text = decode(content, path)
    if text[:100].lstrip().startswith(("{", "[")):
        return _json_grid(text, path)
    last_line = text[-200_000:].strip().replace("\r", "\n").rpartition("\n")[2]
    grids = text_grids(text, str(path))
    return next(g for g in grids if g.delimiter == SPACES or str(g.delimiter) in last_line), 1


def _json_grid(text: str, path: Path) -> tuple[Grid, float]:
    """A list of rows in minutes; or `durations`, in seconds, from OSRM or openrouteservice."""
    try:
        content = json.loads(text)
        rows = content["durations"] if isinstance(content, dict) else content
        if not all(isinstance(row, list) for row in rows):
            raise ValueError("the rows are not lists")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: not a JSON list of rows, or 'durations' ({error}).") from None
    return Grid(lambda: filled_rows(enumerate(rows, 1))), 1 / 60 if rows is not content else 1


def _find_table(grid: Grid, jobs: list[Job]) -> tuple[int, list[str] | None]:
    """How many rows stand above the numbers, and the ids in the last of them, if it has ids."""
    ids = {_label(job.id) for job in jobs}
    top = list(islice(grid.rows(), 5))
    titles = 0
    while titles + 1 < len(top) and 2 * _width(top[titles]) <= _width(top[-1]) > 2:
        titles += 1
    if titles >= len(top):
        return titles, None
    cells = top[titles].cells[: _width(top[titles])]
    # Ids may be numbers, and then only an extra row tells a header from travel times.
    has_words = not all(_is_time(cell) for cell in cells)
    has_ids = len(ids & {_label(cell) for cell in cells}) > len(ids) / 2
    if not has_ids or not (has_words or sum(1 for _ in grid.rows()) - titles > len(jobs)):
        return titles, None
    num_rows = sum(1 for _ in islice(grid.rows(), titles + 1, MAX_TASKS + 10))
    has_corner = not cells[0] or (len(cells) > num_rows and _label(cells[0]) not in ids)
    return titles + 1, cells[1:] if has_corner else cells


def _width(row: Row) -> int:
    return max(column for column, cell in enumerate(row.cells) if cell) + 1


def _is_time(cell: str) -> bool:
    try:
        parse_time(cell, ".", stated=True)
    except ValueError:
        return False
    return True


def _label(text: str) -> str:
    return "depot" if text.casefold() == "depot" else text


def _read_rows(
    rows: Iterator[Row],
    grid: Grid,
    size: int,
    labelled: bool | None,
    path: Path,
    decimal: str | None,
) -> tuple[np.ndarray, list[str]]:
    """The times, and the ids that start the rows. If `labelled` is None, the first row shows it."""
    if size > MAX_TASKS + 1:
        raise InputError(f"{path}: more places than the limit of {MAX_TASKS:,} jobs and a depot.")
    times, origins, count = np.zeros((size, size)), [], 0
    for count, row in enumerate(rows, start=1):
        labelled = _width(row) > size if labelled is None else labelled
        cells = row.cells[labelled : max(_width(row), size + labelled)]
        if len(cells) != size or count > size:
            raise InputError(
                f"{path}, row {row.number}: the matrix must be {size} by {size}, for the depot "
                "and every job. Ids in its first row and column must be those of the sheet."
            )
        origins += row.cells[:labelled]
        times[count - 1] = _read_times(cells, grid, f"{path}, row {row.number}", decimal)
    if count != size:
        raise InputError(f"{path}: the matrix has {count} rows of times, and needs {size}.")
    return times, origins


def _read_times(cells: list[str], grid: Grid, place: str, stated: str | None) -> np.ndarray:
    try:
        times = np.array(cells, dtype=float)
        if stated != "," and times.min() >= 0 and times.max() <= LARGEST:
            return times
    except ValueError:
        pass
    decimal = stated or decimal_mark(cells, "," if grid.delimiter == ";" else ".")
    times = np.zeros(len(cells))
    for column, cell in enumerate(cells):
        try:
            times[column] = parse_time(cell, decimal, bool(stated)).minutes
        except ValueError as error:
            raise InputError(f"{place}, time {column + 1}: {cell[:40]!r} {error}.") from None
    return times


def _positions(labels: list[str], jobs: list[Job], path: Path) -> list[int]:
    position = {_label(label): index for index, label in enumerate(labels)}
    if len(position) < len(labels):
        raise InputError(f"{path}: an id is repeated in the matrix.")
    missing = [job.id for job in jobs if _label(job.id) not in position and not job.faults]
    if missing:
        raise InputError(f"{path}: the matrix has no travel times for {missing[:20]}.")
    return [position.get(_label(job.id), 0) for job in jobs]
