"""Instances in the format of VRPLIB and TSPLIB. A rule that we cannot keep is refused."""

import math
import re
from typing import TYPE_CHECKING

from solver.errors import Message, Option, attributed_to, file_error
from solver.files.benchmarks.vrplib_crew import LONGEST, has_a_crew, num_depots, with_vehicles
from solver.files.benchmarks.vrplib_text import Parsed, number_of, parse
from solver.files.options import FileOptions
from solver.files.read_report import UNUSED, Account
from solver.files.sheet_problem import Sheet, travel_times, with_crew
from solver.files.sheets.jobs import Job
from solver.files.tables.numbers import LARGEST, is_sentinel
from solver.files.tables.times import Time
from solver.model.problem import MAX_TASKS, Problem, Site

if TYPE_CHECKING:
    import numpy as np

# Rounding is ours to choose, so every kind of planar distance reads the same.
_DISTANCE_TYPES = ("EUC_2D", "FLOOR_2D", "CEIL_2D", "EXACT_2D", "EXPLICIT")
_KNOWN_KEYS = re.compile(
    r"NAME|COMMENT|TYPE|DIMENSION|CAPACITY|VEHICLES|SALESMEN|SERVICE_TIME|EDGE_WEIGHT_(TYPE|FORMAT)"
    r"|(NODE_COORD|DISPLAY_DATA)_TYPE|VEHICLES_MAX_DURATION"
)
_RULE_KEYS = re.compile(r"DISTANCE|DURATION|MAX|MIN_|LIMIT|RISK|BREAK|PERIOD|DEMAND_DIMENSION")
_OUR_TYPES = re.compile(r"(SD|MD|HF|PC)*[AC]*(VRP|TSP)(TW)?")
_OTHER_TYPES = re.compile(r"OVRP|PD|VRPB|SOP|HCP|PVRP|CCVRP")
# TSPLIB's layouts. A triangle by columns is the other triangle by rows.
_LOWER = {"LOWER_ROW": -1, "UPPER_COL": -1, "LOWER_DIAG_ROW": 0, "UPPER_DIAG_COL": 0}
_UPPER = {"UPPER_ROW": 1, "LOWER_COL": 1, "UPPER_DIAG_ROW": 0, "LOWER_DIAG_COL": 0}


def is_vrplib(text: str) -> bool:
    return bool(re.search(r"(NODE_COORD|EDGE_WEIGHT)_SECTION", text))


def read_vrplib(text: str, name: str, options: FileOptions, account: Account) -> Sheet:
    if options.depot or options.day or options.date or options.speed:
        depot, day, date, speed = map(Option, ("depot", "day", "date", "speed"))
        listed = Message(depot, ", ", day, ", ", date, " and ", speed)
        raise file_error(account.source, listed, " are not for VRPLIB.")
    parsed = parse(text, account.source)
    _check_rules(parsed, account)
    jobs = _jobs(parsed)
    matrix = _matrix(parsed, len(jobs)) if "EDGE_WEIGHT" in parsed.sections else None
    if options.matrix is not None:
        matrix = travel_times(jobs, jobs, [], options, account)
    sites = tuple(Site(j.id, j.x, j.y, *j.window, j.service, 0, j.demand) for j in jobs)
    capacity, depots = number_of(parsed, "CAPACITY", math.inf), num_depots(parsed)
    with attributed_to(account.source):
        problem = Problem(name, sites, capacity=capacity, matrix=matrix)
    vehicles = number_of(parsed, "VEHICLES", 0) or number_of(parsed, "SALESMEN", 0)
    travel = "straight lines" if matrix is None else "a matrix"
    nodes = "node 1 is the depot" if depots == 1 else f"nodes 1 to {depots} are depots"
    account.say(f"VRPLIB: {nodes}, with {len(jobs) - depots:,} jobs. Travel is by {travel}.")
    if has_a_crew(parsed):
        with attributed_to(account.source):
            problem, vehicles = with_vehicles(problem, parsed, options, account), 0
    if others := [key for key in parsed.keys if not _KNOWN_KEYS.fullmatch(key)]:
        account.say(f"{UNUSED}{', '.join(others)}.")
    if not vehicles and not problem.crew and "TSP" in parsed.keys.get("TYPE", ""):
        vehicles = 1
    return Sheet(with_crew(problem, options, account), [jobs[0], *jobs[depots:]], "line", vehicles)


def _check_rules(parsed: Parsed, account: Account) -> None:
    kind = parsed.keys.get("TYPE", "CVRP").upper().partition(" ")[0]
    for key in filter(_RULE_KEYS.search, sorted(parsed.keys.keys() - {LONGEST})):
        value = parsed.keys[key]
        if not _is_no_limit(value):
            raise parsed.error(
                key, f"{key} : {value[:40]} is a rule that a plan would not keep. Remove it"
            )
    if _OTHER_TYPES.search(kind) or (re.match("SD|MD|HF|PC", kind) and not has_a_crew(parsed)):
        raise parsed.error("TYPE", f"TYPE : {kind[:40]} is another problem than ours")
    if not _OUR_TYPES.fullmatch(kind):
        account.doubt(f"TYPE : {kind[:40]} is read as a VRPTW. Check that it has no further rule.")
    if parsed.keys.get("EDGE_WEIGHT_TYPE", "EUC_2D") not in _DISTANCE_TYPES:
        cause = f"EDGE_WEIGHT_TYPE must be one of {', '.join(_DISTANCE_TYPES)}"
        raise parsed.error("EDGE_WEIGHT_TYPE", cause)


def _is_no_limit(value: str) -> bool:
    return value.isdecimal() and (int(value[:30]) == 0 or is_sentinel(int(value[:30])))


def _jobs(parsed: Parsed) -> list[Job]:
    size = int(min(number_of(parsed, "DIMENSION", 0), LARGEST))
    if not 0 < size <= MAX_TASKS + 1:
        raise parsed.error(
            "DIMENSION", f"DIMENSION is {size}; the limit is {MAX_TASKS:,} tasks and a depot"
        )

    def table(section: str, *default: float) -> list[list[float]]:
        numbers, width = parsed.sections.get(section, list(default) * size), len(default)
        if len(numbers) != size * width:
            raise parsed.error(section, f"{section}_SECTION does not have DIMENSION = {size} rows")
        return [numbers[start : start + width] for start in range(0, len(numbers), width)]

    columns = zip(
        table("NODE_COORD", math.nan, math.nan),
        table("TIME_WINDOW", 0, math.inf),
        table("SERVICE_TIME", number_of(parsed, "SERVICE_TIME", 0)),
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


def _matrix(parsed: Parsed, size: int) -> "np.ndarray":
    """Its numbers may be cut into lines anywhere."""
    import numpy as np

    layout = parsed.keys.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    numbers = parsed.sections["EDGE_WEIGHT"]
    if layout in _LOWER:
        is_given = np.tri(size, k=_LOWER[layout], dtype=bool)
    elif layout in _UPPER:
        is_given = ~np.tri(size, k=_UPPER[layout] - 1, dtype=bool)
    elif layout == "FULL_MATRIX":
        is_given = np.ones((size, size), bool)
    else:
        cause = f"EDGE_WEIGHT_FORMAT {layout[:40]} is none of TSPLIB's layouts"
        raise parsed.error("EDGE_WEIGHT_FORMAT", cause)
    if len(numbers) != is_given.sum():
        raise parsed.error(
            "EDGE_WEIGHT",
            f"{layout} of DIMENSION = {size} has {is_given.sum():,} numbers, and "
            f"EDGE_WEIGHT_SECTION has {len(numbers):,}",
        )
    matrix = np.zeros((size, size))
    matrix[is_given] = numbers
    matrix = np.where(is_given, matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    if matrix.min() < 0:
        raise parsed.error("EDGE_WEIGHT", "EDGE_WEIGHT_SECTION has a negative number")
    return matrix
