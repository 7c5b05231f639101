"""A given crew as arrays.

Technicians who are alike in all but name are one kind, and each kind is a depot of its own: a site
whose window is the shift, with travel from the day's start and to its end. So the kernels that
know nothing of crews keep the homes and the shifts. Slot n is always technician n's.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np

from solver.kernels.instance import SLACK, Instance, build_instance
from solver.kernels.jit import Array, records
from solver.model.crew import Technician
from solver.model.problem import Problem


class CrewArrays(NamedTuple):
    terms: Array
    """By depot, the terms of that kind of technician."""
    depots: Array
    """For each technician."""
    task_terms: Array
    """By task."""
    windows: Array
    """windows[task] has pairs of open and close, in order of opening."""
    may_serve: Array
    """may_serve[task, slot]. The last column stands for every hired technician."""
    candidates: Array
    """For each task, the slots of those who may serve it, the nearest home first."""
    hire: bool
    required_penalty: float
    """The penalty of a task that has none: above the cost of any plan."""


def build_crew_instance(problem: Problem) -> Instance:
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
        epsilon=max(plain.epsilon, 1e-14 * required_penalty),
        crew=CrewArrays(
            terms, depots, task_terms, windows, may_serve, candidates, hire, required_penalty
        ),
    )


def _may_serve_table(problem: Problem, crew: Sequence[Technician]) -> Array:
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
    """One technician of each kind, and each technician's depot."""
    keys = [
        (astuple(replace(member, id="", skills={}))[2:], may_serve[1:, slot].tobytes())
        for slot, member in enumerate(crew)
    ]
    kinds = dict(zip(keys, crew, strict=True))
    depots = {key: first_depot + number for number, key in enumerate(kinds)}
    return list(kinds.values()), np.array([depots[key] for key in keys], np.uint32)


def _travel_with_depots(between_places: Array, num_sites: int, kinds: list[Technician]) -> Array:
    origins = [*range(num_sites), *(kind.start for kind in kinds)]
    destinations = [*range(num_sites), *(kind.end or 0 for kind in kinds)]
    travel = between_places[np.ix_(origins, destinations)]
    travel[:, [num_sites + n for n, kind in enumerate(kinds) if kind.end is None]] = 0
    np.fill_diagonal(travel, 0)  # one who has no job stays at home
    return travel


def _window_table(problem: Problem) -> Array:
    """A task with fewer than others has its last one repeated."""
    listed = [site.windows for site in problem.sites]
    most = max(map(len, listed))
    windows = np.array([own + own[-1:] * (most - len(own)) for own in listed], float)
    windows[:, :, 1] += SLACK
    return windows


def _sites_with_depots(plain: Array, windows: Array, kinds: list[Technician]) -> Array:
    """Here a task's window reaches from its first opening to its last close."""
    sites = np.zeros_like(plain, shape=len(plain) + len(kinds))
    tasks, depots = sites[: len(plain)], sites[len(plain) :]
    tasks[:] = plain
    tasks["open"], tasks["close"] = windows[:, 0, 0], windows[:, :, 1].max(axis=1)
    depots["open"] = [kind.open for kind in kinds]
    depots["close"] = [kind.close + SLACK for kind in kinds]
    return sites


def _terms(problem: Problem, kinds: list[Technician], unit: float, has_windows: bool) -> Array:
    terms = records(
        len(problem.sites) + len(kinds),
        pay="f8",
        capacity="f8",
        longest="f8",
        break_length="f8",  # the break's length
        break_open="f8",
        break_close="f8",
        is_simple="?",  # whether the stops' earliest and latest times settle all
    )
    for depot, kind in (0, problem.newcomer), *enumerate(kinds, start=len(problem.sites)):
        is_simple = not has_windows and kind.rest is None and kind.longest == math.inf
        rest = kind.rest or (0, -math.inf, -math.inf)
        terms[depot] = (kind.pay / unit, kind.capacity + SLACK, kind.longest, *rest, is_simple)
    return terms
