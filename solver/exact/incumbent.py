"""The best plan so far. `lns` finds the first, and goes on from what the search suggests."""

import math

import numpy as np

from solver.exact.columns import Columns, FractionalPlan, columns_of
from solver.exact.graph import Graph, cost_granularity
from solver.exact.limits import ONE_SECOND, RunLimits
from solver.kernels.jit import Array
from solver.lns.algorithm import new_schedule
from solver.lns.budget import Budget
from solver.lns.crews import Member
from solver.lns.parameters import LnsParameters
from solver.model.checker import check
from solver.model.problem import Problem
from solver.model.progress import Stop

TOLERANCE = 1e-9  # of the cost: a plan must be cheaper by this, to count
LNS_SHARE = 0.1  # of the effort
ITERATION_EFFORT = ONE_SECOND / 200_000
POOL_ENTRIES = 20_000


class Incumbent:
    def __init__(
        self,
        problem: Problem,
        graph: Graph,
        iterations: int,
        seed: int,
        limits: RunLimits,
        stop: Stop,
    ) -> None:
        self._problem, self._graph, self._limits = problem, graph, limits
        self._granularity, self._may_search = cost_granularity(graph), iterations > 0
        schedule = new_schedule(problem, LnsParameters(iterations=iterations), seed, stop)
        schedule.run()
        self._team, self._episodes = schedule.team, schedule.episodes[0]
        self.routes, self.trace = self._team.routes, self._team.trace
        self._first_iterations = self.trace.iterations
        self.cost = self.unscaled_cost = math.inf
        """In the graph's costs, and in the problem's. Infinite while the routes are no plan."""
        self.offer(self.routes)

    @property
    def cutoff(self) -> float:
        """A better plan costs less than this."""
        if self.cost == math.inf:
            graph = self._graph
            return 2 * (graph.max_travel_cost + graph.num_tasks * graph.salaries.max()) or 1.0
        return self.cost - max(TOLERANCE * self.cost, self._granularity - TOLERANCE * self.cost)

    def offer(self, routes: list[list[int]]) -> bool:
        """Keep them if they are better. Says whether they are a plan."""
        plan = check(self._problem, routes)
        cost = math.fsum(columns_of(self._graph, routes).costs(self._graph))
        if plan.feasible and cost < self.cost:
            self.routes, self.cost, self.unscaled_cost = routes, cost, plan.cost
            self.trace.record(self.trace.iterations, plan.cost)
        return plan.feasible

    def improve(self, lp_plan: FractionalPlan) -> None:
        """Give `lns` its share of the effort, starting with the crew and routes of a mixture."""
        annealer = self._team.leader
        done = annealer.budget.done
        due = int(LNS_SHARE * self._limits.effort / ITERATION_EFFORT) + self._first_iterations
        if not self._may_search or due - done < 100 * self._graph.num_tasks:
            return
        annealer.budget = Budget(due, self._limits.stop, done)
        if self.cost < math.inf:
            self._episodes.adopt(self.routes)
        self._episodes.go_on_from(self._rounded(lp_plan))
        if annealer.best.routes:
            self.offer(annealer.best.routes)

    def _rounded(self, lp_plan: FractionalPlan) -> list[Member]:
        """Time and again, the route with the most of its share on tasks that are still unserved."""
        technicians, is_unserved = [], np.arange(self._graph.num_tasks + 1) > 0
        routes = lp_plan.columns.without_revisits().task_lists()
        for _ in range(round(lp_plan.fractions.sum())):
            row = int((lp_plan.fractions * (lp_plan.visits * is_unserved).mean(axis=1)).argmax())
            tasks = [task for task in routes[row] if is_unserved[task]]
            skills = int(self._graph.type_skills[lp_plan.columns.type_ids[row]])
            technicians.append(Member(skills, tasks))
            is_unserved[tasks] = False
        return technicians

    def columns(self) -> Columns:
        """Its routes, and those of other good plans."""
        pooled = self._team.pooled(POOL_ENTRIES)
        return columns_of(self._graph, self.routes + pooled.task_lists())

    def estimated_duals(self) -> Array:
        """A guess at the duals: each task bears half of its two legs, and a share of the rest."""
        graph, duals = self._graph, np.zeros(self._graph.num_tasks + 1)
        for tasks in self.routes:
            arc_costs = graph.costs[[0, *tasks], [*tasks, 0]]
            rest = (arc_costs[0] + arc_costs[-1]) / 2 + graph.salaries[graph.type_for(tasks)]
            duals[tasks] = (arc_costs[:-1] + arc_costs[1:]) / 2 + rest / len(tasks)
        return duals[1:]
