"""Instances in the format of VRPLIB and TSPLIB. A rule that we cannot keep is refused."""

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING

from solver.errors import Message, Option, attributed_to, file_error
from solver.files.benchmarks.vrplib_text import ALLOWED, Parsed, parse
from solver.files.options import FileOptions
from solver.files.read_report import UNUSED, Account
from solver.files.sheet_problem import Sheet, travel_times, with_crew
from solver.files.sheets.records import Job
from solver.files.tables.numbers import LARGEST, is_sentinel
from solver.files.tables.times import Time
from solver.model.crew import MAX_CREW, Technician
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


LONGEST = "VEHICLES_MAX_DURATION"
_OF_VEHICLES = ("CAPACITY", "VEHICLES_DEPOT", LONGEST, ALLOWED)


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
    capacity, depots = parsed.number("CAPACITY", math.inf), num_depots(parsed)
    with attributed_to(account.source):
        problem = Problem(name, sites, capacity=capacity, matrix=matrix)
    vehicles = parsed.number("VEHICLES", 0) or parsed.number("SALESMEN", 0)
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
            cause = f"{key} : {value[:40]} is a rule that a plan would not keep. Remove it"
            raise parsed.error(key, cause)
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
    size = int(min(parsed.number("DIMENSION", 0), LARGEST))
    if not 0 < size <= MAX_TASKS + 1:
        cause = f"DIMENSION is {size}; the limit is {MAX_TASKS:,} tasks and a depot"
        raise parsed.error("DIMENSION", cause)

    columns = zip(
        parsed.table("NODE_COORD", size, math.nan, math.nan),
        parsed.table("TIME_WINDOW", size, 0, math.inf),
        parsed.table("SERVICE_TIME", size, parsed.number("SERVICE_TIME", 0)),
        parsed.table("DEMAND", size, 0),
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
        needed = f"{layout} of DIMENSION = {size} has {is_given.sum():,} numbers"
        raise parsed.error("EDGE_WEIGHT", f"{needed}, and EDGE_WEIGHT_SECTION has {len(numbers):,}")
    matrix = np.zeros((size, size))
    matrix[is_given] = numbers
    matrix = np.where(is_given, matrix, matrix.T)
    np.fill_diagonal(matrix, 0)
    if matrix.min() < 0:
        raise parsed.error("EDGE_WEIGHT", "EDGE_WEIGHT_SECTION has a negative number")
    return matrix


def has_a_crew(parsed: Parsed) -> bool:
    has_sections = any(name in parsed.sections for name in (*_OF_VEHICLES, "PRIZE"))
    return has_sections or _longest(parsed) < math.inf


def _longest(parsed: Parsed) -> float:
    longest = parsed.number(LONGEST, math.inf)
    return math.inf if longest in (0, math.inf) or is_sentinel(longest) else longest


def num_depots(parsed: Parsed) -> int:
    depots = [node for node in parsed.sections.get("DEPOT", [1]) if node != -1]
    if "VEHICLES_DEPOT" not in parsed.sections and depots != [1]:
        cause = "node 1 must be the only depot, unless a VEHICLES_DEPOT_SECTION uses others"
        raise parsed.error("DEPOT", cause)
    are_first = depots == list(range(1, len(depots) + 1))
    if not are_first or not 0 < len(depots) <= parsed.number("DIMENSION", 0):
        raise parsed.error("DEPOT", "the depots must be the first nodes")
    return len(depots)


def with_vehicles(
    nodes: Problem, parsed: Parsed, options: FileOptions, account: Account
) -> Problem:
    """`nodes` has every node as a site. The further depots become homes, behind the jobs."""
    if options.crew is not None:
        cause = Message("it has its own vehicles, so ", Option("crew"), " has no place")
        raise parsed.error("VEHICLES", cause)
    depots, size = num_depots(parsed), len(nodes.sites)
    crew = _crew(nodes, parsed, depots, options.capacity)
    prizes = [prize for (prize,) in parsed.table("PRIZE", size, 0.0)]
    allowed = _allowed(parsed, len(crew), size)
    jobs = [
        replace(site, penalty=prizes[node] or math.inf, technicians=allowed[node])
        for node, site in enumerate(nodes.sites)
        if node >= depots
    ]
    order = [0, *range(depots, size), *range(1, depots)]
    account.say(f"Crew: its {len(crew)} vehicles, called 1, 2 and so on.")
    if "PRIZE" in parsed.sections:
        account.say("A prize is the penalty for leaving its job out. A job with none must be done.")
    if "CAPACITY" in parsed.sections and not options.capacity:
        account.say("Ignored: the vehicles' capacities, which need ", Option("capacity"), ".")
    return replace(
        nodes,
        sites=(nodes.sites[0], *jobs),
        homes=nodes.sites[1:depots],
        matrix=None if nodes.matrix is None else nodes.matrix[order][:, order],
        crew=crew,
        first_node=depots,
    )


def _crew(
    nodes: Problem, parsed: Parsed, depots: int, has_capacity: bool
) -> tuple[Technician, ...]:
    num_jobs = len(nodes.sites) - depots
    rows = [len(parsed.lines[name]) for name in _OF_VEHICLES if name in parsed.sections]
    one_a_job = min(max(1, num_jobs), MAX_CREW)
    count = int(parsed.number("VEHICLES", rows[0] if rows else one_a_job))
    if not 0 < count <= MAX_CREW:
        raise parsed.error("VEHICLES", f"it has {count:,} vehicles, and a crew has 1 to {MAX_CREW}")
    if set(rows) - {count}:
        cause = f"each section about vehicles must have VEHICLES = {count} rows"
        raise parsed.error("VEHICLES", cause)
    homes = parsed.sections.get("VEHICLES_DEPOT", [1.0] * count)
    if not set(homes) <= set(range(1, depots + 1)):
        cause = "VEHICLES_DEPOT_SECTION names a node that is not in DEPOT_SECTION"
        raise parsed.error("VEHICLES_DEPOT", cause)
    longest = parsed.sections.get(LONGEST, [_longest(parsed)] * count)
    capacities = parsed.sections.get("CAPACITY") if has_capacity else None
    crew = []
    for number, node in enumerate(int(home) - 1 for home in homes):
        place, depot = num_jobs + node if node else 0, nodes.sites[node]
        capacity = capacities[number] if capacities else math.inf
        shift = depot.open, depot.close, longest[number]
        crew.append(Technician(str(number + 1), {}, place, place, *shift, capacity=capacity))
    return tuple(crew)


def _allowed(parsed: Parsed, count: int, size: int) -> list[tuple[str, ...] | None]:
    """For each node, the vehicles that may serve it."""
    if ALLOWED not in parsed.sections:
        return [None] * size
    clients = [set(row[1:]) for row in parsed.allowed_clients]
    if [row[0] for row in parsed.allowed_clients] != [*range(1, count + 1)]:
        raise parsed.error(ALLOWED, f"{ALLOWED}_SECTION must list the vehicles in order, from 1")
    if not set().union(*clients) <= set(range(1, size + 1)):
        raise parsed.error(ALLOWED, f"{ALLOWED}_SECTION names a node that the file does not have")
    return [
        tuple(str(number) for number, own in enumerate(clients, start=1) if node + 1 in own)
        for node in range(size)
    ]
