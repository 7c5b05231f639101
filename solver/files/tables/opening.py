"""Opens a user's file as the tables that it may hold.

A grid is one way to see a file as a table: one worksheet, or the text split at one delimiter. The
delimiter is not guessed here. The caller tries each grid, and keeps the one that has its headers.
"""

from collections.abc import Callable, Iterable
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from solver.files.tables.grid import Grid, Row, text_grids
from solver.files.tables.text import MAX_FILE_BYTES, decode, read_bytes, refuse_markup
from solver.files.tables.workbook import ZIP_SIGNATURE, workbook_grids


class OpenedFile(NamedTuple):
    """A file's grids, and its text if it has one."""

    grids: list[Grid]
    """One grid for each worksheet of a workbook, or for each possible delimiter of a text."""
    text: str | None
    """The decoded text, or None for a workbook."""


class Table(NamedTuple):
    """A header row, the rows below it, and the grid in which they were found."""

    grid: Grid
    header: Row
    rows: list[Row]


def open_file(path: Path, limit: int = MAX_FILE_BYTES) -> OpenedFile:
    """Open an xlsx or text file of at most `limit` bytes."""
    content = read_bytes(path, limit)
    if content.startswith(ZIP_SIGNATURE):
        return OpenedFile(workbook_grids(content, path), None)
    text = decode(content, path)
    refuse_markup(text, path)
    return OpenedFile(text_grids(text, path), text)


def find_table(grids: Iterable[Grid], is_header: Callable[[set[str]], bool]) -> Table | None:
    """Return the table of the first grid that has a header row, or None if no grid has one.

    `is_header` is given the set of a row's cells, case-folded.
    """

    def is_above_header(row: Row) -> bool:
        return not is_header({cell.casefold() for cell in row.cells})

    for grid in grids:
        try:
            header, *rows = dropwhile(is_above_header, grid.rows())
        except ValueError:
            # This grid has no header, or cannot be read with its delimiter.
            continue
        return Table(grid, header, rows)
    return None
