"""Instances in the format of VRPLIB and TSPLIB. A rule that we cannot keep is refused."""

import math
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from solver.errors import InputError
from solver.files.account import UNUSED, Account
from solver.files.options import FileOptions
from solver.files.sheets.jobs import Job
from solver.files.sheets.sheet import Sheet, travel_times
from solver.files.tables.numbers import LARGEST, is_sentinel
from solver.files.tables.text import lines
from solver.files.tables.times import Time
from solver.model.problem import MAX_TASKS, Problem, Site

if TYPE_CHECKING:
    import numpy as np

# Rounding is ours to choose, so every kind of planar distance reads the same.
_DISTANCE_TYPES = ("EUC_2D", "FLOOR_2D", "CEIL_2D", "EXACT_2D", "EXPLICIT")
_WIDTHS = {"NODE_COORD": 2, "DISPLAY_DATA": 2, "TIME_WINDOW": 2, "DEMAND": 1, "SERVICE_TIME": 1}
_SECTIONS = (*_WIDTHS, "DEPOT", "EDGE_WEIGHT")
_KNOWN_KEYS = re.compile(
    r"NAME|COMMENT|TYPE|DIMENSION|CAPACITY|VEHICLES|SALESMEN|SERVICE_TIME|EDGE_WEIGHT_(TYPE|FORMAT)"
    r"|(NODE_COORD|DISPLAY_DATA)_TYPE"
)
_RULE_KEYS = re.compile(r"DISTANCE|DURATION|MAX|MIN_|LIMIT|RISK|BREAK|PERIOD|DEMAND_DIMENSION")
_OUR_TYPES = re.compile(r"[AC]*(VRP|TSP)(TW)?")
_OTHER_TYPES = re.compile(r"OVRP|PD|VRPB|MD|SOP|HCP|PVRP|SDVRP|HF|CCVRP|PC")
# TSPLIB's layouts. A triangle by columns is the other triangle by rows.
_LOWER = {"LOWER_ROW": -1, "UPPER_COL": -1, "LOWER_DIAG_ROW": 0, "UPPER_DIAG_COL": 0}
_UPPER = {"UPPER_ROW": 1, "LOWER_COL": 1, "UPPER_DIAG_ROW": 0, "LOWER_DIAG_COL": 0}


@dataclass
class _Parsed:
    keys: dict[str, str] = field(default_factory=dict)
    sections: dict[str, list[float]] = field(default_factory=dict)
    """Their numbers, without those of the nodes."""
    lines: dict[str, list[int]] = field(default_factory=dict)


def is_vrplib(text: str) -> bool:
    return bool(re.search(r"(NODE_COORD|EDGE_WEIGHT)_SECTION", text))


def read_vrplib(text: str, name: str, options: FileOptions, account: Account) -> Sheet:
    if options.depot or options.day or options.date or options.speed:
        raise InputError(
            f"{account.source}: --depot, --day, --date and --speed are not for VRPLIB."
        )
    parsed = _parse(text, account.source)
    try:
        _check_rules(parsed, account)
        jobs = _jobs(parsed)
        matrix = _matrix(parsed, len(jobs)) if "EDGE_WEIGHT" in parsed.sections else None
        capacity = _number(parsed, "CAPACITY", math.inf)
        vehicles = _number(parsed, "VEHICLES", 0) or _number(parsed, "SALESMEN", 0)
    except ValueError as error:
        raise InputError(
            f"{account.source}: not a VRPLIB file that can be read: {error}."
        ) from None
    travel = "straight lines" if matrix is None else "its matrix"
    account.say(f"VRPLIB: node 1 is the depot, with {len(jobs) - 1:,} jobs. Travel is by {travel}.")
    if others := [key for key in parsed.keys if not _KNOWN_KEYS.fullmatch(key)]:
        account.say(f"{UNUSED}{', '.join(others)}.")
    sites = tuple(Site(j.id, j.x, j.y, *j.window, j.service, 0, j.demand) for j in jobs)
    matrix = matrix if options.matrix is None else travel_times(jobs, jobs, options, account)
    is_one_tour = "TSP" in parsed.keys.get("TYPE", "")
    problem = Problem(name, sites, capacity=capacity, matrix=matrix)
    return Sheet(problem, jobs, "line", vehicles or (1 if is_one_tour else None))


def _parse(text: str, source: str) -> _Parsed:
    parsed, section = _Parsed(), ""
    for number, line in enumerate(lines(text), start=1):
        words, place = line.split(), f"{source}, line {number}"
        if not words or words[0].startswith("#"):
            continue
        if words[0] == "EOF":
            break
        if "_SECTION" in words[0]:
            section = words[0].partition("_SECTION")[0].upper()
            if section not in _SECTIONS or section in parsed.sections:
                fault = "is repeated" if section in _SECTIONS else "is not part of this problem"
                raise InputError(f"{place}: {words[0][:40]!r} {fault}. Remove it.")
            parsed.sections[section], parsed.lines[section] = [], []
        elif key := re.match(r"\s*([A-Za-z]\w*)\s*:(.*)", line):
            parsed.keys[key[1].upper()] = key[2].strip()
        elif section:
            parsed.lines[section].append(number)
            parsed.sections[section] += _numbers(words, section, len(parsed.lines[section]), place)
        else:
            raise InputError(f"{place}: expected KEY : VALUE, or the name of a section.")
    return parsed


def _numbers(words: list[str], section: str, node: int, place: str) -> list[float]:
    lowest = -LARGEST if section in ("NODE_COORD", "DISPLAY_DATA", "DEPOT") else 0
    numbers = []
    for position, word in enumerate(words):
        if not re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", word):
            raise InputError(f"{place}: {word[:40]!r} is not a number.")
        is_weight = section == "EDGE_WEIGHT"  # its diagonal may hold anything
        may_be_endless = is_weight or (section, position) == ("TIME_WINDOW", 2)
        number = math.inf if may_be_endless and float(word) > LARGEST else float(word)
        if not is_weight and (number < lowest or (number > LARGEST and not may_be_endless)):
            raise InputError(f"{place}: {word[:40]} is out of range.")
        numbers.append(number)
    if section not in _WIDTHS:
        return numbers
    if numbers[0] != node or len(numbers) != 1 + _WIDTHS[section]:
        raise InputError(f"{place}: expected node {node} and {_WIDTHS[section]} values.")
    return numbers[1:]


def _number(parsed: _Parsed, key: str, default: float) -> float:
    text = parsed.keys.get(key)
    if text is not None and not re.fullmatch(r"\d+\.?\d*([eE]\+?\d{1,2})?", text):
        raise ValueError(f"{key} must be a number, not {text[:40]!r}")
    return default if text is None else float(text)


def _check_rules(parsed: _Parsed, account: Account) -> None:
    kind = parsed.keys.get("TYPE", "CVRP").upper().partition(" ")[0]
    for key in filter(_RULE_KEYS.search, parsed.keys):
        value = parsed.keys[key]
        if not value.isdecimal() or not (int(value[:30]) == 0 or is_sentinel(int(value[:30]))):
            raise ValueError(
                f"{key} : {value[:40]} is a rule that a plan would not keep. Remove it"
            )
    if _OTHER_TYPES.search(kind):
        raise ValueError(f"TYPE : {kind[:40]} is another problem than ours")
    if not _OUR_TYPES.fullmatch(kind):
        account.doubt(f"TYPE : {kind[:40]} is read as a VRPTW. Check that it has no further rule.")
    if parsed.keys.get("EDGE_WEIGHT_TYPE", "EUC_2D") not in _DISTANCE_TYPES:
        raise ValueError(f"EDGE_WEIGHT_TYPE must be one of {', '.join(_DISTANCE_TYPES)}")
    if [node for node in parsed.sections.get("DEPOT", [1]) if node != -1] != [1]:
        raise ValueError("node 1 must be the only depot")


def _jobs(parsed: _Parsed) -> list[Job]:
    size = int(min(_number(parsed, "DIMENSION", 0), LARGEST))
    if not 0 < size <= MAX_TASKS + 1:
        raise ValueError(f"DIMENSION is {size}; the limit is {MAX_TASKS:,} tasks and a depot")

    def table(section: str, *default: float) -> list[list[float]]:
        numbers, width = parsed.sections.get(section, list(default) * size), len(default)
        if len(numbers) != size * width:
            raise ValueError(f"{section}_SECTION does not have DIMENSION = {size} rows")
        return [numbers[start : start + width] for start in range(0, len(numbers), width)]

    columns = zip(
        table("NODE_COORD", math.nan, math.nan),
        table("TIME_WINDOW", 0, math.inf),
        table("SERVICE_TIME", _number(parsed, "SERVICE_TIME", 0)),
        table("DEMAND", 0),
        parsed.lines.get("TIME_WINDOW") or parsed.lines.get("NODE_COORD") or range(1, size + 1),
        strict=True,
    )
    jobs = [
        Job(line, str(node), x, y, Time(opens), Time(closes), service, demand)
        for node, ((x, y), (opens, closes), (service,), (demand,), line) in enumerate(columns)
    ]
    jobs[0].service = jobs[0].demand = 0
    return jobs


def _matrix(parsed: _Parsed, size: int) -> "np.ndarray":
    """Its numbers may be cut into lines anywhere."""
    import numpy as np

    layout, numbers = (
        parsed.keys.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX"),
        parsed.sections["EDGE_WEIGHT"],
    )
    if layout in _LOWER:
        is_given = np.tri(size, k=_LOWER[layout], dtype=bool)
    elif layout in _UPPER:
        is_given = ~np.tri(size, k=_UPPER[layout] - 1, dtype=bool)
    elif layout == "FULL_MATRIX":
        is_given = np.ones((size, size), bool)
    else:
        raise ValueError(f"EDGE_WEIGHT_FORMAT {layout[:40]} is none of TSPLIB's layouts")
    if len(numbers) != is_given.sum():
        raise ValueError(
            f"{layout} of DIMENSION = {size} has {is_given.sum():,} numbers, and "
            f"EDGE_WEIGHT_SECTION has {len(numbers):,}"
        )
    matrix = np.zeros((size, size))
    matrix[is_given] = numbers
    matrix = np.where(is_given, matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    if matrix.min() < 0:
        raise ValueError("EDGE_WEIGHT_SECTION has a negative number")
    return matrix
