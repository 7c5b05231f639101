"""Builds a problem from a VRPLIB or TSPLIB file, and refuses rules that the solver lacks.

The file numbers its nodes from 1, with the depots first, and the other nodes are jobs. If it has
prizes, or says more about its vehicles than how many there are, the vehicles become a given crew.
Every depot after the first is then a home: a place at which some technicians start and end.
"""

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING

from solver.errors import Message, Option, attributed_to, file_error
from solver.files.benchmarks.vrplib_text import ALLOWED_CLIENTS, VrplibFile, parse
from solver.files.options import FileOptions
from solver.files.read_report import UNUSED, ReadReport
from solver.files.sheet_problem import ParsedProblem, with_crew
from solver.files.sheets.records import Record
from solver.files.tables.numbers import LARGEST, is_sentinel
from solver.files.tables.times import Time
from solver.model.problem import MAX_TASKS, Problem, Site
from solver.model.technicians import MAX_CREW, Technician

if TYPE_CHECKING:
    import numpy as np

# The `rounding` option decides how distances are rounded, so all planar types are read alike.
_DISTANCE_TYPES = ("EUC_2D", "FLOOR_2D", "CEIL_2D", "EXACT_2D", "EXPLICIT")
_KNOWN_KEYS = re.compile(
    r"NAME|COMMENT|TYPE|DIMENSION|CAPACITY|VEHICLES|SALESMEN|SERVICE_TIME|EDGE_WEIGHT_(TYPE|FORMAT)"
    r"|(NODE_COORD|DISPLAY_DATA)_TYPE|VEHICLES_MAX_DURATION"
)
_RULE_KEYS = re.compile(r"DISTANCE|DURATION|MAX|MIN_|LIMIT|RISK|BREAK|PERIOD|DEMAND_DIMENSION")
"""Keys that sound like a constraint. They are refused unless their value means no limit."""
_OUR_TYPES = re.compile(r"(SD|MD|HF|PC)*[AC]*(VRP|TSP)(TW)?")
_OTHER_TYPES = re.compile(r"OVRP|PD|VRPB|SOP|HCP|PVRP|CCVRP")
# TSPLIB's triangular layouts, each with the offset of its diagonal that is nearest to the main one.
# A triangle that is listed by columns is the other triangle listed by rows.
_LOWER = {"LOWER_ROW": -1, "UPPER_COL": -1, "LOWER_DIAG_ROW": 0, "UPPER_DIAG_COL": 0}
_UPPER = {"UPPER_ROW": 1, "LOWER_COL": 1, "UPPER_DIAG_ROW": 0, "LOWER_DIAG_COL": 0}


MAX_DURATION = "VEHICLES_MAX_DURATION"
_VEHICLE_SECTIONS = ("CAPACITY", "VEHICLES_DEPOT", MAX_DURATION, ALLOWED_CLIENTS)


def is_vrplib(text: str) -> bool:
    """Return whether a text has VRPLIB's section of coordinates or of edge weights."""
    return bool(re.search(r"(NODE_COORD|EDGE_WEIGHT)_SECTION", text))


def read_vrplib(text: str, name: str, options: FileOptions, report: ReadReport) -> ParsedProblem:
    """Build the problem of a VRPLIB file's text, with any matrix or crew from the options."""
    if options.depot or options.day or options.date or options.speed:
        depot, day, date, speed = map(Option, ("depot", "day", "date", "speed"))
        listed = Message(depot, ", ", day, ", ", date, " and ", speed)
        raise file_error(report.source, listed, " are not for VRPLIB.")
    vrp = parse(text, report.source)
    _check_rules(vrp, report)
    jobs = _node_records(vrp)
    matrix = _edge_weights(vrp, len(jobs)) if "EDGE_WEIGHT" in vrp.sections else None
    if options.matrix is not None:
        from solver.files.matrices.matrix import read_matrix  # NumPy is slow to import.

        matrix = read_matrix(jobs, jobs, [], options, replace(report, source=options.matrix))
    sites = tuple(Site(j.id, j.x, j.y, *j.window, j.service, 0, j.demand) for j in jobs)
    capacity, depots = vrp.number("CAPACITY", math.inf), _num_depots(vrp)
    with attributed_to(report.source):
        problem = Problem(name, sites, capacity=capacity, matrix=matrix)
    vehicles = vrp.number("VEHICLES", 0) or vrp.number("SALESMEN", 0)
    travel = "straight lines" if matrix is None else "a matrix"
    nodes = "node 1 is the depot" if depots == 1 else f"nodes 1 to {depots} are depots"
    report.note(f"VRPLIB: {nodes}, with {len(jobs) - depots:,} jobs. Travel is by {travel}.")
    if _has_a_crew(vrp):
        with attributed_to(report.source):
            problem, vehicles = _with_vehicles(problem, vrp, options, report), 0
    if others := [key for key in vrp.keys if not _KNOWN_KEYS.fullmatch(key)]:
        report.note(f"{UNUSED}{', '.join(others)}.")
    if not vehicles and not problem.crew and "TSP" in vrp.keys.get("TYPE", ""):
        vehicles = 1
    problem = with_crew(problem, options, report)
    return ParsedProblem(problem, [jobs[0], *jobs[depots:]], "line", vehicles)


def _check_rules(vrp: VrplibFile, report: ReadReport) -> None:
    """Refuse a file whose keys or type describe a problem that the solver does not model."""
    kind = vrp.keys.get("TYPE", "CVRP").upper().partition(" ")[0]
    for key in filter(_RULE_KEYS.search, sorted(vrp.keys.keys() - {MAX_DURATION})):
        value = vrp.keys[key]
        if not _is_no_limit(value):
            cause = f"{key} : {value[:40]} is a rule that a plan would not keep. Remove it"
            raise vrp.error(key, cause)
    if _OTHER_TYPES.search(kind) or (re.match("SD|MD|HF|PC", kind) and not _has_a_crew(vrp)):
        raise vrp.error("TYPE", f"TYPE : {kind[:40]} is another problem than ours")
    if not _OUR_TYPES.fullmatch(kind):
        report.warn(f"TYPE : {kind[:40]} is read as a VRPTW. Check that it has no further rule.")
    if vrp.keys.get("EDGE_WEIGHT_TYPE", "EUC_2D") not in _DISTANCE_TYPES:
        cause = f"EDGE_WEIGHT_TYPE must be one of {', '.join(_DISTANCE_TYPES)}"
        raise vrp.error("EDGE_WEIGHT_TYPE", cause)


def _is_no_limit(value: str) -> bool:
    """Return whether a key's value is 0, or a number such as 99999 that stands for no limit."""
    return value.isdecimal() and (int(value[:30]) == 0 or is_sentinel(int(value[:30])))


def _node_records(vrp: VrplibFile) -> list[Record]:
    """Return a record for each node, including the depots. Its row is its line in the file."""
    size = int(min(vrp.number("DIMENSION", 0), LARGEST))
    if not 0 < size <= MAX_TASKS + 1:
        cause = f"DIMENSION is {size}; the limit is {MAX_TASKS:,} tasks and a depot"
        raise vrp.error("DIMENSION", cause)

    columns = zip(
        vrp.table("NODE_COORD", size, math.nan, math.nan),
        vrp.table("TIME_WINDOW", size, 0, math.inf),
        vrp.table("SERVICE_TIME", size, vrp.number("SERVICE_TIME", 0)),
        vrp.table("DEMAND", size, 0),
        vrp.lines.get("TIME_WINDOW") or vrp.lines.get("NODE_COORD") or range(1, size + 1),
        strict=True,
    )
    jobs = [
        Record(line, str(node), x, y, Time(opens), Time(closes), service, demand)
        for node, ((x, y), (opens, closes), (service,), (demand,), line) in enumerate(columns)
    ]
    jobs[0].service = jobs[0].demand = 0
    return jobs


def _edge_weights(vrp: VrplibFile, size: int) -> "np.ndarray":
    """Return the full matrix of `EDGE_WEIGHT_SECTION`, whose lines may break anywhere."""
    import numpy as np

    layout = vrp.keys.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    numbers = vrp.sections["EDGE_WEIGHT"]
    if layout in _LOWER:
        is_given = np.tri(size, k=_LOWER[layout], dtype=bool)
    elif layout in _UPPER:
        is_given = ~np.tri(size, k=_UPPER[layout] - 1, dtype=bool)
    elif layout == "FULL_MATRIX":
        is_given = np.ones((size, size), bool)
    else:
        cause = f"EDGE_WEIGHT_FORMAT {layout[:40]} is none of TSPLIB's layouts"
        raise vrp.error("EDGE_WEIGHT_FORMAT", cause)
    if len(numbers) != is_given.sum():
        needed = f"{layout} of DIMENSION = {size} has {is_given.sum():,} numbers"
        raise vrp.error("EDGE_WEIGHT", f"{needed}, and EDGE_WEIGHT_SECTION has {len(numbers):,}")
    matrix = np.zeros((size, size))
    matrix[is_given] = numbers
    matrix = np.where(is_given, matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    if matrix.min() < 0:
        raise vrp.error("EDGE_WEIGHT", "EDGE_WEIGHT_SECTION has a negative number")
    return matrix


def _has_a_crew(vrp: VrplibFile) -> bool:
    """Return whether the file has prizes or describes its vehicles, which makes them a crew."""
    has_sections = any(name in vrp.sections for name in (*_VEHICLE_SECTIONS, "PRIZE"))
    return has_sections or _max_duration(vrp) < math.inf


def _max_duration(vrp: VrplibFile) -> float:
    """Return the longest day that the file's key allows every vehicle, which may be infinite."""
    longest = vrp.number(MAX_DURATION, 0)
    return math.inf if longest == 0 or is_sentinel(longest) else longest


def _num_depots(vrp: VrplibFile) -> int:
    """Return the number of depots, after checking that they are the first nodes."""
    depots = [node for node in vrp.sections.get("DEPOT", [1]) if node != -1]
    if "VEHICLES_DEPOT" not in vrp.sections and depots != [1]:
        cause = "node 1 must be the only depot, unless a VEHICLES_DEPOT_SECTION uses others"
        raise vrp.error("DEPOT", cause)
    are_first = depots == list(range(1, len(depots) + 1))
    if not are_first or not 0 < len(depots) <= vrp.number("DIMENSION", 0):
        raise vrp.error("DEPOT", "the depots must be the first nodes")
    return len(depots)


def _with_vehicles(
    nodes: Problem, vrp: VrplibFile, options: FileOptions, report: ReadReport
) -> Problem:
    """Return the problem with the file's vehicles as its crew, and its prizes as penalties.

    `nodes` has every node as a site. The depots after the first become homes, which follow the
    jobs.
    """
    if options.crew is not None:
        cause = Message("it has its own vehicles, so ", Option("crew"), " has no place")
        raise vrp.error("VEHICLES", cause)
    depots, size = _num_depots(vrp), len(nodes.sites)
    crew = _technicians(nodes, vrp, depots, options.capacity)
    prizes = [prize for (prize,) in vrp.table("PRIZE", size, 0.0)]
    allowed = _allowed_vehicles(vrp, len(crew), size)
    jobs = [
        replace(site, penalty=prizes[node] or math.inf, technicians=allowed[node])
        for node, site in enumerate(nodes.sites)
        if node >= depots
    ]
    order = [0, *range(depots, size), *range(1, depots)]
    report.note(f"Crew: its {len(crew)} vehicles, called 1, 2 and so on.")
    if "PRIZE" in vrp.sections:
        report.note("A prize is the penalty for leaving its job out. A job with none must be done.")
    if "CAPACITY" in vrp.sections and not options.capacity:
        report.note("Ignored: the vehicles' capacities, which need ", Option("capacity"), ".")
    return replace(
        nodes,
        sites=(nodes.sites[0], *jobs),
        homes=nodes.sites[1:depots],
        matrix=None if nodes.matrix is None else nodes.matrix[order][:, order],
        crew=crew,
        first_node=depots,
    )


def _technicians(
    nodes: Problem, vrp: VrplibFile, depots: int, has_capacity: bool
) -> tuple[Technician, ...]:
    """Return a technician for each vehicle, who works the window of that vehicle's depot."""
    num_jobs = len(nodes.sites) - depots
    rows = [len(vrp.lines[name]) for name in _VEHICLE_SECTIONS if name in vrp.sections]
    one_per_job = min(max(1, num_jobs), MAX_CREW)
    count = int(vrp.number("VEHICLES", rows[0] if rows else one_per_job))
    if not 0 < count <= MAX_CREW:
        raise vrp.error("VEHICLES", f"it has {count:,} vehicles, and a crew has 1 to {MAX_CREW}")
    if set(rows) - {count}:
        cause = f"each section about vehicles must have VEHICLES = {count} rows"
        raise vrp.error("VEHICLES", cause)
    homes = vrp.sections.get("VEHICLES_DEPOT", [1.0] * count)
    if not set(homes) <= set(range(1, depots + 1)):
        cause = "VEHICLES_DEPOT_SECTION names a node that is not in DEPOT_SECTION"
        raise vrp.error("VEHICLES_DEPOT", cause)
    longest = vrp.sections.get(MAX_DURATION, [_max_duration(vrp)] * count)
    capacities = vrp.sections.get("CAPACITY") if has_capacity else None
    crew = []
    for number, node in enumerate(int(home) - 1 for home in homes):
        place, depot = num_jobs + node if node else 0, nodes.sites[node]
        capacity = capacities[number] if capacities else math.inf
        shift = depot.open, depot.close, longest[number]
        crew.append(Technician(str(number + 1), {}, place, place, *shift, capacity=capacity))
    return tuple(crew)


def _allowed_vehicles(vrp: VrplibFile, count: int, size: int) -> list[tuple[str, ...] | None]:
    """Return, for each node, the ids of the vehicles that may serve it, or None if any may."""
    name = ALLOWED_CLIENTS
    if name not in vrp.sections:
        return [None] * size
    clients = [set(row[1:]) for row in vrp.allowed_clients]
    if [row[0] for row in vrp.allowed_clients] != [*range(1, count + 1)]:
        raise vrp.error(name, f"{name}_SECTION must list the vehicles in order, from 1")
    if not set().union(*clients) <= set(range(1, size + 1)):
        raise vrp.error(name, f"{name}_SECTION names a node that the file does not have")
    return [
        tuple(str(number) for number, own in enumerate(clients, start=1) if node + 1 in own)
        for node in range(size)
    ]
