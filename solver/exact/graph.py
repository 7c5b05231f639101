"""The problem as `exact` sees it: steps between sites, their costs, and the types of technician."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from solver.exact.parameters import technician_types
from solver.kernels.instance import DEPOT, SLACK
from solver.kernels.jit import Array
from solver.model.problem import Problem
from solver.model.travel import travel_matrix

# A task's window ends a path's circling within so many visits. Quicker tasks' visits are counted.
MAX_TIMED_VISITS = 200
NUM_SHORT_ARCS = 10


@dataclass(frozen=True)
class Graph:
    """Times are those at which work starts, counted from the depot's opening.

    Where nothing has a deadline, each step takes one unit instead, which keeps paths short.
    """

    opens: Array
    closes: Array
    durations: Array
    """steps[i, j] is the least time from the start of i to the start of j."""
    min_durations: Array
    """The same, by any detour."""
    true_durations: Array
    """The steps' true times, which say what is near."""
    costs: Array
    demands: Array
    capacity: float
    is_quick: Array
    """The tasks that can be left in next to no time, so that a path could circle among them."""
    required_skills: Array
    """Each site's skills."""
    type_skills: Array
    """The skills of each type of technician. Elsewhere a type is its index here."""
    salaries: Array

    @property
    def num_tasks(self) -> int:
        return len(self.opens) - 1

    @cached_property
    def has_arc(self) -> Array:
        in_time = self.opens[:, None] + self.durations <= self.closes
        return in_time & ~np.eye(len(in_time), dtype=bool)

    def type_for(self, tasks: list[int]) -> int:
        skills = np.bitwise_or.reduce(self.required_skills[tasks])
        return int(np.searchsorted(self.type_skills, skills))

    @cached_property
    def short_arcs(self) -> Array:
        """The few nearest into and out of each site, in travel and in waiting."""
        wait = (self.opens - self.closes[:, None] - self.durations).clip(min=0)
        length = np.where(self.has_arc, self.true_durations + 0.2 * wait, np.inf)
        out, into = (length.argsort(axis, kind="stable").argsort(axis) for axis in (1, 0))
        return np.minimum(out, into) < NUM_SHORT_ARCS

    @cached_property
    def min_travel_cost(self) -> float:
        """Each task is driven to, and so is the depot."""
        inbound = np.where(self.has_arc, self.costs, np.inf).min(axis=0)
        return float(inbound[np.isfinite(inbound)].sum())

    @cached_property
    def max_travel_cost(self) -> float:
        """Each task is left once, and may have a route of its own."""
        outbound = np.where(self.has_arc, self.costs, 0).max(axis=1)
        return float(outbound[1:].sum() + self.num_tasks * outbound[DEPOT])


def build_graph(problem: Problem) -> Graph:
    tasks, travel = problem.sites[1:], travel_matrix(problem)
    true_durations = travel + np.array([0.0, *(task.service for task in tasks)])[:, None]
    durations, opens, closes = _time_windows(problem, true_durations)
    between_tasks = np.where(np.eye(len(tasks), dtype=bool), np.inf, durations[1:, 1:])
    is_quick = between_tasks.min(axis=1) * MAX_TIMED_VISITS <= closes[1:] - opens[1:]
    has_capacity = problem.capacity < math.inf
    type_skills = sorted(technician_types(problem))
    return Graph(
        opens=opens,
        closes=closes,
        durations=durations,
        min_durations=_min_durations(durations),
        true_durations=true_durations,
        costs=problem.travel_price * travel,
        demands=np.array([0.0, *(task.demand * has_capacity for task in tasks)]),
        capacity=problem.capacity + SLACK,
        is_quick=np.array([False, *is_quick]),
        required_skills=np.array([0, *(task.skills for task in tasks)]),
        type_skills=np.array(type_skills),
        salaries=np.array([problem.salary(skills) for skills in type_skills], float),
    )


def _time_windows(problem: Problem, durations: Array) -> tuple[Array, Array, Array]:
    """The steps, and when each site opens and closes."""
    sites, start = problem.sites, problem.sites[DEPOT].open
    opens = np.array([max(0.0, site.open - start) for site in sites])
    closes = np.array([site.close - start for site in sites])
    if closes.min() == math.inf:
        durations, opens = np.ones_like(durations), np.zeros_like(opens)
    horizon = min(closes[DEPOT], opens.max() + durations.max(axis=1).sum())
    return durations, opens, closes.clip(max=horizon) + SLACK


def _min_durations(durations: Array) -> Array:
    """By Floyd and Warshall's algorithm. No route passes through the depot."""
    min_durations = durations.copy()
    for via in range(1, len(durations)):
        np.minimum(min_durations, min_durations[:, [via]] + min_durations[via], out=min_durations)
    return min_durations


def cost_granularity(graph: Graph) -> float:
    """A step that all costs are multiples of, such as 0.1 under `trunc1`; or 0."""
    amounts = np.unique(np.append(graph.costs[graph.has_arc], graph.salaries))
    granularity, noise = 0.0, 1e-12 * amounts.max()
    for amount in amounts.tolist():
        while amount > 1e4 * noise:  # Euclid's algorithm
            granularity, amount = amount, abs(math.remainder(granularity, amount))
    if granularity <= 1e6 * noise:
        return 0.0
    granularity = amounts.max() / round(amounts.max() / granularity)
    errors = np.abs(amounts - granularity * (amounts / granularity).round())
    return float(granularity) if errors.max() <= noise else 0.0


class TravelScaling:
    """Raises the price of travel as far as that cannot change which plan is best.

    If all travel together costs less than a step in pay, the best plan is the shortest of those
    with the least pay. At a price of 1e-9, a linear program could not tell which that is.
    """

    def __init__(self, problem: Problem, graph: Graph) -> None:
        amounts = [Fraction(str(pay)) for pay in (problem.base_pay, *problem.skill_pay)]
        denominator = math.lcm(*(amount.denominator for amount in amounts))
        self._pay_step = math.gcd(*(int(amount * denominator) for amount in amounts)) / denominator
        travel = graph.max_travel_cost
        self._factor = max(1.0, self._pay_step / 2 / travel) if travel else 1.0
        self.graph = replace(graph, costs=graph.costs * self._factor)

    def unscaled_bound(self, bound: float) -> float:
        if self._factor == 1:
            return bound
        pay = self._pay_step * math.ceil(bound / self._pay_step - 0.6)
        return pay + max(0.0, bound - pay) / self._factor
