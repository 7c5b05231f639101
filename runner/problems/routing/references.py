"""Finds the reference costs from which a study's gaps are measured.

They come from the user's `best_known` table, from `.sol` files beside the instances, or from the
optima that we ship. The first kind that covers every problem of the study is used. With none, the
analysis uses the best cost in the study itself.
"""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from runner.problems.routing.cases import Cases
from runner.study.rows import NO_DRAW, Rows
from runner.study.runs import Case
from solver.common.paths import expand_home
from solver.errors import InputError
from solver.files.benchmarks.optima import optima
from solver.files.plans import read_plan
from solver.files.tables.numbers import decimal_mark, parse_number
from solver.files.tables.opening import find_table, open_file
from solver.files.tables.text import decode, read_bytes
from solver.model.problem import Problem

DrawnCase = tuple[Case, int | None]
"""A case with one draw of its skills, which together fix one problem."""


class _NotUsableError(Exception):
    """A kind of reference does not cover this study. The message tells the user why."""


def find_references(rows: Rows, cases: Cases, best_known: str | None) -> dict[str, Any]:
    """Return the `kind` of reference, its `costs`, and `remarks` on the kinds passed over."""
    pairs = dict.fromkeys(zip(rows.array["case"], rows.array["draw"], strict=True))
    problems = [(case, None if draw == NO_DRAW else int(draw)) for case, draw in pairs]
    remarks = []
    sources: dict[str, Callable[[Cases, list[DrawnCase]], list[float]]] = {
        "best_known": partial(_from_best_known, best_known),
        "sol": _from_sol_files,
        "optima": _from_optima,
    }
    for kind, find in sources.items():
        try:
            costs = find(cases, problems)
        except _NotUsableError as reason:
            remarks.append(str(reason))
            continue
        if costs:
            listed = [
                {name: case.columns[name] for name in ("instance", "k")} | {"draw": d, "cost": cost}
                for (case, d), cost in zip(problems, costs, strict=True)
            ]
            return {"kind": kind, "costs": listed, "remarks": remarks}
    return {"kind": "study", "costs": [], "remarks": remarks}


def _from_best_known(path: str | None, cases: Cases, problems: list[DrawnCase]) -> list[float]:
    """Return each problem's cost in the user's table, or nothing if no table is given."""
    if path is None:
        return []
    known = read_best_known(expand_home(path))
    distinct = {(case.name, case.columns["k"], case.digest) for case, _ in problems}
    if len({(name, k) for name, k, _ in distinct}) < len(distinct):
        raise _NotUsableError(
            "best_known is not used: the study has an instance under several rules."
        )
    costs = [_look_up(known, cases, case, draw) for case, draw in problems]
    if lacking := [problem for problem, cost in zip(problems, costs, strict=True) if not cost]:
        case, draw = lacking[0]
        first = case.label
        raise _NotUsableError(
            f"best_known is not used: it lacks {len(lacking):,} of the study's {len(problems):,} "
            f"problems, such as {first}{'' if draw is None else f', draw={draw}'}."
        )
    return costs


def _look_up(known: dict[Any, float], cases: Cases, case: Case, draw: int | None) -> float:
    """Return a problem's cost in the user's table, or 0 if it is not listed.

    The table may give the instance's name or its file's name. Where no skills are drawn, it may
    give the draw as empty or as 0.
    """
    names = [case.name, *(f.name for f in cases.problems[case.source].files)]
    draws = [None, 0] if draw is None else [draw]
    keys = ((name.casefold(), case.columns["k"], each) for name in names[:2] for each in draws)
    return next((known[key] for key in keys if key in known), 0.0)


def _from_optima(cases: Cases, problems: list[DrawnCase]) -> list[float]:
    """Return each problem's cost among the optima that we ship, or nothing if one is lacking."""
    costs = []
    for case, draw in problems:
        known = optima().get(cases.problem(case, draw).digest)
        if known is None:
            return []
        costs.append(known.cost)
    return costs


def _from_sol_files(cases: Cases, problems: list[DrawnCase]) -> list[float]:
    """Return the cost of the plan in each instance's `.sol` file, or nothing if none has one.

    Such files are made with capacity and without skills, so they serve only under those rules.
    """
    if not all(case.columns["capacity"] and not case.columns["k"] for case, _ in problems):
        return []
    solved = [cases.problem(case) for case, _ in problems]
    paths = [problem.files[0].with_suffix(".sol") if problem.files else None for problem in solved]
    found = [path for path in paths if path and path.is_file()]
    if not found:
        return []
    if len(found) < len(paths):
        raise _NotUsableError("The .sol files are not used: not every instance has one.")
    return [_cost_of_sol(problem, path) for problem, path in zip(solved, found, strict=True)]


def _cost_of_sol(problem: Problem, path: Path) -> float:
    """Price a `.sol` file's plan. The cost that it states must agree, or its rules differ."""
    unused = f"The .sol files are not used: {path.name}"
    try:
        plan = read_plan(problem, path)
        stated = re.search(r"(?im)^\s*cost\W*(\d+(?:\.(\d+))?)", decode(read_bytes(path), path))
    except InputError:
        raise _NotUsableError(f"{unused} cannot be read as a plan.") from None
    if not stated:
        raise _NotUsableError(f"{unused} states no cost, so its rounding is unknown.")
    last_digit = max(10.0 ** -len(stated[2] or ""), 1e-6)
    if plan.faults or abs(plan.cost - float(stated[1])) > 0.51 * last_digit:
        here = "is infeasible" if plan.faults else f"costs {plan.cost:.2f}"
        raise _NotUsableError(
            f"{unused} states {stated[1]}, but its plan {here} under this study's rules."
        )
    return plan.cost


COLUMNS = ("instance", "k", "draw", "cost")

ProblemKey = tuple[str, int, int | None]
"""It holds the instance's name in lower case, k, and the draw, or None if no skills are drawn."""


def read_best_known(path: Path) -> dict[ProblemKey, float]:
    """Read a table with the columns instance, k, draw and cost, and refuse a bad row."""
    table = find_table(open_file(path).grids, lambda cells: cells >= set(COLUMNS))
    if table is None:
        raise InputError(
            f"{path}: best_known must be a table with the columns {', '.join(COLUMNS)}."
        )
    grid, header, rows = table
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
            key, cost = _parse_row(record, decimal)
            if costs.setdefault(key, cost) != cost:
                raise ValueError(f"an earlier row gives this problem the cost {costs[key]:.12g}")
        except ValueError as error:
            raise InputError(f"{path}, {grid.row_word} {row.number}: {error}.") from None
    return costs


def _parse_row(record: dict[str, str], decimal: str | None) -> tuple[ProblemKey, float]:
    """Return the problem that a row of the table names, and its cost."""
    if not record["instance"]:
        raise ValueError("it names no instance")
    k, draw = (_whole_number(name, record[name]) for name in ("k", "draw"))
    try:
        cost = parse_number(record["cost"], decimal)
    except ValueError as error:
        raise ValueError(f"the cost {record['cost']!r} {str(error).partition(':')[0]}") from None
    if cost <= 0:
        raise ValueError("the cost must be above 0")
    return (record["instance"].casefold(), k or 0, draw if k else None), cost


def _whole_number(name: str, cell: str) -> int | None:
    """Parse a cell that holds a whole number, or return None if it is empty."""
    digits = cell.removesuffix(".0").removesuffix(",0")
    if cell and not digits.isdecimal():
        raise ValueError(f"{name} must be a whole number or empty, not {cell!r}")
    return int(digits) if cell else None
