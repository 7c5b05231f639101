"""Holds one thread's plan, and improves it by simulated annealing.

This is the bridge between Python and the compiled kernels. It calls them for a few hundred
iterations at a time, and checks the budget and records the trace in between.

A plan's skill mix is the multiset of its technicians' skill sets. The pool collects the routes of
good plans, and recombination builds a new plan from them. A slot is a numbered place for one route.
The kernels count costs in units of travel, and `instance.unit` converts those to money.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from solver.kernels.instance import Instance, build_instance
from solver.kernels.routes import task_lists
from solver.lns.budget import Budget
from solver.lns.parameters import LnsParameters
from solver.lns.recombination import RowBounds, TaskLists
from solver.lns.ruin_recreate.annealing import anneal, start_from
from solver.lns.ruin_recreate.workspace import nearby_tasks, new_workspace
from solver.model.problem import Problem
from solver.model.progress import Trace

# One call of the kernel makes at most this many iterations.
MAX_BATCH = 500
# Under a fixed skill mix, leaving a task unrouted costs UNROUTED_PRICE at first, and PRICE_RISE
# more for each iteration that it stays out. Both are in units of the cost scale.
UNROUTED_PRICE = 10.0
PRICE_RISE = 0.014
# The cost scale is at least this share of a typical salary.
PAY_SCALE_SHARE = 0.03


class PricedPlan(NamedTuple):
    """A plan's routes, and its cost in the kernels' units. An infinite cost means no valid plan."""

    cost: float
    routes: TaskLists


def temperature_at(progress: float, hot: float, cold: float) -> float:
    """Return the temperature of a geometric cooling, as `progress` goes from 0 to 1."""
    return hot * (cold / hot) ** progress


class Annealer:
    """Anneals one plan at a time, and remembers the best plan that it has seen.

    Creating it makes a first plan, and anneals that briefly to measure `cost_scale`. This scale is
    the mean travel between two stops, or a share of a typical salary if that is more. Temperatures
    and the pool's margin are given in units of it, so that the problem's own units do not matter.
    """

    def __init__(
        self, problem: Problem, parameters: LnsParameters, seed: int, budget: Budget
    ) -> None:
        self.problem, self.crew_size = problem, len(problem.crew or ())
        self.instance, self._parameters = self._build_instance(), parameters
        self._nearby = nearby_tasks(self.instance, problem.num_tasks)
        self.work = new_workspace(self.instance, self._nearby, parameters, seed)
        self.budget, self.trace = budget, Trace()
        # A fixed skill mix is paid whatever it does, so the kernels then see no pay.
        self._without_pay = self.instance._replace(pay=np.zeros_like(self.instance.pay))
        self.pool_margin = -math.inf
        """A plan this close to the best since the start adds its routes to the pool."""
        self.is_finishing = False
        """Whether the run's final cooling has begun."""
        self._hiring = True
        self._best = PricedPlan(math.inf, [])
        self.cost_scale = 0.0  # Until it is measured, this makes every temperature zero.

        self.start([])
        # This one iteration builds the first plan, however small the budget is.
        anneal(self.instance, self.work, 1, 0.0, 0.0, -math.inf)
        self._record()
        budget.start_timing()
        self.cool(3 * problem.num_tasks, 1, 1)
        heads = self.work.current.heads
        num_legs = heads["size"].sum() + np.count_nonzero(heads["size"])
        mean_leg = math.fsum(heads["distance"][heads["size"] > 0]) / max(1, num_legs)
        # Where pay dwarfs travel, pay sets the scale. Otherwise no skill mix could ever change.
        self.cost_scale = max(mean_leg, PAY_SCALE_SHARE * self._typical_pay() / self.instance.unit)

    def clone(self, seed: int, budget: Budget) -> "Annealer":
        """Return an annealer for another thread, at the same plan. They share all constant data."""
        clone = copy(self)
        clone.work = new_workspace(self.instance, self._nearby, self._parameters, seed)
        clone.budget, clone.trace = budget, Trace()
        clone.start(self.routes)
        return clone

    def _build_instance(self) -> Instance:
        """Return the problem as the arrays that the kernels read. A given crew adds to them."""
        return build_instance(self.problem)

    def _typical_pay(self) -> float:
        """Return the mean salary of a technician who is hired for a single task."""
        tasks = self.problem.sites[1:]
        return math.fsum(self.problem.salary(site.skills) for site in tasks) / len(tasks)

    @property
    def best(self) -> PricedPlan:
        """The best plan that this annealer has seen in the whole run."""
        if self.work.state["best_cost"][0] < self._best.cost:
            self._best = self.best_since_start
        return self._best

    @property
    def best_since_start(self) -> PricedPlan:
        """The best plan since the last call of `start`."""
        routes = task_lists(self.work.best, self.crew_size)
        return PricedPlan(float(self.work.state["best_cost"][0]), routes)

    @property
    def routes(self) -> TaskLists:
        """The routes of the current plan, which may leave tasks unrouted."""
        return task_lists(self.work.current, self.crew_size)

    @property
    def num_unrouted(self) -> int:
        """The number of tasks that the current plan leaves out."""
        return int(self.work.current.counts["unrouted"][0])

    def start(self, routes: TaskLists, fixed_types: list[int] | None = None) -> None:
        """Make these routes the current plan. Any task that they lack starts as unrouted.

        `fixed_types` gives the skills of each route's technician. With it, nobody is hired or
        learns a skill until the next start. A task that does not fit is then left out, at a price
        that rises for as long as it stays out.
        """
        self._best, self._hiring = self.best, fixed_types is None
        all_skills = 2**self.instance.num_skills - 1
        types = [all_skills] * len(routes) if fixed_types is None else fixed_types
        # A proposed skill mix can have more technicians than there are slots, and the kernels check
        # no index. No plan needs that many, since the slots outnumber the tasks, so drop the rest.
        num_slots = len(self.work.slots)
        routes, types = routes[:num_slots], types[:num_slots]
        self._set_prices()
        # The kernel takes the routes end to end, each closed by a 0.
        tour = np.array([task for tasks in routes for task in (*tasks, 0)], np.uint32)
        start_from(self.instance, self.work, tour, np.array(types, np.int64), self._hiring)
        self._record()

    def _set_prices(self) -> None:
        """Set the price of leaving each task unrouted, and its rise per iteration."""
        start_price = UNROUTED_PRICE * self.cost_scale
        self.work.prices[:] = self.instance.penalty if self._hiring else start_price
        self.work.price_rises[:] = 0 if self._hiring else PRICE_RISE * self.cost_scale

    def row_bounds(self, best: TaskLists) -> RowBounds:
        """Return the constraints for recombining pooled routes: each task is served just once.

        Only the subclass for a given crew needs `best`, the routes of the best plan.
        """
        once = np.ones(self.problem.num_tasks)
        return RowBounds(once, once, np.zeros(len(once) + 1))

    def plan_from(self, pooled_routes: TaskLists) -> TaskLists:
        """Return the plan that recombined routes make. Only a given crew has to rearrange them."""
        return pooled_routes

    def cool(self, iterations: float, hot: float, cold: float) -> None:
        """Anneal from `hot` to `cold` over about so many iterations, if the budget allows."""
        num_batches = max(1, math.ceil(iterations / self._batch_size))
        for batch in range(num_batches):
            higher = temperature_at(batch / num_batches, hot, cold)
            lower = temperature_at((batch + 1) / num_batches, hot, cold)
            self._anneal(math.ceil(iterations / num_batches), higher, lower)

    def cool_until(self, share: float, hot: float, cold: float) -> None:
        """Anneal from `hot` to `cold`, until this share of the budget is used."""
        first = self.budget.share_used()
        while (used := self.budget.share_used()) < share:
            temperature = temperature_at((used - first) / (share - first), hot, cold)
            self._anneal(self._batch_size, temperature, temperature)

    @property
    def _batch_size(self) -> int:
        """The number of iterations for one call of the kernel, which grows as the run goes on.

        A batch must be long enough to outweigh the call from Python, and short enough for the
        temperature to fall smoothly.
        """
        return min(MAX_BATCH, 125 + self.budget.done // 40)

    def _anneal(self, iterations: int, hot: float, cold: float) -> None:
        """Run one batch of iterations, as far as the budget allows, and record its best cost."""
        if self.budget.share_used() < 1:
            iterations = int(min(iterations, self.budget.iterations - self.budget.done))
            instance = self.instance if self._hiring else self._without_pay
            hot, cold = hot * self.cost_scale, cold * self.cost_scale
            # While the scale is 0, the margin is minus infinity, and their product would be NaN.
            margin = self.pool_margin * (self.cost_scale or 1.0)
            anneal(instance, self.work, iterations, hot, cold, margin)
            self.budget.done += iterations
            self._record()

    def _record(self) -> None:
        """Add the best cost since the last start to the trace, in the problem's own money."""
        self.trace.record(self.budget.done, self.work.state["best_cost"][0] * self.instance.unit)
