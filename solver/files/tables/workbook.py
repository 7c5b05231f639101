"""Reads the worksheets of an xlsx file as grids of text cells.

The values come from openpyxl's streaming mode. That mode shows merged cells and uncalculated
formulas as empty, and an empty cell has a meaning of its own here, such as "no time limit". So each
worksheet's XML is also scanned for those two kinds of cell.
"""

import io
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from solver.errors import InputError, file_error
from solver.files.tables.grid import Grid, Row, filled_rows
from solver.files.tables.numbers import UNCALCULATED
from solver.files.tables.text import MEGABYTE, refuse_other_archives

MAX_UNPACKED_BYTES = 50 * MEGABYTE
ZIP_SIGNATURE = b"PK\x03\x04"
"""The first bytes of a ZIP archive, and so of every xlsx file."""

_SpecialCells = tuple[dict[int, list[int]], dict[int, list[tuple[int, int]]]]
"""A worksheet's uncalculated cells and its merged cells, each listed by the number of its row.

An uncalculated cell is given by its column, and a merged one by its column and its bottom row.
Columns count from 0.
"""


def workbook_grids(content: bytes, path: Path) -> list[Grid]:
    """Return a grid for each worksheet. A worksheet is read only when its rows are asked for."""
    import openpyxl

    with _as_input_errors(path):
        archive = zipfile.ZipFile(io.BytesIO(content))
        refuse_other_archives(archive.namelist(), path)
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise file_error(path, f"unpacked, the file is above the limit of {limit} MB.")
        values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        zero_is_no_value, grids = _asks_for_calculation(archive), []
        # The type is Any because openpyxl has no public name for a worksheet's path in the archive.
        sheet: Any
        for sheet in values.worksheets:
            find = partial(_find_special_cells, archive, sheet._worksheet_path, zero_is_no_value)
            rows = partial(_worksheet_rows, sheet, cache(find), path)
            grids.append(Grid(path, rows, sheet=sheet.title))
        return grids


@contextmanager
def _as_input_errors(path: Path) -> Iterator[None]:
    """Turn any failure to read the workbook into an `InputError`, and hide openpyxl's warnings."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns about styles and extensions, which do not matter here.
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        # A damaged archive can fail in any of openpyxl's parsers, with any exception.
        raise file_error(path, f"not a readable xlsx file ({error}). Save it again.") from None


def _worksheet_rows(
    sheet: Any, find_special: Callable[[], _SpecialCells], path: Path
) -> Iterator[Row]:
    """Yield a worksheet's rows, with uncalculated formulas marked.

    The value of a cell that is merged downwards is repeated in each of its rows that is not empty.
    """
    with _as_input_errors(path):
        uncalculated, merged = find_special()
        sheet.reset_dimensions()
        carried: dict[int, tuple[int, Any]] = {}
        for number, row in enumerate(sheet.iter_rows(values_only=True), start=1):
            values = list(row)
            for column in uncalculated.get(number, []):
                _set_cell(values, column, UNCALCULATED)
            is_filled = any(cell is not None for cell in values)
            for column, (bottom, value) in carried.items():
                if is_filled and number <= bottom:
                    _set_cell(values, column, value)
            for column, bottom in merged.get(number, []):
                carried[column] = bottom, values[column] if column < len(values) else None
            yield from filled_rows([(number, values)])


def _set_cell(values: list[Any], column: int, value: Any) -> None:
    """Put a value in a row, which is first made longer if it ends before that column."""
    values += [None] * (column + 1 - len(values))
    values[column] = value


def _find_special_cells(
    archive: zipfile.ZipFile, member: str, zero_is_no_value: bool
) -> _SpecialCells:
    """Scan a worksheet's XML, the archive's `member`, for uncalculated and merged cells."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    uncalculated, merged = defaultdict(list), defaultdict(list)
    row = column = 0
    for event, element in iterparse(archive.open(member), ("start", "end")):
        step = event, element.tag.rpartition("}")[2]
        # A writer may leave out the positions of rows and cells, so they are counted too.
        if step == ("start", "row"):
            row, column = int(element.get("r", row + 1)), 0
        elif step == ("end", "c"):
            column = coordinate_to_tuple(element.get("r"))[1] if element.get("r") else column + 1
            if _is_uncalculated(element, zero_is_no_value):
                uncalculated[row].append(column - 1)
        elif step == ("end", "row"):
            element.clear()
        elif step == ("end", "mergeCell"):
            bounds: Any = range_boundaries(element.get("ref"))
            left, top, _, bottom = bounds
            merged[top].append((left - 1, bottom))
    return uncalculated, merged


def _is_uncalculated(cell: Element, zero_is_no_value: bool) -> bool:
    """Return whether a cell's XML has a formula and no result.

    Some writers store 0 for every formula. If `zero_is_no_value` is set, 0 counts as no result.
    """
    if cell.find("{*}f") is None or cell.find("{*}is") is not None:
        return False
    value = (cell.findtext("{*}v") or "").strip()
    if zero_is_no_value:
        return value in ("", "0")
    # The type "str" with no value is a formula whose result is an empty text.
    return not value and cell.get("t") != "str"


def _asks_for_calculation(archive: zipfile.ZipFile) -> bool:
    """Return whether a workbook is marked to be calculated when it is opened.

    A writer that calculates nothing leaves this mark, and a spreadsheet program removes it.
    """
    books = (name for name in archive.namelist() if name.rpartition("/")[2] == "workbook.xml")
    marks = (fromstring(archive.read(name)).find("{*}calcPr") for name in books)
    return any(mark is not None and mark.get("fullCalcOnLoad") in ("1", "true") for mark in marks)
