"""Reads a table of best known costs: instance, k, draw and cost."""

from pathlib import Path

from solver.errors import InputError
from solver.files.tables.grid import Grid, Row
from solver.files.tables.numbers import decimal_mark, parse_number
from solver.files.tables.opening import find_table, open_file

COLUMNS = ("instance", "k", "draw", "cost")

ProblemKey = tuple[str, int, int | None]
"""The instance's name in lower case, k, and the draw, which is None where no skills are drawn."""


def read_best_known(path: Path) -> dict[ProblemKey, float]:
    table = find_table(open_file(path).grids, lambda cells: cells >= set(COLUMNS))
    if table is None:
        raise InputError(
            f"{path}: best_known must be a table with the columns {', '.join(COLUMNS)}."
        )
    return _costs(*table, path)


def _costs(grid: Grid, header: Row, rows: list[Row], path: Path) -> dict[ProblemKey, float]:
    names = [cell.casefold() for cell in header.cells]
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path}: two columns are called {twice[0]}. Delete one.")
    if not rows:
        raise InputError(f"{path}: there are no rows under the header.")
    records = [dict.fromkeys(COLUMNS, "") | dict(zip(names, r.cells, strict=False)) for r in rows]
    decimal = decimal_mark([r["cost"] for r in records], "," if grid.delimiter == ";" else ".")
    costs: dict[ProblemKey, float] = {}
    for row, record in zip(rows, records, strict=True):
        try:
            if any(row.cells[len(names) :]):
                raise ValueError("it has more cells than the header")
            key, cost = _entry(record, decimal)
            if costs.setdefault(key, cost) != cost:
                raise ValueError(f"an earlier row gives this problem the cost {costs[key]:.12g}")
        except ValueError as error:
            raise InputError(f"{path}, {grid.row_word} {row.number}: {error}.") from None
    return costs


def _entry(record: dict[str, str], decimal: str | None) -> tuple[ProblemKey, float]:
    if not record["instance"]:
        raise ValueError("it names no instance")
    k, draw = (_whole(name, record[name]) for name in ("k", "draw"))
    try:
        cost = parse_number(record["cost"], decimal)
    except ValueError as error:
        raise ValueError(f"the cost {record['cost']!r} {str(error).partition(':')[0]}") from None
    if cost <= 0:
        raise ValueError("the cost must be above 0")
    return (record["instance"].casefold(), k or 0, draw if k else None), cost


def _whole(name: str, cell: str) -> int | None:
    digits = cell.removesuffix(".0").removesuffix(",0")
    if cell and not digits.isdecimal():
        raise ValueError(f"{name} must be a whole number or empty, not {cell!r}")
    return int(digits) if cell else None
