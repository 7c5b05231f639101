"""Rows of text cells, from delimited text, a workbook or a DataFrame."""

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
DELIMITERS = ("\t", ";", ",", "|", SPACES)


MAX_COLUMNS = 16_384


class TooWideError(InputError):
    """Under this delimiter, which may be the wrong one."""


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet shows it."""
    cells: list[str]


class NumberCell(str):
    """A cell that was stored as a number, so its decimal point is beyond doubt."""


@dataclass(frozen=True)
class Grid:
    """One way to see a source as a table: a text under one delimiter, or one worksheet."""

    source: Source
    rows: Callable[[], Iterator[Row]]
    """Reads the rows that are not empty, afresh on each call."""
    delimiter: str | None = None
    sheet: str | None = None

    @property
    def row_word(self) -> str:
        return "line" if self.delimiter == SPACES else "row"


def text_grids(text: str, source: Source) -> list[Grid]:
    return [Grid(source, partial(_text_rows, text, source, mark), mark) for mark in DELIMITERS]


def _text_rows(text: str, source: Source, delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        yield from filled_rows(
            enumerate(map(str.split, _width_checked_lines(text, source, delimiter)), start=1)
        )
        return
    ended = False

    def all_lines() -> Iterator[str]:
        nonlocal ended
        yield from _width_checked_lines(text, source, delimiter)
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
    for number, line in enumerate(lines(text), start=1):
        if len(line) > MAX_COLUMNS:
            is_spaced = delimiter == SPACES
            count = len(line.split(None, MAX_COLUMNS)) if is_spaced else line.count(delimiter) + 1
            if count > MAX_COLUMNS:
                cause = f"above the limit of {MAX_COLUMNS:,} columns."
                raise TooWideError(line_error(source, number, cause))
        yield line


def frame_grid(frame: Any, source: Source) -> Grid:
    """A pandas DataFrame, with its rows numbered from 1."""
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    return Grid(source, lambda: filled_rows(enumerate([list(frame.columns), *values])))


def filled_rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    for number, values in numbered:
        cells = [cell_text(value) for value in values]
        if any(cells):
            yield Row(number, cells)


def cell_text(value: Any) -> str:
    """A value as it looks, so that an id matches itself in another file."""
    if isinstance(value, str):
        return value.strip().strip("\u200b\ufeff").replace("\xa0", " ").replace("\u202f", " ")
    if value is None:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        return NumberCell(str(value).removesuffix(".0"))
    if isinstance(value, dt.datetime) and value.year <= 1900:  # Excel's times from 24:00 on
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        sign = "-" if value.days < 0 else ""
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, list | tuple | set | frozenset) or getattr(value, "ndim", 0) == 1:
        return "; ".join(map(str, value))
    return str(value)
