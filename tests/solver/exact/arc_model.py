"""The mixed-integer model of the paper's section 2.3, as an independent check of `exact`.

The paper has a copy of each arc for every technician, and this model has one for every technician
type. Each task is visited once, so start times and loads need no copies at all. Numbers in brackets
are those of the paper's equations.
"""

import math
from collections import defaultdict
from itertools import permutations
from typing import Any

import highspy

from solver.exact.parameters import technician_types
from solver.kernels.instance import DEPOT, SLACK
from solver.model.problem import Problem
from solver.model.technicians import skill_numbers
from solver.model.travel import travel_matrix, with_finite_travel

# Within the solver's tolerances, start times cannot rule out a loop of arcs this short.
NEGLIGIBLE_DURATION = 1e-2


class ArcModel:
    """A model with a binary variable for each technician type and arc, solved by HiGHS."""

    def __init__(self, problem: Problem) -> None:
        problem = with_finite_travel(problem)
        self._problem, self._highs = problem, highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._travel = travel_matrix(problem).tolist()
        self._unit = problem.travel_price or 1.0  # HiGHS's tolerances are absolute.
        self._closes = self._finite_closing_times()
        # The variables are keyed by type, origin and destination, and their sums by the last two.
        self._arcs: dict[tuple[int, int, int], Any] = {}
        self._flows: dict[tuple[int, int], Any] = {}

    def solve(self) -> list[list[int]]:
        """Build and solve the model, and return the optimal routes."""
        for skills, tasks in technician_types(self._problem).items():
            self._add_type(skills, tasks)
        self._sum_over_types()
        self._visit_each_task_once()
        self._add_time_windows()
        self._forbid_short_loops()
        self._add_capacity()
        self._highs.run()
        assert self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.routes()

    def routes(self) -> list[list[int]]:
        """Return the routes that the arcs of the solution trace out."""
        values = self._highs.getSolution().col_value
        used = [(i, j) for (_, i, j), arc in self._arcs.items() if values[arc.index] > 0.5]
        successors = dict(used)
        routes = [[j] for i, j in used if i == DEPOT]
        for tasks in routes:
            while successors[tasks[-1]] != DEPOT:
                tasks.append(successors[tasks[-1]])
        return routes

    def _finite_closing_times(self) -> list[float]:
        """Return the sites' closing times, cut to a horizon that no route can exceed."""
        sites = self._problem.sites
        longest_day = sum(s.service + max(row) for s, row in zip(sites, self._travel, strict=True))
        horizon = min(sites[DEPOT].close, max(site.open for site in sites) + longest_day)
        return [min(site.close, horizon) + SLACK for site in sites]

    def _duration(self, i: int, j: int) -> float:
        """Return the time from starting work at site i to arriving at site j."""
        return (self._problem.sites[i].service if i else 0.0) + self._travel[i][j]

    def _add_type(self, skills: int, tasks: list[int]) -> None:
        """Add one type's arcs, with the objective (1), flow balance (3, 4) and skills (7).

        The technician's pay is a cost of the arcs that leave the depot.
        """
        problem, highs = self._problem, self._highs
        into, out_of = defaultdict(list), defaultdict(list)
        for i, j in permutations([DEPOT, *tasks], 2):
            if problem.sites[i].open + self._duration(i, j) <= self._closes[j]:
                cost = problem.travel_price * self._travel[i][j]
                cost += problem.salary(skills) if i == DEPOT else 0
                arc = highs.addBinary(obj=cost / self._unit)
                self._arcs[skills, i, j] = arc
                out_of[i].append(arc)
                into[j].append(arc)
        for task in tasks:
            highs.addConstr(highs.qsum(into[task]) - highs.qsum(out_of[task]) == 0)
        for skill in skill_numbers(skills):  # Nobody is paid for a skill that goes unused.
            uses = [arc for t in tasks if problem.sites[t].skills >> skill & 1 for arc in into[t]]
            highs.addConstr(highs.qsum(uses) - highs.qsum(out_of[DEPOT]) >= 0)

    def _sum_over_types(self) -> None:
        """Define the flow on each arc as the sum of its copies."""
        copies = defaultdict(list)
        for (_, i, j), arc in self._arcs.items():
            copies[i, j].append(arc)
        self._flows = {pair: self._highs.qsum(arcs) for pair, arcs in copies.items()}

    def _visit_each_task_once(self) -> None:
        """Add constraint (2)."""
        for task in range(1, len(self._problem.sites)):
            entering = [flow for (_, j), flow in self._flows.items() if j == task]
            self._highs.addConstr(self._highs.qsum(entering) == 1)

    def _add_time_windows(self) -> None:
        """Add constraints (5) and (6), each with the smallest big M that is valid."""
        highs, sites, closes = self._highs, self._problem.sites, self._closes
        starts = [
            highs.addVariable(site.open, max(site.open, close))
            for site, close in zip(sites, closes, strict=True)
        ]
        for (i, j), flow in self._flows.items():
            before, latest = (starts[i], closes[i]) if i else (sites[i].open, sites[i].open)
            after, earliest = (starts[j], sites[j].open) if j else (closes[j], closes[j])
            big_m = latest + self._duration(i, j) - earliest
            if big_m > 1e-8:
                highs.addConstr(big_m * flow + before - after <= big_m - self._duration(i, j))

    def _forbid_short_loops(self) -> None:
        """Forbid loops of two tasks, and loops too quick for the start times to rule out."""
        for (i, j), flow in self._flows.items():
            if DEPOT < i < j and (j, i) in self._flows:
                self._highs.addConstr(flow + self._flows[j, i] <= 1)
        instant = [pair for pair in self._flows if self._duration(*pair) < NEGLIGIBLE_DURATION]
        count = len(self._problem.sites)
        self._accumulate([1.0] * count, count, instant)

    def _add_capacity(self) -> None:
        if self._problem.capacity < math.inf:
            demands = [site.demand for site in self._problem.sites]
            self._accumulate(demands, self._problem.capacity + SLACK, list(self._flows))

    def _accumulate(self, amounts: list[float], limit: float, pairs: list[tuple[int, int]]) -> None:
        """Add a total that grows by each task's amount along these arcs, up to a limit."""
        highs = self._highs
        totals = [highs.addVariable(min(amount, limit), limit) for amount in amounts]
        for i, j in pairs:
            if DEPOT not in (i, j):
                highs.addConstr(
                    limit * self._flows[i, j] + totals[i] - totals[j] <= limit - amounts[j]
                )
