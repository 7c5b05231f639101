"""Instances in the VRPLIB format, through the `vrplib` package."""

import math
import re
from typing import Any

from solver.errors import InputError
from solver.files.tables.cells import LARGEST, Time
from solver.files.sheets.jobs import Job
from solver.files.options import FileOptions
from solver.files.sheets.sheet import Sheet
from solver.files.tables.text import lines
from solver.model.problem import MAX_TASKS, Problem, Site

# Rounding is ours to choose, so every kind of planar distance reads the same.
_DISTANCE_TYPES = ("EUC_2D", "FLOOR_2D", "CEIL_2D", "EXACT_2D", "EXPLICIT")
_SECTIONS = {"node_coord", "demand", "time_window", "service_time", "depot", "edge_weight"}


def is_vrplib(text: str) -> bool:
    return bool(re.search(r"(NODE_COORD|EDGE_WEIGHT)_SECTION", text))


def read_vrplib(text: str, name: str, source: str, options: FileOptions) -> Sheet:
    import numpy as np
    from vrplib.parse import parse_vrplib

    rows = _checked_rows(text, source)
    try:
        data: dict[str, Any] = parse_vrplib("".join(lines(text)), compute_edge_weights=False)
        size = int(data["dimension"])
        if not 0 < size <= MAX_TASKS + 1:
            raise ValueError(f"DIMENSION is {size}; the limit is {MAX_TASKS:,} tasks and a depot")
        if data.get("edge_weight_type", "EUC_2D") not in _DISTANCE_TYPES:
            raise ValueError(f"EDGE_WEIGHT_TYPE must be one of {', '.join(_DISTANCE_TYPES)}")
        if list(data.get("depot", [0])) != [0]:
            raise ValueError("node 1 must be the only depot")

        def section(key: str, default: Any, *shape: int) -> Any:
            values = np.array(data.get(key, default), dtype=float)
            if key in data and values.ndim and values.shape != (size, *shape):
                raise ValueError(f"{key.upper()}_SECTION does not have DIMENSION = {size} rows")
            return np.broadcast_to(values, (size, *shape))

        jobs = [
            Job(row, str(node), x, y, Time(opens), Time(closes), service, demand)
            for node, (row, (x, y), (opens, closes), service, demand) in enumerate(
                zip(
                    rows or [1] * size,
                    section("node_coord", math.nan, 2).tolist(),
                    section("time_window", (0, math.inf), 2).tolist(),
                    section("service_time", 0).tolist(),
                    section("demand", 0).tolist(),
                    strict=True,
                )
            )
        ]
        matrix = section("edge_weight", 0, size).copy() if "edge_weight" in data else None
        capacity = float(data.get("capacity", math.inf))
    except (ValueError, RuntimeError, KeyError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"{source}: not a VRPLIB file that can be read: {error}.") from None
    if matrix is not None:
        np.fill_diagonal(matrix, 0)
    jobs[0].service = jobs[0].demand = 0
    sites = tuple(Site(j.id, j.x, j.y, *j.window, j.service, 0, j.demand) for j in jobs)
    matrix = matrix if options.matrix is None else options.travel_times(jobs)
    return Sheet(Problem(name, sites, capacity=capacity, matrix=matrix), jobs, "line")


def _checked_rows(text: str, source: str) -> list[int]:
    """The lines of the nodes' windows, or coordinates; and the checks that `vrplib` leaves out."""
    section, rows = "", dict[str, list[int]]()
    for number, line in enumerate(lines(text), start=1):
        words, place = line.split(), f"{source}, line {number}"
        if not words or words[0].startswith("#"):
            continue
        if words[0] == "EOF":
            break
        if "_SECTION" in words[0]:
            section = words[0].partition("_SECTION")[0].lower()
            if section not in _SECTIONS | {"display_data"}:
                raise InputError(f"{place}: {words[0]!r} is not part of this problem. Remove it.")
        elif section:
            rows.setdefault(section, []).append(number)
            _check_line(words, section, len(rows[section]), place)
    return rows.get("time_window") or rows.get("node_coord", [])


def _check_line(words: list[str], section: str, node: int, place: str) -> None:
    lowest = -LARGEST if section in ("node_coord", "display_data", "depot") else 0
    for word in words:
        if not re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", word):
            raise InputError(f"{place}: {word[:40]!r} is not a number.")
        if not lowest <= float(word) <= LARGEST:
            raise InputError(f"{place}: {word[:40]} is out of range.")
    if section not in ("depot", "edge_weight"):
        width = 2 if section in ("demand", "service_time") else 3
        if float(words[0]) != node or len(words) != width:
            raise InputError(f"{place}: expected node {node} and {width - 1} values.")
