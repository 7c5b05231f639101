"""Reads a plan that was edited by hand or made by another tool, from CSV, xlsx, JSON or `.sol`.

Each format is turned into a list of task numbers for each route, which the checker then prices. The
`.sol` format is VRPLIB's, with lines such as `Route #1: 4 2 7`.
"""

import json
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from solver.common.escaping import csv_text
from solver.errors import InputError, file_error
from solver.files.tables.grid import Grid, cell_text
from solver.files.tables.opening import find_table, open_file
from solver.files.tables.text import line_error, lines
from solver.model.checker import TaskLists, check
from solver.model.plan import Plan
from solver.model.problem import Problem

_ROUTE_HEADERS = ("technician", "route", "vehicle")
_ORDER_HEADERS = ("stop", "sequence", "order")


def read_plan(problem: Problem, path: str | os.PathLike[str]) -> Plan:
    """Read a plan from a file, and check and price it.

    Args:
        problem: The problem that the plan is for.
        path: A JSON file, a VRPLIB `.sol` file, or a table (CSV or xlsx) that has a row for each
            stop and the columns `technician` and `id`.

    Returns:
        The plan. If it breaks any rules, its `faults` list them.

    Raises:
        InputError: If the file cannot be read as a plan.
    """
    path = Path(path)
    grids, text = open_file(path)
    if text and text.lstrip().startswith(("{", "[")):
        return check(problem, _from_json(problem, text, path))
    if text and re.search(r"(?im)^\s*route\s*#?\d+\s*:|\A\s*cost\b", text):
        return check(problem, _from_sol(problem, text, path))
    return check(problem, _from_table(problem, grids, path))


def _by_technician(
    problem: Problem, names: list[str], routes: list[list[Any]], path: Path
) -> TaskLists:
    """Return the routes by technician, with each name spelled as the crew spells it.

    With no crew, the names serve only to tell routes apart, and a plain list is returned.
    """
    if problem.crew is None:
        return routes
    ids = [member.id for member in problem.crew]
    known = {spell(name): name for spell in (csv_text, str.casefold, str) for name in ids}
    names = [known.get(name) or known.get(name.casefold(), name) for name in names]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        cause = f"{repeated[0]!r} has two routes. Spell each name in one way."
        raise file_error(path, cause, field="technician")
    return dict(zip(names, routes, strict=True))


def _task_numbers(problem: Problem, routes: list[list[str]]) -> list[list[Any]]:
    """Turn routes of job ids into task numbers. An unknown id is kept for the checker to report."""
    numbers = {csv_text(site.id): task for task, site in enumerate(problem.sites)}
    numbers |= {site.id: task for task, site in enumerate(problem.sites)}
    return [_without_depot([numbers.get(name, name) for name in route]) for route in routes]


def _without_depot(route: list[Any]) -> list[Any]:
    """Remove the depot, task 0, from the start and the end of a route."""
    route = route[1:] if route[:1] == [0] else route
    return route[:-1] if route[-1:] == [0] else route


def _from_sol(problem: Problem, text: str, path: Path) -> list[list[int]]:
    """Read the routes of a `.sol` file. With a crew, `Route #k` is the kth technician's."""
    routes: list[list[int]] = []
    for number, line in enumerate(lines(text), start=1):
        if line.strip().lower().startswith("route"):
            match = re.fullmatch(r"([^:]*):((\s+\d{1,9}\b)*)\s*", line.replace(":", ": ", 1))
            if not match:
                raise line_error(path, number, "expected 'Route #1:' and task numbers.")
            if problem.crew is not None:
                k = re.search(r"\b\d{1,4}\b", match[1])
                if not k or int(k[0]) <= len(routes):
                    raise line_error(path, number, "number the routes upwards, from 1.")
                routes += [[]] * (int(k[0]) - 1 - len(routes))
            nodes = (max(0, int(node) + 1 - problem.first_node) for node in match[2].split())
            routes.append(_without_depot(list(nodes)))
    return routes


def _from_json(problem: Problem, text: str, path: Path) -> TaskLists:
    """Read the routes of a JSON plan, each a list of tasks or an object with `tasks` or `ids`."""
    try:
        content = json.loads(text)
        routes = content["routes"] if isinstance(content, dict) else content
        routes = [route if isinstance(route, dict) else {"tasks": route} for route in routes]
        task_lists = [_task_lists(problem, route) for route in routes]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        message = f"{path}: expected JSON 'routes' with 'tasks' or 'ids' ({error})."
        raise InputError(message, file=path, row=getattr(error, "lineno", None)) from None
    for number, versions in enumerate(task_lists, start=1):
        if versions[0] != versions[-1]:
            raise file_error(path, f"in route {number}, 'tasks' and 'ids' differ. Delete one.")
    tasks, names = [versions[0] for versions in task_lists], [r.get("technician") for r in routes]
    if None not in names:
        return _by_technician(problem, list(map(cell_text, names)), tasks, path)
    if problem.crew and any(names):
        raise file_error(path, "give every route its 'technician', or none.", field="technician")
    return tasks


def _task_lists(problem: Problem, route: dict[str, Any]) -> list[list[Any]]:
    """Return a JSON route's tasks as its `tasks` give them, as its `ids` do, or as both do."""
    task_lists = []
    if "tasks" in route:
        task_lists.append(_without_depot([_as_task_number(task) for task in route["tasks"]]))
    if "ids" in route or not task_lists:
        task_lists += _task_numbers(problem, [[cell_text(name) for name in route["ids"]]])
    return task_lists


def _as_task_number(task: Any) -> Any:
    """Return a task as an integer if it is one. Other tools write task 3 as `3.0` or `"3"`."""
    text = cell_text(task)
    return int(text) if text.isdecimal() else task


def _from_table(problem: Problem, grids: list[Grid], path: Path) -> TaskLists:
    """Read the routes of a table, in which a technician's rows from top to bottom are a route.

    With a given crew, a row with no technician is a job that is not served.
    """
    table = find_table(grids, lambda cells: "id" in cells and not cells.isdisjoint(_ROUTE_HEADERS))
    if table is None:
        raise file_error(path, "a plan must be JSON, a .sol file, or a table of technician and id.")
    headers = [cell.casefold() for cell in table.header.cells]
    route_header = next(name for name in _ROUTE_HEADERS if name in headers)
    routes: dict[str, list[str]] = {}
    last_stop: dict[str, int] = {}
    for row in table.rows:
        cells = dict(zip(headers, row.cells, strict=False))
        technician, job = cells.get(route_header), cells.get("id")
        if problem.crew and job and not technician:
            continue
        if not technician or not job:
            empty = "id" if technician else route_header
            cause = f"needs a {route_header} and an id."
            raise file_error(path, cause, row=row.number, field=empty)
        routes.setdefault(technician, []).append(job)
        stop_header = next((name for name in _ORDER_HEADERS if name in cells), "stop")
        stop = cells.get(stop_header, "")
        if stop.isdecimal():
            if int(stop) < last_stop.get(technician, 0):
                cause = "the stop numbers and the rows are in different orders."
                remedy = "Sort the rows, or delete the column of stop numbers."
                raise file_error(path, f"{cause} {remedy}", row=row.number, field=stop_header)
            last_stop[technician] = int(stop)
    tasks = _task_numbers(problem, list(routes.values()))
    return _by_technician(problem, list(routes), tasks, path)
