"""A problem as arrays. Kernels count all costs in units of travel, and pay is converted to them."""

from typing import Any, NamedTuple

import numpy as np

from solver.kernels.jit import Array, inline, records
from solver.model.problem import LATE_TOLERANCE, Problem
from solver.model.travel import travel_matrix

DEPOT = 0
# Just inside the checker's tolerance, so that rounding errors cannot carry a plan across it.
SLACK = 0.99 * LATE_TOLERANCE


class Instance(NamedTuple):
    sites: Array
    travel: Array
    """travel[a, b] is the time from a to b."""
    inbound: Array
    """inbound[b, a] is the same time, laid out for scans over a."""
    pay: Array
    """pay[n, byte] is the pay for the skills in the nth byte of a mask; row 0 has the base pay."""
    capacity: float
    num_skills: int
    most_skills: int
    """That one technician may hold."""
    penalty: float
    """The cost of an unrouted task: above that of any insertion."""
    epsilon: float
    """Changes in cost that are smaller than this are rounding errors."""
    unit: float
    """What one of the kernels' units costs in the problem's money."""
    crew: Any = None
    """A given crew's further arrays. Each kind of technician is then a depot among the sites."""


def build_instance(problem: Problem) -> Instance:
    travel = travel_matrix(problem)
    symmetric = problem.matrix is None or np.array_equal(travel, travel.T)
    longest = float(travel.max())
    top_salary = problem.salary(2 ** len(problem.skill_names) - 1)
    # Free travel still breaks ties, at a price too low to outweigh any pay.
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
    sites = records(
        len(problem.sites), open="f8", close="f8", service="f8", demand="f8", skills="i8"
    )
    sites[:] = [(s.open, s.close + SLACK, s.service, s.demand, s.skills) for s in problem.sites]
    for unused_at_depot in ("service", "demand", "skills"):
        sites[unused_at_depot][DEPOT] = 0
    return sites


def _pay_table(problem: Problem) -> Array:
    amounts = np.zeros(32)
    amounts[: len(problem.skill_pay)] = problem.skill_pay
    bits_of_byte = np.arange(256)[:, None] >> np.arange(8) & 1
    table = (amounts.reshape(4, 1, 8) * bits_of_byte).sum(axis=2)
    table[0] += problem.base_pay
    return table


@inline
def salary(instance: Instance, skills: int) -> float:
    pay = instance.pay
    if skills < 256:
        return pay[0, skills & 255]
    low = pay[0, skills & 255] + pay[1, skills >> 8 & 255]
    return low + pay[2, skills >> 16 & 255] + pay[3, skills >> 24 & 255]


@inline
def all_skills(instance: Instance) -> int:
    return (1 << instance.num_skills) - 1


@inline
def count_skills(skills: int) -> int:
    """How many skills a mask has."""
    count = 0
    while skills:
        skills &= skills - 1
        count += 1
    return count


@inline
def may_hold(instance: Instance, skills: int) -> bool:
    return (
        instance.most_skills == instance.num_skills or count_skills(skills) <= instance.most_skills
    )


@inline
def covers(held: int, needed: int) -> bool:
    return needed & ~held == 0
