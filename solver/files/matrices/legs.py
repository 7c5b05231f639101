"""A long table: a row for each leg, with from, to and its time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from solver.errors import InputError, Source, file_error
from solver.files.matrices.travel_times import EMPTY, NO_ROAD, UNREADABLE, CellReader, Places, Times
from solver.files.read_report import Account
from solver.files.tables.grid import Grid, Row
from solver.files.tables.times import LENGTH_UNITS, is_time, stated_unit, words_of

LEGS_AT_ONCE = 10_000
_ORIGIN = {"from", "origin", "source", "src", "start", "orig", "input", "i", "von"}
_DESTINATION = {"to", "destination", "target", "dst", "dest", "end", "j", "nach"}
_NOT_AN_ID = {"lat", "lon", "lng", "latitude", "longitude", "x", "y", "time"}
_TIME = {"time", "duration", "travel", "traveltime"}
_LENGTH = LENGTH_UNITS | {"distance", "dist", "length"}


def read_pairs(grid: Grid, reader: CellReader) -> Times | None:
    """None if the grid is no such table."""
    for count, row in enumerate(islice(grid.rows(), 5), start=1):
        if columns := _columns(row, reader.places, grid.source):
            unit = stated_unit(row.cells[columns[2]])
            legs = islice(grid.rows(), count, None)
            reader = replace(reader, unit=unit or reader.unit)
            minutes = _read(legs, columns, reader)
            return Times(minutes, "a table of legs", unit, is_in_order=True)
    top = list(islice(grid.rows(), 4))
    is_bare = len(top) > 2 and all(_is_leg(row.cells, reader.places) for row in top)
    if not is_bare or (len(top) == 3 and is_time(top[0].cells[0])):
        return None
    return Times(_read(grid.rows(), (0, 1, 2), reader), "a table of legs", is_in_order=True)


def _is_leg(cells: list[str], places: Places) -> bool:
    return len(cells) == 3 and None not in map(places.find, cells[:2]) and is_time(cells[2])


def _columns(header: Row, places: Places, source: Source) -> tuple[int, int, int] | None:
    headers = header.cells
    if len(headers) > 50:
        return None
    words = [
        set() if places.find(each) is not None else set(words_of(each[:100])) for each in headers
    ]
    origins = [at for at, own in enumerate(words) if own & _ORIGIN and not own & _NOT_AN_ID]
    ends = [at for at, own in enumerate(words) if own & _DESTINATION and not own & _NOT_AN_ID]
    if not origins or not ends or origins[0] == ends[0]:
        return None
    rest = [at for at, own in enumerate(words) if own and at not in origins + ends]
    rest = [at for at in rest if not words[at] & _LENGTH]
    timed = [at for at in rest if words[at] & _TIME or stated_unit(headers[at])] or rest
    if len(timed) != 1:
        cause = f"of {headers}, no one column is clearly the travel time."
        remedy = "Call it 'minutes' or 'seconds', and delete any other column of times."
        raise InputError(file_error(source, f"{cause} {remedy}"), row=header.number, field="time")
    return origins[0], ends[0], timed[0]


def _read(rows: Iterator[Row], columns: tuple[int, int, int], reader: CellReader) -> np.ndarray:
    places, account = reader.places, reader.account
    minutes, seen = np.full((len(places.names),) * 2, EMPTY), set[int]()
    while some := list(islice(rows, LEGS_AT_ONCE)):
        legs = [[row.cells[at] if at < len(row.cells) else "" for at in columns] for row in some]
        cells = [leg[2] for leg in legs]
        for row, leg, time in zip(some, legs, reader.minutes(cells).tolist(), strict=True):
            origin, destination = places.find(leg[0]), places.find(leg[1])
            seen.update(end for end in (origin, destination) if end is not None)
            if origin is None or destination is None or origin == destination:
                continue
            time = NO_ROAD if math.isnan(time) else time
            earlier = minutes[origin, destination]
            if time == UNREADABLE:
                cause = reader.fault(leg[2], cells)
                raise file_error(account.source, cause, ".", row=row.number, field="time")
            if not math.isnan(earlier) and earlier != time:
                cause = "an earlier row gives another time."
                raise file_error(account.source, cause, row=row.number, field="time")
            minutes[origin, destination] = time
    places.require(seen, account.source)
    return _completed(minutes, places, account)


def _completed(minutes: np.ndarray, places: Places, account: Account) -> np.ndarray:
    is_given = ~np.isnan(minutes)
    if not (is_given & is_given.T).any():
        account.say("Each leg is listed one way, so it is taken to hold both ways.")
        minutes = np.fmin(minutes, minutes.T)
    np.fill_diagonal(minutes, 0)
    if len(unlisted := np.argwhere(np.isnan(minutes))):
        origin, destination = (places.names[end] for end in unlisted[0])
        account.doubt(
            f"{len(unlisted):,} legs are not listed, such as {origin!r} to {destination!r}, so no "
            "plan uses them. Add those that have a road."
        )
    return np.where(np.isnan(minutes), NO_ROAD, minutes)
