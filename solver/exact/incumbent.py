"""The incumbent, which is the best plan found so far, with a lower bound on any plan's cost.

`lns` finds the first plan. During the search it gets a share of the effort, and starts from the
rounded solutions of the linear programs. Effort is a count of work that does not depend on the
clock; `ONE_SECOND` of it takes about a second.

Costs come in two forms. The search works in scaled costs, those of the graph, in which travel may
be multiplied by a factor so that it is not lost beside pay (see `TravelScaling`). Unscaled costs
are the problem's own, which the user sees. `cost` and `cutoff` are scaled, whereas `unscaled_cost`,
`bound` and the trace are not.
"""

import math

import numpy as np

from solver.exact.columns import Columns, FractionalPlan, columns_of
from solver.exact.graph import TravelScaling, cost_granularity
from solver.exact.limits import ONE_SECOND, RunLimits
from solver.kernels.jit import Array
from solver.lns.budget import Budget
from solver.lns.schedule import Schedule
from solver.lns.skill_mix import TypedRoute
from solver.model.checker import check
from solver.model.problem import Problem

# The search looks only for plans that are cheaper by at least this share of the cost.
TOLERANCE = 1e-9
# After its first run, `lns` gets this share of the search's effort.
LNS_SHARE = 0.1
# One iteration of `lns` counts as this much effort.
ITERATION_EFFORT = ONE_SECOND / 200_000
# The root node starts with routes from `lns`'s pool that have at most this many visits in all.
POOL_ENTRIES = 20_000


class Incumbent:
    """Holds the best plan's `routes`, the best lower `bound` so far, and the run's `trace`.

    The first plan comes from `schedule`, a finished run of `lns`, which `improve` continues.
    """

    def __init__(
        self, problem: Problem, scaling: TravelScaling, schedule: Schedule, limits: RunLimits
    ) -> None:
        self._problem, self._graph, self._limits = problem, scaling.graph, limits
        self._scaling, self._granularity = scaling, cost_granularity(scaling.graph)
        self._threads, self._episodes = schedule.threads, schedule.episodes[0]
        self._may_search = self._threads.leader.budget.iterations > 0
        self.routes, self.trace = self._threads.routes, self._threads.trace
        self._first_iterations = self.trace.iterations
        self.cost = self.unscaled_cost = math.inf
        """The best plan's cost, scaled and unscaled. Both are infinite until a plan is feasible."""
        self.bound = 0.0
        """An unscaled cost that no plan can beat."""
        self.offer(self.routes)

    @property
    def cutoff(self) -> float:
        """The scaled cost that a better plan must beat. A node whose bound reaches it is pruned.

        Until there is a feasible plan, it is a cost that no plan can reach. If all costs are
        multiples of some amount, a better plan must save that whole amount.
        """
        if self.cost == math.inf:
            graph = self._graph
            return 2 * (graph.max_travel_cost + graph.num_tasks * graph.salaries.max()) or 1.0
        return self.cost - max(TOLERANCE * self.cost, self._granularity - TOLERANCE * self.cost)

    def offer(self, routes: list[list[int]]) -> bool:
        """Keep the routes if they are a better plan, and return whether they are feasible."""
        plan = check(self._problem, routes)
        cost = math.fsum(columns_of(self._graph, routes).costs(self._graph))
        if plan.feasible and cost < self.cost:
            self.routes, self.cost, self.unscaled_cost = routes, cost, plan.cost
            self.trace.record(self.trace.iterations, plan.cost)
        return plan.feasible

    def raise_bound(self, bound: float) -> None:
        """Record a lower bound that the search has proved, given in the graph's scaled costs.

        A bound that reaches the cutoff proves the incumbent optimal, and is recorded as its cost.
        """
        cost = self.unscaled_cost
        proven = cost if bound >= self.cutoff else self._scaling.unscaled_bound(float(bound))
        self.bound = min(cost, max(self.bound, proven))

    def improve(self, lp_plan: FractionalPlan) -> None:
        """Run `lns` from a rounding of a fractional plan, and keep its best plan if that is better.

        `lns` earns iterations as the search uses effort. Nothing happens until it has 100 unused
        iterations for each task, nor ever if its first run was given none.
        """
        annealer = self._threads.leader
        done = annealer.budget.done
        due = int(LNS_SHARE * self._limits.effort / ITERATION_EFFORT) + self._first_iterations
        if not self._may_search or due - done < 100 * self._graph.num_tasks:
            return
        annealer.budget = Budget(due, self._limits.stop, done)
        if self.cost < math.inf:
            self._episodes.adopt(self.routes)
        self._episodes.try_suggested_mix(self._rounded(lp_plan))
        if annealer.best.routes:
            self.offer(annealer.best.routes)

    def _rounded(self, lp_plan: FractionalPlan) -> list[TypedRoute]:
        """Round a fractional plan to technicians with their tasks. Some tasks may be left out.

        It repeatedly takes the route with the greatest fraction times visits to unserved tasks,
        until it has about as many routes as the fractional plan.
        """
        technicians, is_unserved = [], np.arange(self._graph.num_tasks + 1) > 0
        routes = lp_plan.columns.without_revisits().task_lists()
        for _ in range(round(lp_plan.fractions.sum())):
            row = int((lp_plan.fractions * (lp_plan.visits * is_unserved).mean(axis=1)).argmax())
            tasks = [task for task in routes[row] if is_unserved[task]]
            skills = int(self._graph.type_skills[lp_plan.columns.type_ids[row]])
            technicians.append(TypedRoute(skills, tasks))
            is_unserved[tasks] = False
        return technicians

    def columns(self) -> Columns:
        """Return the routes of the best plan and of other good plans, for the root node."""
        pooled = self._threads.pooled_routes(POOL_ENTRIES)
        return columns_of(self._graph, self.routes + pooled.task_lists())

    def estimated_duals(self) -> Array:
        """Estimate each task's dual, by sharing the cost of the best plan out among its tasks.

        A task's dual is the worth of serving it, in the linear program and in scaled costs.
        A task bears half of its two arcs, and an equal share of the rest of its route's cost.
        """
        graph, duals = self._graph, np.zeros(self._graph.num_tasks + 1)
        for tasks in self.routes:
            arc_costs = graph.costs[[0, *tasks], [*tasks, 0]]
            rest = (arc_costs[0] + arc_costs[-1]) / 2 + graph.salaries[graph.type_for(tasks)]
            duals[tasks] = (arc_costs[:-1] + arc_costs[1:]) / 2 + rest / len(tasks)
        return duals[1:]
