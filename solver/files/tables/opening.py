"""From a path to the tables that its file may hold. Every reader of a user's file starts here."""

from collections.abc import Callable, Iterable
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

from solver.files.tables.grid import Grid, Row, text_grids
from solver.files.tables.text import MAX_FILE_BYTES, decode, read_bytes, refuse_markup
from solver.files.tables.workbook import is_workbook, workbook_grids


class OpenedFile(NamedTuple):
    grids: list[Grid]
    """A workbook's sheets, or a text under each delimiter."""
    text: str | None
    """None for a workbook."""


class Table(NamedTuple):
    grid: Grid
    header: Row
    rows: list[Row]


def open_file(path: Path, limit: int = MAX_FILE_BYTES) -> OpenedFile:
    content = read_bytes(path, limit)
    if is_workbook(content):
        return OpenedFile(workbook_grids(content, path), None)
    text = decode(content, path)
    refuse_markup(text, path)
    return OpenedFile(text_grids(text, path), text)


def find_table(grids: Iterable[Grid], is_header: Callable[[set[str]], bool]) -> Table | None:
    """The first that has a header. `is_header` sees a row's cells in lower case."""

    def is_above_header(row: Row) -> bool:
        return not is_header({cell.casefold() for cell in row.cells})

    for grid in grids:
        try:
            header, *rows = dropwhile(is_above_header, grid.rows())
        except ValueError:  # no header this way, or the wrong delimiter
            continue
        return Table(grid, header, rows)
    return None
