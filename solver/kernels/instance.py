"""A problem as the arrays that kernels read, and helpers for sets of skills.

A site is the depot (number 0) or a task (from 1). A set of skills is a bit mask, in which bit n
stands for skill n. Kernels count all costs in units of travel, so pay is converted to those units
here.
"""

from typing import Any, NamedTuple

import numpy as np

from solver.kernels.jit import Array, inline, records
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.travel import travel_matrix

DEPOT = 0
# Closing times and the capacity are extended by this much. It is just inside the checker's
# tolerance, so that rounding errors cannot carry a plan across that.
SLACK = 0.99 * LATE_TOLERANCE


class Instance(NamedTuple):
    """A problem as arrays and numbers, which stay the same throughout a run."""

    sites: Array
    """One record for each site, with the fields `open`, `close`, `service`, `demand`, `skills`."""
    travel: Array
    """`travel[a, b]` is the travel time from site a to site b, which is also the distance."""
    inbound: Array
    """The transpose of `travel`, so that the times into one site are adjacent in memory."""
    pay: Array
    """`pay[n, byte]` is the pay for the skills in byte n of a mask. Row 0 includes base pay."""
    capacity: float
    """The most demand that one route may serve."""
    num_skills: int
    most_skills: int
    """The largest number of skills that one technician may hold."""
    penalty: float
    """The cost of leaving a task unrouted, which is above that of any insertion."""
    epsilon: float
    """Changes in cost that are smaller than this count as rounding errors."""
    unit: float
    """Multiplying a kernel's cost by this gives the cost in the problem's money."""
    crew: Any = None
    """The arrays of a given crew, or None. A crew's depots follow the tasks in `sites`."""


def build_instance(problem: Problem) -> Instance:
    """Convert a problem to arrays. A given crew is left out: `lns` adds that itself."""
    travel = travel_matrix(problem)
    symmetric = problem.matrix is None or np.array_equal(travel, travel.T)
    longest = float(travel.max())
    top_salary = problem.salary(2 ** len(problem.skill_names) - 1)
    # If travel is free, it still gets a price to break ties, but one too low to outweigh any pay.
    unit = problem.travel_price or 1e-6 * (top_salary or 1.0) / (longest or 1.0)
    penalty = 4 * (longest or 1.0) + top_salary / unit
    return Instance(
        sites=_site_records(problem),
        travel=travel,
        inbound=travel if symmetric else np.ascontiguousarray(travel.T),
        pay=_pay_table(problem) / unit,
        capacity=problem.capacity + SLACK,
        num_skills=len(problem.skill_names),
        most_skills=problem.most_skills,
        penalty=penalty,
        epsilon=1e-11 * penalty,
        unit=float(unit),
    )


def _site_records(problem: Problem) -> Array:
    """Return the array `Instance.sites`, with each closing time extended by `SLACK`."""
    sites = records(
        len(problem.sites), open="f8", close="f8", service="f8", demand="f8", skills="i8"
    )
    sites[:] = [(s.open, s.close + SLACK, s.service, s.demand, s.skills) for s in problem.sites]
    for unused_at_depot in ("service", "demand", "skills"):
        sites[unused_at_depot][DEPOT] = 0
    return sites


def _pay_table(problem: Problem) -> Array:
    """Return the table `Instance.pay`, still in the problem's money.

    It has a row for each of the four bytes of a 32-skill mask, and a column for each value of that
    byte, so that a salary takes at most four look-ups.
    """
    amounts = np.zeros(32)
    amounts[: len(problem.skill_pay)] = problem.skill_pay
    bits_of_byte = np.arange(256)[:, None] >> np.arange(8) & 1
    table = (amounts.reshape(4, 1, 8) * bits_of_byte).sum(axis=2)
    table[0] += problem.base_pay
    return table


@inline
def salary(instance: Instance, skills: int) -> float:
    """Return the pay, in units of travel, of a hired technician who holds these skills."""
    pay = instance.pay
    if skills < 256:
        return pay[0, skills & 255]
    low = pay[0, skills & 255] + pay[1, skills >> 8 & 255]
    return low + pay[2, skills >> 16 & 255] + pay[3, skills >> 24 & 255]


@inline
def all_skills(instance: Instance) -> int:
    """Return the mask that has every skill of the problem."""
    return (1 << instance.num_skills) - 1


@inline
def count_skills(skills: int) -> int:
    """Return the number of skills in a mask, which the paper calls a technician's level."""
    count = 0
    while skills:
        skills &= skills - 1  # This clears the lowest bit that is set.
        count += 1
    return count


@inline
def may_hold(instance: Instance, skills: int) -> bool:
    """Return whether these skills are few enough for one technician to hold."""
    return (
        instance.most_skills == instance.num_skills or count_skills(skills) <= instance.most_skills
    )


@inline
def covers(held: int, needed: int) -> bool:
    """Return whether the skill mask `held` includes every skill of the mask `needed`."""
    return needed & ~held == 0
