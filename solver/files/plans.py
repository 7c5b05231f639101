"""Reads a plan that was edited by hand or made by another tool: CSV, xlsx, JSON or .sol."""

import json
import os
import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.files.tables.grid import Grid, Row, cell_text, text_grids
from solver.files.tables.text import decode, lines, read_bytes
from solver.files.tables.workbook import is_workbook, workbook_grids
from solver.model.checker import check
from solver.model.plan import Plan
from solver.model.problem import Problem
from solver.plumbing.safety import csv_text

_ROUTE_HEADERS = ("technician", "route", "vehicle")
_ORDER_HEADERS = ("stop", "sequence", "order")


def read_plan(problem: Problem, path: str | os.PathLike[str]) -> Plan:
    """The plan in a file, priced by the checker. Its `faults` list what it breaks."""
    path = Path(path)
    content = read_bytes(path)
    if is_workbook(content):
        return check(problem, _from_table(problem, workbook_grids(content, path), path))
    text = decode(content, path)
    if text.lstrip().startswith(("{", "[")):
        return check(problem, _from_json(problem, text, path))
    if re.search(r"(?im)^\s*route\s*#?\d+\s*:|\A\s*cost\b", text):
        return check(problem, _from_sol(text, path))
    return check(problem, _from_table(problem, text_grids(text, str(path)), path))


def _task_numbers(problem: Problem, routes: list[list[str]]) -> list[list[Any]]:
    """Routes of ids as task numbers. An unknown id stays text, for the checker to report."""
    numbers = {csv_text(site.id): task for task, site in enumerate(problem.sites)}
    numbers |= {site.id: task for task, site in enumerate(problem.sites)}
    return [_without_depot([numbers.get(name, name) for name in route]) for route in routes]


def _without_depot(route: list[Any]) -> list[Any]:
    route = route[1:] if route[:1] == [0] else route
    return route[:-1] if route[-1:] == [0] else route


def _from_sol(text: str, path: Path) -> list[list[int]]:
    routes = []
    for number, line in enumerate(lines(text), start=1):
        if line.strip().lower().startswith("route"):
            listed = re.fullmatch(r"[^:]*:((\s+\d{1,9}\b)*)\s*", line.replace(":", ": ", 1))
            if not listed:
                raise InputError(f"{path}, line {number}: expected 'Route #1:' and task numbers.")
            routes.append(_without_depot([int(task) for task in listed[1].split()]))
    return routes


def _from_json(problem: Problem, text: str, path: Path) -> list[list[Any]]:
    try:
        content = json.loads(text)
        routes = content["routes"] if isinstance(content, dict) else content
        routes = [route if isinstance(route, dict) else {"tasks": route} for route in routes]
        readings = [
            [_without_depot([_whole(task) for task in route["tasks"]])] if "tasks" in route else []
            for route in routes
        ]
        for route, reading in zip(routes, readings, strict=True):
            if "ids" in route or not reading:
                reading += _task_numbers(problem, [[cell_text(name) for name in route["ids"]]])
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f"{path}: expected JSON 'routes' with 'tasks' or 'ids' ({error})."
        ) from None
    for number, reading in enumerate(readings, start=1):
        if reading[0] != reading[-1]:
            raise InputError(f"{path}: in route {number}, 'tasks' and 'ids' differ. Delete one.")
    return [reading[0] for reading in readings]


def _whole(task: Any) -> Any:
    """Other tools write task 3 as 3.0 or "3"."""
    text = cell_text(task)
    return int(text) if text.isdecimal() else task


def _from_table(problem: Problem, grids: list[Grid], path: Path) -> list[list[Any]]:
    """The rows of one technician, from top to bottom, are that technician's route."""

    def is_not_header(row: Row) -> bool:
        headers = {cell.casefold() for cell in row.cells}
        return "id" not in headers or headers.isdisjoint(_ROUTE_HEADERS)

    for grid in grids:
        try:
            header, *rows = dropwhile(is_not_header, grid.rows())
        except ValueError:  # no header this way, or the wrong delimiter
            continue
        return _task_numbers(problem, _id_routes(header, rows, path))
    raise InputError(f"{path}: a plan must be JSON, a .sol file, or a table of technician and id.")


def _id_routes(header: Row, rows: list[Row], path: Path) -> list[list[str]]:
    headers = [cell.casefold() for cell in header.cells]
    route_header = next(name for name in _ROUTE_HEADERS if name in headers)
    routes: dict[str, list[str]] = {}
    last_stop: dict[str, int] = {}
    for row in rows:
        cells = dict(zip(headers, row.cells, strict=False))
        technician, job = cells.get(route_header), cells.get("id")
        if not technician or not job:
            raise InputError(f"{path}, row {row.number}: needs a {route_header} and an id.")
        routes.setdefault(technician, []).append(job)
        stop = next((cells[name] for name in _ORDER_HEADERS if name in cells), "")
        if stop.isdecimal():
            if int(stop) < last_stop.get(technician, 0):
                raise InputError(
                    f"{path}, row {row.number}: the stop numbers and the rows are in different "
                    "orders. Sort the rows, or delete the column of stop numbers."
                )
            last_stop[technician] = int(stop)
    return list(routes.values())
