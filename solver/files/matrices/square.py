"""Reads travel times from a table with a row and a column for each place, or one triangle of it.

The table may have title rows, a header of ids, and a column of ids. The corner is the header's cell
above that column, and may state the unit.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from solver.errors import file_error
from solver.files.matrices.reader import EMPTY, UNREADABLE, MatrixReader, Places, RawMatrix
from solver.files.tables.grid import Grid, Row
from solver.files.tables.times import LENGTH_UNITS, is_time, stated_unit, words_of
from solver.model.problem import MAX_TASKS

ROWS_SAMPLED = 20
MAX_TITLES = 4


class _MatrixRow(NamedTuple):
    """One row of travel times, with its number in the file."""

    number: int
    minutes: np.ndarray
    cells: list[str]
    """The row's text, which is kept only if a cell is unreadable and may have to be quoted."""


def read_square(grid: Grid, sizes: list[int], reader: MatrixReader) -> RawMatrix:
    """Return the travel times of a square or triangular table.

    A table with no ids must have one of the `sizes`, unless that list is empty.
    """
    top = list(islice(grid.rows(), ROWS_SAMPLED))
    titles = _count_title_rows(top)
    has_ids = titles < len(top) and _is_header(top[titles], grid, titles, reader.places)
    above = [cell for row in top[:titles] for cell in row.cells]
    if has_ids:
        header, sample = _trimmed(top[titles].cells), top[titles + 1 :]
        header, id_column = _find_id_column(header, sample, reader.places)
        above += [] if id_column is None else [header[id_column]]
    unit = next(filter(None, map(stated_unit, [*reversed(above), grid.sheet or ""])), None)
    if not unit and any(LENGTH_UNITS.intersection(words_of(cell[:200])) for cell in above):
        warning = "it seems to hold distances, but is read as travel times. Pass one of times."
        reader.report.warn(warning)
    reader = replace(reader, unit=unit or reader.unit)
    if has_ids:
        rows = islice(grid.rows(), titles + 1, None)
        minutes = _read_with_ids(Row(top[titles].number, header), id_column, rows, reader)
    else:
        minutes = _read_without_ids(grid, titles, sizes, reader)
    return RawMatrix(minutes, "a square table", unit, has_ids=has_ids)


def _trimmed(cells: list[str]) -> list[str]:
    """Return a row's cells without the empty ones at its end."""
    return cells[: max(column for column, cell in enumerate(cells) if cell) + 1]


def _count_title_rows(top: list[Row]) -> int:
    """Count the titles: the first rows that are at most half as wide as the widest.

    The tip of a triangle is narrow too, but starts with a time and has a row one cell wider below.
    """
    widths, titles = [len(_trimmed(row.cells)) for row in top], 0
    most_titles = min(MAX_TITLES, len(top) - 1) if max(widths, default=0) > 2 else 0
    while titles < most_titles and 2 * widths[titles] <= max(widths):
        if widths[titles + 1] == widths[titles] + 1 and is_time(top[titles].cells[0]):
            break
        titles += 1
    return titles


def _is_header(row: Row, grid: Grid, titles: int, places: Places) -> bool:
    """Return whether the row below the titles is a header, which names most of the places."""
    cells = _trimmed(row.cells)
    if len({places.find(cell) for cell in cells} - {None}) <= len(places.names) / 2:
        return False
    # Ids may be numbers, and then only an extra row tells a header from travel times.
    if not all(map(is_time, cells)):
        return True
    return sum(1 for _ in islice(grid.rows(), titles, MAX_TASKS + 10)) > len(places.names)


def _find_id_column(
    header: list[str], sample: list[Row], places: Places
) -> tuple[list[str], int | None]:
    """Return the header, and the column that holds the rows' ids, or None if no column does.

    If the header has no corner cell above that column, an empty one is added.
    """
    keys = [places.key(cell) for cell in header]
    known = set(keys)

    def row_ids(column: int) -> set[str]:
        """Return a column's sampled cells if they are the rows' ids, which occur in the header.

        Times can equal ids that are numbers. So a column with repeats counts only if it is not
        headed by a number either. Its repeated id is then refused later.
        """
        ids = [places.key(row.cells[column]) for row in sample if column < len(row.cells)]
        are_distinct = len(set(ids)) == len(sample)
        is_corner = not re.fullmatch(r"[\d.]+", header[column])
        are_mostly_known = 2 * len(known & set(ids)) > len(ids)
        return set(ids) if are_mostly_known and (are_distinct or is_corner) else set()

    is_wider = any(len(_trimmed(row.cells)) > len(header) for row in sample)
    if header[0] and keys.count(keys[0]) == 1 and (is_wider or keys[0] in row_ids(0)):
        has_words = not all(is_time(row.cells[0]) for row in sample)
        if is_wider or has_words:
            return ["", *header], 0
    for column, cell in enumerate(header):
        is_place = places.find(cell) is not None and not (column == 0 and keys.count(keys[0]) > 1)
        if not is_place and row_ids(column):
            return header, column
    return header, None


def _read_with_ids(
    header: Row, id_column: int | None, rows: Iterable[Row], reader: MatrixReader
) -> np.ndarray:
    """Return the times of a table that has a header of ids, in the order of the places.

    With no column of ids, the rows are taken to be in the order of the header.
    """
    places, source = reader.places, reader.report.source
    labels = ["" if column == id_column else cell for column, cell in enumerate(header.cells)]
    columns = places.positions_in(labels, [header.number] * len(labels), source)
    ids_in_order = iter([label for label in labels if label])
    lines, origins, ascending = [], [], sorted(columns)
    for row in islice(rows, 2 * MAX_TASKS):
        if len(_trimmed(row.cells)) > len(labels):
            raise file_error(source, "it has more cells than the header.", row=row.number)
        cells = row.cells + [""] * (len(labels) - len(row.cells))
        origin = next(ids_in_order, "") if id_column is None else cells[id_column]
        if places.find(origin) is not None:
            origins.append(origin)
            lines.append(_parse_row(row.number, [cells[at] for at in ascending], reader))
    # A triangle shows only in the file's own order, so the rows are assembled in that order, and
    # are sorted by place afterwards.
    in_file_order = np.argsort(columns)
    by_place = places.positions_in(origins, [line.number for line in lines], source)
    minutes = _assemble([lines[by_place[place]] for place in in_file_order], reader)
    back = np.argsort(in_file_order)
    return minutes[np.ix_(back, back)]


def _parse_row(number: int, cells: list[str], reader: MatrixReader) -> _MatrixRow:
    minutes = reader.minutes(cells)
    return _MatrixRow(number, minutes, cells if (minutes == UNREADABLE).any() else [])


def _read_without_ids(
    grid: Grid, titles: int, sizes: list[int], reader: MatrixReader
) -> np.ndarray:
    """Return the times of a table with no ids, in the file's order.

    The short rows of a triangle are padded, so that each time lies in its own column.
    """
    rows = islice(grid.rows(), titles, titles + MAX_TASKS + 2)
    lines = [_parse_row(row.number, _trimmed(row.cells), reader) for row in rows]
    if len(lines) > MAX_TASKS + 1:
        cause = f"more places than the limit of {MAX_TASKS:,} jobs and a depot."
        raise file_error(grid.source, cause)
    count, widths = len(lines), [len(line.minutes) for line in lines]
    rising = list(range(1, count + 1))
    is_flush_left = count > 1 and widths == rising[::-1]
    is_upper = is_flush_left or (count > 0 and np.isnan(lines[-1].minutes[0]))
    lacks_a_row = count + 1 in sizes and count not in sizes and (is_upper or widths == rising)
    # A triangle with no diagonal has one empty row, which the file does not show.
    size = count + lacks_a_row
    if not count or max(widths) > size or (sizes and size not in sizes):
        wanted = sizes[0] if sizes else count
        cause = f"the matrix must be {wanted} by {wanted}, for the depot and every job."
        remedy = "Ids in its first row and column must be those of the sheet."
        raise file_error(grid.source, f"{cause} {remedy}")
    lines = [_padded(line, size, is_flush_left) for line in lines]
    if lacks_a_row:
        lines.insert(count if is_upper else 0, _MatrixRow(0, np.full(size, EMPTY), []))
    return _assemble(lines, reader)


def _padded(line: _MatrixRow, size: int, in_front: bool) -> _MatrixRow:
    """Fill a row up to `size` with empty cells, at its start or at its end."""
    gap = size - len(line.minutes)
    minutes = np.pad(line.minutes, (gap, 0) if in_front else (0, gap), constant_values=EMPTY)
    cells = [""] * gap + line.cells if in_front else line.cells + [""] * gap
    return _MatrixRow(line.number, minutes, cells if line.cells else [])


def _assemble(lines: list[_MatrixRow], reader: MatrixReader) -> np.ndarray:
    """Stack the rows, mirror a table that fills only one triangle, and refuse any invalid time.

    The rows must be in the order of the columns. The diagonal is set to 0, whatever it held.
    """
    minutes = np.array([times for _, times, _ in lines]).reshape(len(lines), len(lines))
    np.fill_diagonal(minutes, 0)
    below = np.tri(len(minutes), k=-1, dtype=bool)
    for blank in (below, below.T):
        hidden, given = minutes[blank], minutes.T[blank]
        # If no leg had a road in this direction there would be no plan, so that counts as blank.
        is_blank = ~np.isfinite(hidden)
        is_zero = len(minutes) > 2 and not hidden.any() and given.any()
        if len(hidden) and (is_blank.all() or is_zero) and (given >= 0).all():
            note = "The matrix has one triangle, so each time is taken to hold both ways."
            reader.report.note(note)
            minutes[blank] = given
            break
    if len(faulty := np.argwhere(~(minutes >= 0))):
        origin, destination = faulty[0]
        number, _, cells = lines[origin]
        fault = reader.describe_fault(cells[destination] if cells else "", cells)
        item = f"time {destination + 1}"
        raise file_error(reader.report.source, fault, ".", row=number, field="time", item=item)
    return minutes
