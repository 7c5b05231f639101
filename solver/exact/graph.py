"""The problem as arrays: time windows, arc durations and costs, and the technician types.

Site 0 is the depot, and the other sites are the tasks. An arc leads from one site to another. A
technician type is one set of skills, and a `type_id` is its index in `Graph.type_skills`. Pricing
is the search for routes that would improve the linear program.
"""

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

# Pricing allows a route to return to a task, so something must end its cycles. A task's time window
# does that, if it has room for at most this many visits. Any other task is called quick, and
# pricing counts the visits to quick tasks.
MAX_TIMED_VISITS = 200
# Heuristic pricing starts with this many arcs into and out of each site.
NUM_SHORT_ARCS = 10


@dataclass(frozen=True)
class Graph:
    """A problem in the form that the search works on.

    A time is the start of work at a site, counted from the depot's opening. If no site has a
    deadline, times cannot make a route infeasible. Every arc then takes one unit of time instead
    of its true duration, so that time counts a path's stops, and the horizon limits their number.
    """

    opens: Array
    closes: Array
    durations: Array
    """`durations[i, j]` is the time from starting work at i to arriving at j."""
    min_durations: Array
    """The shortest duration from each site to each other, directly or by way of other tasks."""
    true_durations: Array
    """The real service and travel time of each arc, which decides what counts as near."""
    costs: Array
    """The travel cost of each arc."""
    demands: Array
    capacity: float
    is_quick: Array
    """Whether each task can be left so soon that its time window does not limit cycles."""
    required_skills: Array
    """The skills that each site needs, as a bit mask."""
    type_skills: Array
    """The skills of each technician type, as bit masks in increasing order."""
    salaries: Array
    """The pay of one technician of each type."""

    @property
    def num_tasks(self) -> int:
        return len(self.opens) - 1

    @cached_property
    def has_arc(self) -> Array:
        """Whether the time windows allow the arc from each site to each other site."""
        in_time = self.opens[:, None] + self.durations <= self.closes
        return in_time & ~np.eye(len(in_time), dtype=bool)

    def type_for(self, tasks: list[int]) -> int:
        """Return the id of the technician type that has just the skills that these tasks need."""
        skills = np.bitwise_or.reduce(self.required_skills[tasks])
        return int(np.searchsorted(self.type_skills, skills))

    @cached_property
    def short_arcs(self) -> Array:
        """A mask of the few shortest arcs into and out of each site.

        An arc's length here is its duration, plus a fifth of the wait that it cannot avoid.
        """
        wait = (self.opens - self.closes[:, None] - self.durations).clip(min=0)
        length = np.where(self.has_arc, self.true_durations + 0.2 * wait, np.inf)
        # Sorting twice gives each arc's rank among those out of its origin, and into its end.
        out, into = (length.argsort(axis, kind="stable").argsort(axis) for axis in (1, 0))
        return np.minimum(out, into) < NUM_SHORT_ARCS

    @cached_property
    def min_travel_cost(self) -> float:
        """A lower bound on any plan's travel cost: the cheapest arc into each site, summed."""
        inbound = np.where(self.has_arc, self.costs, np.inf).min(axis=0)
        return float(inbound[np.isfinite(inbound)].sum())

    @cached_property
    def max_travel_cost(self) -> float:
        """An upper bound on any plan's travel cost.

        Each task is left once, by its dearest arc at worst, and may have a route of its own.
        """
        outbound = np.where(self.has_arc, self.costs, 0).max(axis=1)
        return float(outbound[1:].sum() + self.num_tasks * outbound[DEPOT])


def build_graph(problem: Problem) -> Graph:
    """Convert a problem into the arrays that the search works on."""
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
    """Return the arc durations, and the sites' opening and closing times, as `Graph` holds them.

    Every closing time is made finite, by cutting it to a horizon that no route can exceed.
    """
    sites, start = problem.sites, problem.sites[DEPOT].open
    opens = np.array([max(0.0, site.open - start) for site in sites])
    closes = np.array([site.close - start for site in sites])
    if closes.min() == math.inf:
        durations, opens = np.ones_like(durations), np.zeros_like(opens)
    horizon = min(closes[DEPOT], opens.max() + durations.max(axis=1).sum())
    return durations, opens, closes.clip(max=horizon) + SLACK


def _min_durations(durations: Array) -> Array:
    """Return all shortest durations, by Floyd and Warshall's method. No path passes the depot."""
    min_durations = durations.copy()
    for via in range(1, len(durations)):
        np.minimum(min_durations, min_durations[:, [via]] + min_durations[via], out=min_durations)
    return min_durations


def cost_granularity(graph: Graph) -> float:
    """Return an amount of which all arc costs and salaries are multiples, or 0 if there is none.

    With distances truncated to one decimal, for example, it is 0.1. A better plan must then be
    cheaper by at least that much, which lets the search prune more.
    """
    amounts = np.unique(np.append(graph.costs[graph.has_arc], graph.salaries))
    granularity, noise = 0.0, 1e-12 * amounts.max()
    # `noise` is the rounding error allowed in an amount. The errors grow with each remainder, so
    # one below 1e4 times that counts as zero, and a divisor below 1e6 times that is not trusted.
    for amount in amounts.tolist():
        while amount > 1e4 * noise:  # Euclid's algorithm
            granularity, amount = amount, abs(math.remainder(granularity, amount))
    if granularity <= 1e6 * noise:
        return 0.0
    # Derive the divisor again from the largest amount, to shed those errors, and test it on all.
    granularity = amounts.max() / round(amounts.max() / granularity)
    errors = np.abs(amounts - granularity * (amounts / granularity).round())
    return float(granularity) if errors.max() <= noise else 0.0


class TravelScaling:
    """Scales the travel costs up, as far as that cannot change which plan is best.

    Pay comes in steps, the greatest common divisor of the pay rates. If all travel together costs
    less than one step, the best plan is the shortest of those with the least pay. At a travel price
    such as 1e-9, a linear program could not tell which that is. So `graph` is a copy in which all
    travel can cost up to half a step. If travel already can, its costs are unchanged.
    """

    def __init__(self, problem: Problem, graph: Graph) -> None:
        amounts = [Fraction(str(pay)) for pay in (problem.base_pay, *problem.skill_pay)]
        denominator = math.lcm(*(amount.denominator for amount in amounts))
        self._pay_step = math.gcd(*(int(amount * denominator) for amount in amounts)) / denominator
        travel = graph.max_travel_cost
        self._factor = max(1.0, self._pay_step / 2 / travel) if travel else 1.0
        self.graph = replace(graph, costs=graph.costs * self._factor)

    def unscaled_bound(self, bound: float) -> float:
        """Convert a lower bound in the scaled costs into one in the problem's own costs.

        Scaled travel is at most half a step of pay. So any plan's pay is at least the bound less
        half a step, rounded up to whole steps; 0.6 in place of 0.5 leaves a margin for rounding.
        Only the rest of the bound is travel, and is scaled back.
        """
        if self._factor == 1:
            return bound
        pay = self._pay_step * math.ceil(bound / self._pay_step - 0.6)
        return pay + max(0.0, bound - pay) / self._factor
