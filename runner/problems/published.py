"""Reads the user's table of figures from the literature, which the key `published` names.

A row holds what one method achieved on one instance: its `best` and `mean` result, and its
`seconds`. Any of those three may be left empty, or left out.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from runner.study.runs import Case
from solver.common.paths import expand_home
from solver.errors import InputError
from solver.files.tables.numbers import BLANKS, decimal_mark, parse_number
from solver.files.tables.opening import find_table, open_file

FIGURES = ("best", "mean", "seconds")
COLUMNS = ("instance", "method", *FIGURES)
_NO_FIGURE = {*BLANKS, "na", "nan"}

Figures = dict[str, float | None]
_Key = tuple[str, str]
"""It holds the instance's name in lower case, and the method's name."""


def published_figures(
    path: str, file_names: Mapping[Case, str]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the table's rows for a study's instances, and any warnings for the user.

    `file_names` has each case of the study, with the name of its file, by which the table may
    also name it. Each returned row has all of `COLUMNS`, and names its instance as the study does.
    Raise `InputError` if the table is malformed.
    """
    table = _read_table(expand_home(path))
    names = {case.name: file_name for case, file_name in file_names.items()}
    if len(names) < len(file_names):
        return [], [
            "warning: published is not used: the study has an instance under several rules."
        ]
    rows = []
    for method in dict.fromkeys(method for _, method in table):
        for name, file_name in names.items():
            figures = table.get(
                (name.casefold(), method), table.get((file_name.casefold(), method))
            )
            if figures and any(figure is not None for figure in figures.values()):
                rows.append({"instance": name, "method": method} | figures)
    if not rows:
        return [], [
            "warning: published is not used: it has no figure for any of the study's instances, "
            f"such as {next(iter(names))}."
        ]
    return rows, []


def _read_table(path: Path) -> dict[_Key, Figures]:
    """Return the figures in a table, and refuse a bad row."""
    table = find_table(
        open_file(path).grids,
        lambda cells: cells >= {"instance", "method"} and not cells.isdisjoint(FIGURES),
    )
    if table is None:
        raise InputError(
            f"{path}: published must be a table with the columns {', '.join(COLUMNS)}."
        )
    grid, header, rows = table
    names = [cell.casefold() for cell in header.cells]
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path}: two columns are called {twice[0]}. Delete one.")
    unknown = [name for name in names if name and name not in COLUMNS]
    if unknown and (lacking := [name for name in FIGURES if name not in names]):
        raise InputError(
            f"{path}: there is a column {unknown[0]!r}, and none called {lacking[0]}. Rename it, "
            f"or add an empty column {lacking[0]}."
        )
    if not rows:
        raise InputError(f"{path}: there are no rows under the header.")
    records = [dict.fromkeys(COLUMNS, "") | dict(zip(names, r.cells, strict=False)) for r in rows]
    cells = [record[name] for record in records for name in FIGURES]
    decimal = decimal_mark(cells, "," if grid.delimiter == ";" else ".")
    found: dict[_Key, Figures] = {}
    for row, record in zip(rows, records, strict=True):
        try:
            if any(row.cells[len(names) :]):
                raise ValueError("it has more cells than the header")
            key, figures = _parse_row(record, decimal)
            if found.setdefault(key, figures) != figures:
                raise ValueError(f"an earlier row gives {key[1]} other figures on this instance")
        except ValueError as error:
            raise InputError(f"{path}, {grid.row_word} {row.number}: {error}.") from None
    return found


def _parse_row(record: dict[str, str], decimal: str | None) -> tuple[_Key, Figures]:
    """Return the instance and the method that a row of the table names, and its figures."""
    for name in ("instance", "method"):
        if not record[name]:
            raise ValueError(f"it names no {name}")
    figures: Figures = {}
    for name in FIGURES:
        cell = record[name]
        try:
            figures[name] = None if cell.casefold() in _NO_FIGURE else parse_number(cell, decimal)
        except ValueError as error:
            raise ValueError(f"{cell!r} under {name} {str(error).partition(':')[0]}") from None
    if (figures["seconds"] or 0) < 0:
        raise ValueError("the seconds cannot be below 0")
    return (record["instance"].casefold(), " ".join(record["method"].split())), figures
