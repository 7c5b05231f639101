"""Turns a problem with a given crew into the arrays that the kernels read.

Technicians who differ in nothing that matters to a plan are of one kind. Each kind gets a depot of
its own, numbered after the tasks. That depot's time window is the shift, travel from it leaves the
place where the day starts, and travel to it reaches the place where the day ends. So even the
kernels that know nothing of crews respect homes and shifts.

The route in slot n is always that of technician n. Hired technicians use the later slots, and depot
0. A task is required if it has no penalty for being left out. A technician's terms are the
conditions of their work, such as pay and capacity. A task's candidates are the members of the crew
who may serve it. Pay and penalties are divided by `Instance.unit`, to put them in units of travel.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from solver.kernels.instance import SLACK, Instance, build_instance
from solver.kernels.jit import Array, records
from solver.model.problem import Problem
from solver.model.technicians import Technician


class CrewArrays(NamedTuple):
    """What the kernels need to know about a given crew, beyond the ordinary `Instance`."""

    terms: Array
    """For each depot, the pay, capacity, longest day and break of its kind of technician."""
    depots: Array
    """For each technician, the site number of their depot."""
    task_terms: Array
    """For each task, its penalty and its number of candidates."""
    windows: Array
    """For each task, its windows as pairs of open and close, in order of opening."""
    may_serve: Array
    """Whether a task (row) may go in a slot (column). The last column is for all hired slots."""
    candidates: Array
    """For each task, the slots of the crew who may serve it, by their round trip to it.

    Only the first `num_candidates` entries of a row count.
    """
    hire: bool
    """Whether technicians may be hired beside the crew."""
    required_penalty: float
    """The penalty for leaving out a required task, which is above the cost of any plan."""


def build_crew_instance(problem: Problem) -> Instance:
    """Return the kernels' arrays for a problem with a given crew, with a depot for each kind."""
    plain, crew = build_instance(problem), problem.crew or ()
    may_serve = _may_serve_table(problem, crew)
    kinds, depots = _find_kinds(crew, may_serve, first_depot=len(problem.sites))
    travel = _travel_with_depots(plain.travel, len(problem.sites), kinds)
    windows = _window_table(problem)
    task_terms = records(len(problem.sites), penalty="f8", num_candidates="i8")
    task_terms["penalty"] = [site.penalty / plain.unit for site in problem.sites]
    task_terms["num_candidates"] = may_serve[:, :-1].sum(axis=1)
    is_required = np.isinf(task_terms["penalty"])
    required_penalty = (
        (problem.num_tasks + 1) * plain.penalty
        + sum(member.pay for member in crew) / plain.unit
        + float(task_terms["penalty"][~is_required].sum())
    )
    task_terms["penalty"][is_required] = required_penalty
    tasks = slice(len(problem.sites))
    round_trips = travel[depots, tasks].T + travel[tasks, depots]
    round_trips[~may_serve[:, :-1]] = np.inf
    candidates = np.argsort(round_trips, axis=1, kind="stable").astype(np.uint16)
    terms = _terms(problem, kinds, plain.unit, has_windows=windows.shape[1] > 1)
    hire = bool(problem.hire)
    everyone = (*crew, problem.newcomer) if hire else crew
    return plain._replace(
        sites=_sites_with_depots(plain.sites, windows, kinds),
        travel=travel,
        inbound=travel if np.array_equal(travel, travel.T) else np.ascontiguousarray(travel.T),
        capacity=max(member.capacity for member in everyone) + SLACK,
        # A cost that includes this large penalty has larger rounding errors.
        epsilon=max(plain.epsilon, 1e-14 * required_penalty),
        crew=CrewArrays(
            terms, depots, task_terms, windows, may_serve, candidates, hire, required_penalty
        ),
    )


def _may_serve_table(problem: Problem, crew: Sequence[Technician]) -> Array:
    """Return a table of which technician may serve which task, by skill level and by name.

    It has a row for each site and a column for each of the crew, and a last column for anyone
    hired.
    """
    needs = [problem.needs([task]) for task in range(len(problem.sites))]
    may_serve = np.ones((len(needs), len(crew) + 1), bool)
    for skill in problem.skill_names:
        needed = np.array([each.get(skill, 0) for each in needs])
        may_serve[:, :-1] &= needed[:, None] <= np.array([member.level(skill) for member in crew])
    names = np.array([member.id for member in (*crew, problem.newcomer)])
    for task, site in enumerate(problem.sites):
        if site.technicians is not None:
            may_serve[task] &= np.isin(names, site.technicians)
    return may_serve


def _find_kinds(
    crew: Sequence[Technician], may_serve: Array, first_depot: int
) -> tuple[list[Technician], Array]:
    """Return one technician of each kind, and the number of every technician's depot.

    Two technicians are of one kind if they have the same terms and may serve the same tasks.
    """
    # A key holds every field but the first two, the id and the skills, and the tasks allowed.
    keys = [
        (astuple(replace(member, id="", skills={}))[2:], may_serve[1:, slot].tobytes())
        for slot, member in enumerate(crew)
    ]
    kinds = dict(zip(keys, crew, strict=True))
    depots = {key: first_depot + number for number, key in enumerate(kinds)}
    return list(kinds.values()), np.array([depots[key] for key in keys], np.uint32)


def _travel_with_depots(between_places: Array, num_sites: int, kinds: list[Technician]) -> Array:
    """Return the travel times between all sites, with a row and a column for each kind's depot.

    The way home takes no time for a kind whose day ends at its last task.
    """
    origins = [*range(num_sites), *(kind.start for kind in kinds)]
    destinations = [*range(num_sites), *(kind.end or 0 for kind in kinds)]
    travel = between_places[np.ix_(origins, destinations)]
    travel[:, [num_sites + n for n, kind in enumerate(kinds) if kind.end is None]] = 0
    np.fill_diagonal(travel, 0)  # A technician with no task stays at home.
    return travel


def _window_table(problem: Problem) -> Array:
    """Return every site's time windows as one array. Shorter lists repeat their last window."""
    listed = [site.windows for site in problem.sites]
    most = max(map(len, listed))
    windows = np.array([own + own[-1:] * (most - len(own)) for own in listed], float)
    windows[:, :, 1] += SLACK
    return windows


def _sites_with_depots(plain: Array, windows: Array, kinds: list[Technician]) -> Array:
    """Return the site records with each kind's depot appended, whose window is its shift.

    A task with several windows gets one here, from its first opening to its last close.
    """
    sites = np.zeros_like(plain, shape=len(plain) + len(kinds))
    tasks, depots = sites[: len(plain)], sites[len(plain) :]
    tasks[:] = plain
    tasks["open"], tasks["close"] = windows[:, 0, 0], windows[:, :, 1].max(axis=1)
    depots["open"] = [kind.open for kind in kinds]
    depots["close"] = [kind.close + SLACK for kind in kinds]
    return sites


def _terms(problem: Problem, kinds: list[Technician], unit: float, has_windows: bool) -> Array:
    """Return each kind's pay, capacity, longest day and break, indexed by its depot.

    Row 0 is for hired technicians, and the rows of the tasks are unused. `has_windows` says whether
    any task has several windows.
    """
    terms = records(
        len(problem.sites) + len(kinds),
        pay="f8",
        capacity="f8",
        longest="f8",
        break_length="f8",
        break_open="f8",
        break_close="f8",
        is_simple="?",  # Whether the stops' earliest and latest times decide feasibility.
    )
    for depot, kind in (0, problem.newcomer), *enumerate(kinds, start=len(problem.sites)):
        is_simple = not has_windows and kind.rest is None and kind.longest == math.inf
        # `rest` is the break. Having none is stored as a break of no length, which is never due.
        rest = kind.rest or (0, -math.inf, -math.inf)
        terms[depot] = (kind.pay / unit, kind.capacity + SLACK, kind.longest, *rest, is_simple)
    return terms
