"""An annealer whose first routes are the crew's, in order, and whose plans may leave tasks out."""

import math
from collections import defaultdict
from statistics import median

import numpy as np

from solver.kernels.instance import DEPOT, Instance
from solver.kernels.jit import Array
from solver.lns.annealer import Annealer, TaskLists
from solver.lns.crews import Crew
from solver.lns.episodes import Episodes, Report
from solver.lns.given_crew.instance import build_crew_instance
from solver.lns.recombination import Rows
from solver.lns.ruin_recreate.workspace import Workspace
from solver.lns.schedule import MAX_TASKS_FOR_EPISODES, POOL_MARGIN, Schedule

WAITING_PRICE, PRICE_RISE = 3.0, 0.001
"""In legs: what a task with no penalty costs when it starts to wait, and its rise an iteration."""

DRIVER_CHANGE = 0.5

ITERATIONS_A_PAIR_FOR_EPISODES = 15
ITERATIONS_A_PAIR_WITH_PENALTIES = 2
LONG_COOLING = 0.85  # of the budget
COLD = 0.15  # in legs
PENALTY_HEAT, MOST_HEAT = 0.15, 3.0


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


class CrewEpisodes(Episodes):
    shortest, growth = 15, 0.02
    fresh_start, fresh_heat = 0.2, 2.0
    optimism = 0.0

    def _vary(self, routes: TaskLists, length: float) -> Report:
        rng = self._rng
        routes = [*routes, []] if self._problem.hire else routes.copy()
        if rng.random() < DRIVER_CHANGE:
            one, other = (int(rng.random() * len(routes)) for _ in range(2))
            routes[one], routes[other] = routes[other], routes[one]
        return self._reheat(routes, length, 1.0)

    def _crew_of(self, routes: TaskLists) -> Crew:
        return tuple(map(len, routes))


class CrewSchedule(Schedule):
    new_episodes = CrewEpisodes

    def _start_temperature(self) -> float:
        return self._parameters.start_temperature * self._heat_for_penalties()

    def _explore(self) -> float:
        """A crew that cannot grow sets slowly, so with little time one long cooling is better.

        Where penalties dwarf travel, one cooling is held by its first choice of drivers and tasks.
        """
        num_tasks, is_heated = self._problem.num_tasks, self._heat_for_penalties() > 1
        a_pair = ITERATIONS_A_PAIR_WITH_PENALTIES if is_heated else ITERATIONS_A_PAIR_FOR_EPISODES
        if self._has_time_for(a_pair * num_tasks**2):
            return super()._explore()
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            self.team.pool_routes(POOL_MARGIN)
        self.team.start_from_the_best()
        self.team.cool_until(LONG_COOLING, self._hot, COLD)
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            self._recombine()
        return COLD

    def _heat_for_penalties(self) -> float:
        """To change which tasks are served, a plan must be able to drop one for a while."""
        annealer, sites = self.team.leader, self._problem.sites
        served = {task for route in annealer.best.routes for task in route}
        paid = [s.penalty for n, s in enumerate(sites) if n not in served and s.penalty < math.inf]
        if not paid or not annealer.leg:
            return 1.0
        in_legs = median(paid) / annealer.instance.unit / annealer.leg
        return min(MOST_HEAT, max(1.0, PENALTY_HEAT * in_legs))
