"""Reads the user's table of best known costs, from which a study's gaps are then measured.

The table has the columns `instance` and `cost`. Where an instance stands for several problems, as
it does with drawn skills, the columns `k` and `draw` tell them apart.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from runner.study.runs import Case
from solver.common.paths import expand_home
from solver.errors import InputError
from solver.files.tables.numbers import decimal_mark, parse_number
from solver.files.tables.opening import find_table, open_file

COLUMNS = ("instance", "k", "draw", "cost")

DrawnCase = tuple[Case, int | None]
"""A case with one draw of its random data, which together fix one problem."""
_Key = tuple[str, int | None, int | None]
"""It holds the instance's name in lower case, k if the table has that column, and any draw."""


class NotUsableError(Exception):
    """A kind of reference does not cover this study. The message tells the user why."""


def best_known_costs(
    path: str, problems: Sequence[DrawnCase], file_names: Mapping[Case, str], above: float
) -> list[float]:
    """Return each problem's cost in the table, which may name an instance by its file.

    Raises:
        InputError: The table is malformed, or has a cost that is not above `above`.
        NotUsableError: It does not give each problem a cost of its own.
    """
    known = _read_table(expand_home(path), above)
    has_k = any(k is not None for _, k, _ in known)
    keys = [_keys(case, draw, file_names.get(case, ""), has_k) for case, draw in problems]
    distinct = {
        (own[0], case.digest, draw) for own, (case, draw) in zip(keys, problems, strict=True)
    }
    if len({key for key, _, _ in distinct}) < len(distinct):
        has_draws = not has_k and any(draw is not None for _, draw in problems)
        remedy = " Give the table the columns k and draw." if has_draws else ""
        raise NotUsableError(
            f"best_known is not used: the study has an instance under several rules.{remedy}"
        )
    found = [next((known[key] for key in own if key in known), None) for own in keys]
    if lacking := [each for each, cost in zip(problems, found, strict=True) if cost is None]:
        case, draw = lacking[0]
        raise NotUsableError(
            f"best_known is not used: it lacks {len(lacking):,} of the study's {len(problems):,} "
            f"problems, such as {case.label}{'' if draw is None else f', draw={draw}'}."
        )
    return [cost for cost in found if cost is not None]


def _keys(case: Case, draw: int | None, file_name: str, has_k: bool) -> list[_Key]:
    """Return the keys under which a table may list a problem. No draw may be written as draw 0."""
    names = [case.name.casefold(), file_name.casefold()]
    if not has_k:
        return [(name, None, None) for name in names]
    draws = [None, 0] if draw is None else [draw]
    return [(name, case.columns.get("k", 0), each) for name in names for each in draws]


def _read_table(path: Path, above: float) -> dict[_Key, float]:
    """Return the costs in a table, and refuse a bad row."""
    table = find_table(open_file(path).grids, lambda cells: cells >= {"instance", "cost"})
    if table is None:
        raise InputError(
            f"{path}: best_known must be a table with the columns instance and cost, or with the "
            f"columns {', '.join(COLUMNS)}."
        )
    grid, header, rows = table
    names = [cell.casefold() for cell in header.cells]
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise InputError(f"{path}: two columns are called {twice[0]}. Delete one.")
    if ("k" in names) != ("draw" in names):
        raise InputError(f"{path}: the columns k and draw go together. Give both, or neither.")
    if not rows:
        raise InputError(f"{path}: there are no rows under the header.")
    records = [dict.fromkeys(COLUMNS, "") | dict(zip(names, r.cells, strict=False)) for r in rows]
    decimal = decimal_mark([r["cost"] for r in records], "," if grid.delimiter == ";" else ".")
    costs: dict[_Key, float] = {}
    for row, record in zip(rows, records, strict=True):
        try:
            if any(row.cells[len(names) :]):
                raise ValueError("it has more cells than the header")
            key, cost = _parse_row(record, decimal, "k" in names)
            if cost <= above:
                raise ValueError(f"the cost must be above {above:g}")
            if costs.setdefault(key, cost) != cost:
                raise ValueError(f"an earlier row gives this problem the cost {costs[key]:.12g}")
        except ValueError as error:
            raise InputError(f"{path}, {grid.row_word} {row.number}: {error}.") from None
    return costs


def _parse_row(record: dict[str, str], decimal: str | None, has_k: bool) -> tuple[_Key, float]:
    """Return the problem that a row of the table names, and its cost."""
    if not record["instance"]:
        raise ValueError("it names no instance")
    k, draw = (_whole_number(name, record[name]) for name in ("k", "draw"))
    try:
        cost = parse_number(record["cost"], decimal)
    except ValueError as error:
        raise ValueError(f"the cost {record['cost']!r} {str(error).partition(':')[0]}") from None
    return (record["instance"].casefold(), (k or 0) if has_k else None, draw if k else None), cost


def _whole_number(name: str, cell: str) -> int | None:
    """Parse a cell that holds a whole number, or return None if it is empty."""
    digits = cell.removesuffix(".0").removesuffix(",0")
    if cell and not digits.isdecimal():
        raise ValueError(f"{name} must be a whole number or empty, not {cell!r}")
    return int(digits) if cell else None
