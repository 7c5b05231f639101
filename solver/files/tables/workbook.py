"""The worksheets of an xlsx file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.files.tables.cells import NO_VALUE
from solver.files.tables.grid import Grid, Row, filled_rows
from solver.files.tables.text import MEGABYTE

MAX_UNPACKED_BYTES = 50 * MEGABYTE


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def workbook_grids(content: bytes, path: Path) -> list[Grid]:
    import openpyxl

    with _reading(path):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // MEGABYTE
            raise InputError(f"{path}: unpacked, the file is above the limit of {limit} MB.")
        values = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        return [
            Grid(partial(_rows, sheet, archive, path), sheet=sheet.title)
            for sheet in values.worksheets
        ]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise InputError(f"{path}: not a readable xlsx file ({error}). Save it again.") from None


def _rows(sheet: Any, archive: zipfile.ZipFile, path: Path) -> Iterator[Row]:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    with _reading(path):
        # openpyxl's streaming mode shows both of these as empty cells, which have a meaning here.
        xml = archive.read(sheet._worksheet_path).decode("utf-8", "replace")
        uncalculated = set(map(coordinate_to_tuple, re.findall(_UNCALCULATED, xml)))
        merged: list[Any] = [range_boundaries(cells) for cells in re.findall(_MERGED, xml)]
        sheet.reset_dimensions()
        rows = (
            [NO_VALUE if (row, column) in uncalculated else v for column, v in enumerate(values, 1)]
            for row, values in enumerate(sheet.iter_rows(values_only=True), 1)
        )
        yield from filled_rows(_spread_down(rows, merged))


_UNCALCULATED = r'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
_MERGED = r'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"'


def _spread_down(rows: Iterator[Any], merged: list[Any]) -> Iterator[tuple[int, list[Any]]]:
    """Number the rows, and repeat a cell that is merged downwards in each of its rows."""
    starts: dict[int, list[tuple[int, int]]] = {}
    for column, top, _, bottom in merged:
        starts.setdefault(top, []).append((column - 1, bottom))
    carried: dict[int, tuple[int, Any]] = {}
    for number, row in enumerate(rows, start=1):
        values = list(row)
        for column, (bottom, value) in carried.items():
            if number <= bottom and any(cell is not None for cell in row):
                values += [None] * (column + 1 - len(values))
                values[column] = value
        for column, bottom in starts.get(number, []):
            carried[column] = bottom, values[column] if column < len(values) else None
        yield number, values
