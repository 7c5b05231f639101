"""Presents delimited text, a worksheet or a DataFrame alike, as numbered rows of text cells."""

import csv
import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

from solver.errors import InputError, Source
from solver.files.tables.text import line_error, lines

SPACES = " "
"""The delimiter that stands for any run of white space, as in Solomon's files."""
DELIMITERS = ("\t", ";", ",", "|", SPACES)


MAX_COLUMNS = 16_384


class TooWideError(InputError):
    """A line has too many columns. It may only be that the wrong delimiter was tried."""


class Row(NamedTuple):
    """The cells of one row, as text."""

    number: int
    """The row's number as an editor or a spreadsheet shows it."""
    cells: list[str]


class NumberCell(str):
    """A cell that was stored as a number, so that a point in it is certainly a decimal point."""


@dataclass(frozen=True)
class Grid:
    """One view of a source as a table: a text under one delimiter, a worksheet or a DataFrame."""

    source: Source
    rows: Callable[[], Iterator[Row]]
    """A function that yields the rows that are not empty, from the top on each call."""
    delimiter: str | None = None
    """The delimiter at which a text is split, or None if the source is not text."""
    sheet: str | None = None
    """The name of the worksheet, or None if the source is not a workbook."""

    @property
    def row_word(self) -> str:
        """The word by which messages refer to a row of this grid."""
        return "line" if self.delimiter == SPACES else "row"


def text_grids(text: str, source: Source) -> list[Grid]:
    """Return one grid for each delimiter that a text might use. No row is read yet."""
    return [Grid(source, partial(_text_rows, text, source, mark), mark) for mark in DELIMITERS]


def _text_rows(text: str, source: Source, delimiter: str) -> Iterator[Row]:
    """Yield the rows of a text split at a delimiter, and refuse a quotation mark left open."""
    checked = _width_checked_lines(text, source, delimiter)
    if delimiter == SPACES:
        yield from filled_rows(enumerate(map(str.split, checked), start=1))
        return
    ended = False

    def all_lines() -> Iterator[str]:
        """Yield the lines, and record their end. A row that runs on to it has an open quote."""
        nonlocal ended
        yield from checked
        ended = True

    reader = csv.reader(all_lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if ended or any(cell.count("\n") and cell.count(delimiter) > 5 for cell in cells):
                raise csv.Error("a quotation mark is not closed, and swallows the rows below")
            yield from filled_rows([(number, cells)])
            number = reader.line_num + 1
    except csv.Error as error:
        raise line_error(source, number, f"{error}.") from None


def _width_checked_lines(text: str, source: Source, delimiter: str) -> Iterator[str]:
    """Yield a text's lines, and raise `TooWideError` at one that has too many columns."""
    for number, line in enumerate(lines(text), start=1):
        if len(line) > MAX_COLUMNS:
            is_spaced = delimiter == SPACES
            count = len(line.split(None, MAX_COLUMNS)) if is_spaced else line.count(delimiter) + 1
            if count > MAX_COLUMNS:
                cause = f"above the limit of {MAX_COLUMNS:,} columns."
                raise TooWideError(line_error(source, number, cause))
        yield line


def frame_grid(frame: Any, source: Source) -> Grid:
    """Return the grid of a pandas DataFrame, with the header as row 0 and a named index as data."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    return Grid(source, lambda: filled_rows(enumerate([list(frame.columns), *values])))


def filled_rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    """Turn numbered lists of values into rows of text, and skip the rows that are empty."""
    for number, values in numbered:
        cells = [cell_text(value) for value in values]
        if any(cells):
            yield Row(number, cells)


def cell_text(value: Any) -> str:
    """Return a value as the text that a spreadsheet shows, so that ids match between files.

    A number loses a final `.0` and becomes a `NumberCell`, a string that is marked as having been
    a number. A duration becomes `h:mm:ss`, and None becomes empty. The items of a list, a tuple, a
    set or a one-dimensional array are joined by semicolons.
    """
    if isinstance(value, str):
        # Strip zero-width spaces (200b) and byte order marks (feff) from the ends, and turn
        # no-break spaces (a0, and the narrow 202f) into plain ones.
        return value.strip().strip("\u200b\ufeff").replace("\xa0", " ").replace("\u202f", " ")
    if value is None:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return NumberCell(str(value).removesuffix(".0"))
    # Excel gives a time of 24:00 or later as a date in 1900.
    if isinstance(value, dt.datetime) and value.year <= 1900:
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, list | tuple | set | frozenset) or getattr(value, "ndim", 0) == 1:
        return "; ".join(map(str, value))
    return str(value)
