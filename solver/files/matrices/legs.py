"""Reads travel times from a table with a row for each leg: its origin, destination and time.

A leg is the trip from one place to another. Rows about places that the problem does not have are
skipped.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from solver.errors import InputError, Source, file_error
from solver.files.matrices.reader import EMPTY, NO_ROAD, UNREADABLE, MatrixReader, Places, RawMatrix
from solver.files.read_report import ReadReport
from solver.files.tables.grid import Grid, Row
from solver.files.tables.times import LENGTH_UNITS, is_time, stated_unit, words_of

BATCH_SIZE = 10_000
"""How many rows are parsed at once."""
_ORIGIN_WORDS = {"from", "origin", "source", "src", "start", "orig", "input", "i", "von"}
_DESTINATION_WORDS = {"to", "destination", "target", "dst", "dest", "end", "j", "nach"}
_NOT_AN_ID = {"lat", "lon", "lng", "latitude", "longitude", "x", "y", "time"}
_TIME_WORDS = {"time", "duration", "travel", "traveltime"}
_LENGTH_WORDS = LENGTH_UNITS | {"distance", "dist", "length"}


Columns = tuple[int, int, int]
"""The positions of the columns of origins, of destinations and of travel times."""


def read_legs(grid: Grid, reader: MatrixReader) -> RawMatrix | None:
    """Return the travel times of a table of legs, or None if the grid is not such a table.

    The table needs either a header in its first five rows, or exactly three columns.
    """
    for count, row in enumerate(islice(grid.rows(), 5), start=1):
        if columns := _find_columns(row, reader.places, grid.source):
            unit = stated_unit(row.cells[columns[2]])
            legs = islice(grid.rows(), count, None)
            reader = replace(reader, unit=unit or reader.unit)
            minutes = _fill_matrix(legs, columns, reader)
            return RawMatrix(minutes, "a table of legs", unit, has_ids=True)
    top = list(islice(grid.rows(), 4))
    is_headerless = len(top) > 2 and all(_is_leg(row.cells, reader.places) for row in top)
    if not is_headerless or (len(top) == 3 and is_time(top[0].cells[0])):
        return None
    minutes = _fill_matrix(grid.rows(), (0, 1, 2), reader)
    return RawMatrix(minutes, "a table of legs", has_ids=True)


def _is_leg(cells: list[str], places: Places) -> bool:
    """Return whether a row consists of two known places and a time."""
    return len(cells) == 3 and None not in map(places.find, cells[:2]) and is_time(cells[2])


def _find_columns(header: Row, places: Places, source: Source) -> Columns | None:
    """Return the columns that a header names, or None if it has no origin and destination.

    Columns of distances are skipped. It is an error if no single column is left for the time.
    """
    headers = header.cells
    if len(headers) > 50:
        return None
    words = [
        set() if places.find(each) is not None else set(words_of(each[:100])) for each in headers
    ]
    origins = [at for at, own in enumerate(words) if own & _ORIGIN_WORDS and not own & _NOT_AN_ID]
    ends = [at for at, own in enumerate(words) if own & _DESTINATION_WORDS and not own & _NOT_AN_ID]
    if not origins or not ends or origins[0] == ends[0]:
        return None
    rest = [at for at, own in enumerate(words) if own and at not in origins + ends]
    rest = [at for at in rest if not words[at] & _LENGTH_WORDS]
    timed = [at for at in rest if words[at] & _TIME_WORDS or stated_unit(headers[at])] or rest
    if len(timed) != 1:
        cause = f"of {headers}, no one column is clearly the travel time."
        remedy = "Call it 'minutes' or 'seconds', and delete any other column of times."
        raise InputError(file_error(source, f"{cause} {remedy}"), row=header.number, field="time")
    return origins[0], ends[0], timed[0]


def _fill_matrix(rows: Iterator[Row], columns: Columns, reader: MatrixReader) -> np.ndarray:
    """Enter each row's leg in a matrix of the places. A leg with an empty time has no road."""
    places, report = reader.places, reader.report
    minutes, seen = np.full((len(places.names),) * 2, EMPTY), set[int]()
    while batch := list(islice(rows, BATCH_SIZE)):
        legs = [[row.cells[at] if at < len(row.cells) else "" for at in columns] for row in batch]
        cells = [leg[2] for leg in legs]
        for row, leg, time in zip(batch, legs, reader.minutes(cells).tolist(), strict=True):
            origin, destination = places.find(leg[0]), places.find(leg[1])
            seen.update(end for end in (origin, destination) if end is not None)
            if origin is None or destination is None or origin == destination:
                continue
            time = NO_ROAD if math.isnan(time) else time
            earlier = minutes[origin, destination]
            if time == UNREADABLE:
                cause = reader.describe_fault(leg[2], cells)
                raise file_error(report.source, cause, ".", row=row.number, field="time")
            if not math.isnan(earlier) and earlier != time:
                cause = "an earlier row gives another time."
                raise file_error(report.source, cause, row=row.number, field="time")
            minutes[origin, destination] = time
    places.require_all(seen, report.source)
    return _complete_matrix(minutes, places, report)


def _complete_matrix(minutes: np.ndarray, places: Places, report: ReadReport) -> np.ndarray:
    """Fill in the legs that the table does not list.

    If no leg is listed in both directions, each is taken to hold both ways. A leg that is still
    missing has no road, and causes a warning.
    """
    is_given = ~np.isnan(minutes)
    if not (is_given & is_given.T).any():
        report.note("Each leg is listed one way, so it is taken to hold both ways.")
        minutes = np.fmin(minutes, minutes.T)
    np.fill_diagonal(minutes, 0)
    if len(unlisted := np.argwhere(np.isnan(minutes))):
        origin, destination = (places.names[end] for end in unlisted[0])
        report.warn(
            f"{len(unlisted):,} legs are not listed, such as {origin!r} to {destination!r}, so no "
            "plan uses them. Add those that have a road."
        )
    return np.where(np.isnan(minutes), NO_ROAD, minutes)
