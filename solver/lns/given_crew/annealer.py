"""An annealer whose first routes are the crew's, in order, and whose plans may leave tasks out."""

import math
from collections import defaultdict

import numpy as np

from solver.kernels.instance import DEPOT, Instance
from solver.kernels.jit import Array
from solver.lns.annealer import Annealer, TaskLists
from solver.lns.given_crew.instance import build_crew_instance
from solver.lns.recombine import Rows
from solver.lns.workspace import Workspace

WAITING_PRICE, PRICE_RISE = 3.0, 0.001
"""In legs: what a task with no penalty costs when it starts to wait, and its rise an iteration."""


class CrewAnnealer(Annealer):
    def _build_instance(self) -> Instance:
        instance = build_crew_instance(self.problem)
        self._penalties = instance.crew.jobs["penalty"]
        self._is_required = self._penalties == instance.crew.forfeit
        return instance

    def _new_workspace(self, nearby: tuple[Array, Array], seed: int) -> Workspace:
        work = super()._new_workspace(nearby, seed)
        for routes in (work.candidate, work.current, work.best):
            routes.stops["task"][: self.crew_size, 0] = self.instance.crew.depots
        return work

    def _usual_pay(self) -> float:
        pay = sum(member.pay for member in self.problem.crew or ()) / self.crew_size
        return max(pay, super()._usual_pay()) if self.problem.hire else pay

    def start(self, routes: TaskLists, crew: list[int] | None = None) -> None:
        super().start(routes or [[]] * self.crew_size, crew)

    def _set_prices(self) -> None:
        """A rising price lets tasks that are easier to fit take turns at waiting."""
        self.work.prices[:], self.work.price_rises[:] = self._penalties, 0
        if self.leg and not self.is_finishing:
            dearest = self._penalties[~self._is_required].max(initial=0)
            pay = self._usual_pay() / self.instance.unit
            self.work.prices[self._is_required] = dearest + pay + WAITING_PRICE * self.leg
            self.work.price_rises[self._is_required] = PRICE_RISE * self.leg

    def rows(self, best: TaskLists) -> Rows:
        """No kind of technician drives more routes than it has members."""
        num_sites, served = len(self.instance.sites), [t for r in best for t in r]
        least, prizes = np.zeros((2, num_sites))
        least[served] = self._is_required[served]
        prizes[1 : len(self._penalties)] = self._penalties[1:]
        most = np.bincount(self.instance.crew.depots).clip(min=1).astype(float)
        return Rows(least[1:], most[1:], prizes * (1 - least))

    def plan_of(self, pooled: TaskLists) -> TaskLists:
        """Those of the crew start with their depot."""
        by_depot: dict[int, TaskLists] = defaultdict(list)
        for route in filter(None, pooled):
            if route[0] > self.problem.num_tasks:
                by_depot[route[0]].append(route[1:])
            else:
                by_depot[DEPOT].append(route)
        depots = self.instance.crew.depots.tolist()
        own = [by_depot[depot].pop() if by_depot[depot] else [] for depot in depots]
        return own + by_depot[DEPOT]

    def _record(self) -> None:
        """A plan that leaves out a task with no penalty has no cost to show."""
        cost = self.work.state["best_cost"][0]
        is_whole = cost < self.instance.crew.forfeit * (1 - 1e-9)
        self.trace.record(self.budget.done, cost * self.instance.unit if is_whole else math.inf)
