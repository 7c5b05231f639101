"""One plan moving through the search space, a few hundred iterations at a time."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from solver.kernels.instance import Instance, build_instance
from solver.kernels.jit import Array
from solver.kernels.routes import task_lists
from solver.lns.budget import Budget
from solver.lns.parameters import LnsParameters
from solver.lns.recombination import RowBounds, TaskLists
from solver.lns.ruin_recreate.annealing import anneal, start_from
from solver.lns.ruin_recreate.workspace import Workspace, nearby_tasks, new_workspace
from solver.model.problem import Problem
from solver.model.progress import Trace

MAX_BATCH = 500  # iterations in one call of the kernel
UNROUTED_PRICE = 10.0
PRICE_RISE = 0.014
PAY_SCALE_SHARE = 0.03


class PricedPlan(NamedTuple):
    """A plan that could be the answer, with its cost in the kernels' units."""

    cost: float
    routes: TaskLists


def temperature_at(progress: float, hot: float, cold: float) -> float:
    return hot * (cold / hot) ** progress


class Annealer:
    """Temperatures, margins and prices are in legs: the mean travel between two stops."""

    def __init__(
        self, problem: Problem, parameters: LnsParameters, seed: int, budget: Budget
    ) -> None:
        self.problem, self.crew_size = problem, len(problem.crew or ())
        self.instance, self._parameters = self._build_instance(), parameters
        self.work = self._new_workspace(nearby_tasks(self.instance, problem.num_tasks), seed)
        self.budget, self.trace = budget, Trace()
        self._without_pay = self.instance._replace(pay=np.zeros_like(self.instance.pay))
        self.pool_margin = -math.inf
        """Plans this close to the best give their routes to the pool. At first, none does."""
        self.is_finishing = False
        """Whether the last cooling has begun."""
        self._hiring = True
        self._best = PricedPlan(math.inf, [])
        self.cost_scale = 0.0  # until it is known, there is no heat

        self.start([])
        anneal(self.instance, self.work, 1, 0.0, 0.0, -math.inf)  # the first plan is always made
        self._record()
        budget.start_timing()
        self.cool(3 * problem.num_tasks, 1, 1)
        heads = self.work.current.heads
        num_legs = heads["size"].sum() + np.count_nonzero(heads["size"])
        mean_leg = math.fsum(heads["distance"][heads["size"] > 0]) / max(1, num_legs)
        # Where pay dwarfs travel, pay sets the scale, or no plan could ever change its crew.
        self.cost_scale = max(mean_leg, PAY_SCALE_SHARE * self._typical_pay() / self.instance.unit)

    def clone(self, seed: int, budget: Budget) -> "Annealer":
        """Another for the same problem, at the same plan. They share all that never changes."""
        clone = copy(self)
        clone.work = self._new_workspace((self.work.neighbours, self.work.partners), seed)
        clone.budget, clone.trace = budget, Trace()
        clone.start(self.routes)
        return clone

    def _build_instance(self) -> Instance:
        return build_instance(self.problem)

    def _new_workspace(self, nearby: tuple[Array, Array], seed: int) -> Workspace:
        return new_workspace(self.instance, nearby, self.crew_size, self._parameters, seed)

    def _typical_pay(self) -> float:
        """Of a technician hired for one task."""
        tasks = self.problem.sites[1:]
        return math.fsum(self.problem.salary(site.skills) for site in tasks) / len(tasks)

    @property
    def best(self) -> PricedPlan:
        """The best plan of the whole run."""
        if self.work.state["best_cost"][0] < self._best.cost:
            self._best = self.best_since_start
        return self._best

    @property
    def best_since_start(self) -> PricedPlan:
        routes = task_lists(self.work.best, self.crew_size)
        return PricedPlan(float(self.work.state["best_cost"][0]), routes)

    @property
    def routes(self) -> TaskLists:
        return task_lists(self.work.current, self.crew_size)

    @property
    def num_unrouted(self) -> int:
        return int(self.work.current.counts["unrouted"][0])

    def start(self, routes: TaskLists, fixed_types: list[int] | None = None) -> None:
        """Go on from these routes. Given their `fixed_types`, nobody else is hired.

        A task that cannot fit in is then left out, at a price that rises while it waits.
        """
        self._best, self._hiring = self.best, fixed_types is None
        all_skills = 2**self.instance.num_skills - 1
        types = [all_skills] * len(routes) if fixed_types is None else fixed_types
        # A proposed skill mix can have more technicians than there are slots, and the kernels check
        # no index. No plan needs that many, since the slots outnumber the tasks, so drop the rest.
        num_slots = len(self.work.slots)
        routes, types = routes[:num_slots], types[:num_slots]
        self._set_prices()
        tour = np.array([task for tasks in routes for task in (*tasks, 0)], np.uint32)
        start_from(self.instance, self.work, tour, np.array(types, np.int64), self._hiring)
        self._record()

    def _set_prices(self) -> None:
        start_price = UNROUTED_PRICE * self.cost_scale
        self.work.prices[:] = self.instance.penalty if self._hiring else start_price
        self.work.price_rises[:] = 0 if self._hiring else PRICE_RISE * self.cost_scale

    def row_bounds(self, best: TaskLists) -> RowBounds:
        """What pooled routes must add up to, to be a plan: each task once."""
        once = np.ones(self.problem.num_tasks)
        return RowBounds(once, once, np.zeros(len(once) + 1))

    def plan_from(self, pooled_routes: TaskLists) -> TaskLists:
        return pooled_routes

    def cool(self, iterations: float, hot: float, cold: float) -> None:
        """Anneal for so many iterations, as far as the budget allows."""
        num_batches = max(1, math.ceil(iterations / self._batch_size))
        for batch in range(num_batches):
            higher = temperature_at(batch / num_batches, hot, cold)
            lower = temperature_at((batch + 1) / num_batches, hot, cold)
            self._anneal(math.ceil(iterations / num_batches), higher, lower)

    def cool_until(self, share: float, hot: float, cold: float) -> None:
        """Anneal until this share of the budget is used."""
        first = self.budget.share_used()
        while (used := self.budget.share_used()) < share:
            temperature = temperature_at((used - first) / (share - first), hot, cold)
            self._anneal(self._batch_size, temperature, temperature)

    @property
    def _batch_size(self) -> int:
        """Long enough to outweigh a call from Python, and short enough for a smooth schedule."""
        return min(MAX_BATCH, 125 + self.budget.done // 40)

    def _anneal(self, iterations: int, hot: float, cold: float) -> None:
        if self.budget.share_used() < 1:
            iterations = int(min(iterations, self.budget.iterations - self.budget.done))
            instance = self.instance if self._hiring else self._without_pay
            hot, cold = hot * self.cost_scale, cold * self.cost_scale
            margin = self.pool_margin * (self.cost_scale or 1.0)
            anneal(instance, self.work, iterations, hot, cold, margin)
            self.budget.done += iterations
            self._record()

    def _record(self) -> None:
        self.trace.record(self.budget.done, self.work.state["best_cost"][0] * self.instance.unit)
