"""A VRPLIB file's vehicles as a crew, where it says more of them than how many there are."""

import math
from dataclasses import replace

from solver.errors import Option
from solver.files.benchmarks.vrplib_text import ALLOWED, Parsed, number_of
from solver.files.options import FileOptions
from solver.files.read_report import Account
from solver.files.tables.numbers import is_sentinel
from solver.model.crew import MAX_CREW, Technician
from solver.model.problem import Problem

LONGEST = "VEHICLES_MAX_DURATION"
_OF_VEHICLES = ("CAPACITY", "VEHICLES_DEPOT", LONGEST, ALLOWED)


def has_a_crew(parsed: Parsed) -> bool:
    has_sections = any(name in parsed.sections for name in (*_OF_VEHICLES, "PRIZE"))
    return has_sections or _longest(parsed) < math.inf


def _longest(parsed: Parsed) -> float:
    longest = number_of(parsed, LONGEST, math.inf)
    return math.inf if longest in (0, math.inf) or is_sentinel(longest) else longest


def num_depots(parsed: Parsed) -> int:
    depots = [node for node in parsed.sections.get("DEPOT", [1]) if node != -1]
    if "VEHICLES_DEPOT" not in parsed.sections and depots != [1]:
        raise parsed.error(
            "DEPOT", "node 1 must be the only depot, unless a VEHICLES_DEPOT_SECTION uses others"
        )
    are_first = depots == list(range(1, len(depots) + 1))
    if not are_first or not 0 < len(depots) <= number_of(parsed, "DIMENSION", 0):
        raise parsed.error("DEPOT", "the depots must be the first nodes")
    return len(depots)


def with_vehicles(
    nodes: Problem, parsed: Parsed, options: FileOptions, account: Account
) -> Problem:
    """`nodes` has every node as a site. The further depots become homes, behind the jobs."""
    if options.crew is not None:
        raise parsed.error(
            "VEHICLES", "it has its own vehicles, so ", Option("crew"), " has no place"
        )
    depots, size = num_depots(parsed), len(nodes.sites)
    crew = _crew(nodes, parsed, depots, options.capacity)
    prizes = parsed.sections.get("PRIZE", [0.0] * size)
    if len(prizes) != size:
        raise parsed.error("PRIZE", f"PRIZE_SECTION does not have DIMENSION = {size} rows")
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
    count = int(number_of(parsed, "VEHICLES", rows[0] if rows else one_a_job))
    if not 0 < count <= MAX_CREW:
        raise parsed.error("VEHICLES", f"it has {count:,} vehicles, and a crew has 1 to {MAX_CREW}")
    if set(rows) - {count}:
        raise parsed.error(
            "VEHICLES", f"each section about vehicles must have VEHICLES = {count} rows"
        )
    homes = parsed.sections.get("VEHICLES_DEPOT", [1.0] * count)
    if not set(homes) <= set(range(1, depots + 1)):
        raise parsed.error(
            "VEHICLES_DEPOT", "VEHICLES_DEPOT_SECTION names a node that is not in DEPOT_SECTION"
        )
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
