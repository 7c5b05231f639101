"""The best plan so far. `lns` finds the first, and goes on from what the search suggests."""

import math

import numpy as np

from solver.exact.columns import Columns, Mixture, columns_of
from solver.exact.graph import Graph, cost_step
from solver.exact.limits import SECOND, Allowance
from solver.kernels.jit import Array
from solver.lns.algorithm import new_schedule
from solver.lns.budget import Budget
from solver.lns.crews import Member
from solver.lns.parameters import LnsParameters
from solver.model.checker import check
from solver.model.problem import Problem
from solver.model.progress import Stop

TOLERANCE = 1e-9  # of the cost: a plan must be cheaper by this, to count
LATER_SHARE = 0.1  # of the effort
ITERATION = SECOND / 200_000
POOL_ENTRIES = 20_000


class Incumbent:
    def __init__(
        self,
        problem: Problem,
        graph: Graph,
        iterations: int,
        seed: int,
        allowance: Allowance,
        start_stop: Stop,
    ) -> None:
        self._problem, self._graph, self._allowance = problem, graph, allowance
        self._step, self._may_search = cost_step(graph), iterations > 0
        schedule = new_schedule(problem, LnsParameters(iterations=iterations), seed, start_stop)
        schedule.run()
        self._team, self._episodes = schedule.team, schedule.episodes[0]
        self.routes, self.trace = self._team.routes, self._team.trace
        self._first_iterations = self.trace.iterations
        self.cost = self.true_cost = math.inf
        """In the graph's costs, and in the problem's. Infinite while the routes are no plan."""
        self.offer(self.routes)

    @property
    def cutoff(self) -> float:
        """A better plan costs less than this."""
        if self.cost == math.inf:
            graph = self._graph
            return 2 * (graph.most_travel_cost + graph.num_tasks * graph.salaries.max()) or 1.0
        return self.cost - max(TOLERANCE * self.cost, self._step - TOLERANCE * self.cost)

    def offer(self, routes: list[list[int]]) -> bool:
        """Keep them if they are better. Says whether they are a plan."""
        plan = check(self._problem, routes)
        cost = math.fsum(columns_of(self._graph, routes).costs(self._graph))
        if plan.feasible and cost < self.cost:
            self.routes, self.cost, self.true_cost = routes, cost, plan.cost
            self.trace.record(self.trace.iterations, plan.cost)
        return plan.feasible

    def improve(self, mixture: Mixture) -> None:
        """Give `lns` its share of the effort, starting with the crew and routes of a mixture."""
        annealer = self._team.leader
        done = annealer.budget.done
        due = int(LATER_SHARE * self._allowance.effort / ITERATION) + self._first_iterations
        if not self._may_search or due - done < 100 * self._graph.num_tasks:
            return
        annealer.budget = Budget(due, self._allowance.stop, done)
        if self.cost < math.inf:
            self._episodes.adopt(self.routes)
        self._episodes.go_on_from(self._rounded(mixture))
        if annealer.best.routes:
            self.offer(annealer.best.routes)

    def _rounded(self, mixture: Mixture) -> list[Member]:
        """Time and again, the route with the most of its share on tasks that are still unserved."""
        crew, is_free = [], np.arange(self._graph.num_tasks + 1) > 0
        routes = mixture.columns.without_revisits().task_lists()
        for _ in range(round(mixture.shares.sum())):
            row = int((mixture.shares * (mixture.visits * is_free).mean(axis=1)).argmax())
            tasks = [task for task in routes[row] if is_free[task]]
            crew.append(Member(int(self._graph.types[mixture.columns.kinds[row]]), tasks))
            is_free[tasks] = False
        return crew

    def columns(self) -> Columns:
        """Its routes, and those of other good plans."""
        pooled = self._team.pooled(POOL_ENTRIES)
        return columns_of(self._graph, self.routes + pooled.task_lists())

    def cost_shares(self) -> Array:
        """A guess at the duals: each task bears half of its two legs, and a share of the rest."""
        graph, shares = self._graph, np.zeros(self._graph.num_tasks + 1)
        for tasks in self.routes:
            legs = graph.costs[[0, *tasks], [*tasks, 0]]
            rest = (legs[0] + legs[-1]) / 2 + graph.salaries[graph.type_for(tasks)]
            shares[tasks] = (legs[:-1] + legs[1:]) / 2 + rest / len(tasks)
        return shares[1:]
