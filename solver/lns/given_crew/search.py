"""An annealer whose first routes are the crew's, in order, and whose plans may leave tasks out."""

import math
from collections import defaultdict
from statistics import median

import numpy as np

from solver.kernels.instance import DEPOT, Instance
from solver.kernels.jit import Array
from solver.lns.annealer import Annealer, TaskLists
from solver.lns.episodes import EpisodeResult, Episodes, Group
from solver.lns.given_crew.instance import build_crew_instance
from solver.lns.recombination import RowBounds
from solver.lns.ruin_recreate.workspace import Workspace
from solver.lns.schedule import MAX_TASKS_FOR_EPISODES, POOL_MARGIN, Schedule

UNROUTED_PRICE, PRICE_RISE = 3.0, 0.001
"""In legs: what a task with no penalty costs when it starts to wait, and its rise an iteration."""

TECHNICIAN_SWAP_RATE = 0.5

ITERATIONS_PER_PAIR = 15
ITERATIONS_PER_PAIR_HIGH_PENALTIES = 2
LONG_COOLING_SHARE = 0.85  # of the budget
COLD = 0.15  # in legs
FACTOR_PER_PENALTY, MAX_PENALTY_FACTOR = 0.15, 3.0


class CrewAnnealer(Annealer):
    def _build_instance(self) -> Instance:
        instance = build_crew_instance(self.problem)
        self._penalties = instance.crew.task_terms["penalty"]
        self._is_required = self._penalties == instance.crew.required_penalty
        return instance

    def _new_workspace(self, nearby: tuple[Array, Array], seed: int) -> Workspace:
        work = super()._new_workspace(nearby, seed)
        for routes in (work.candidate, work.current, work.best):
            routes.stops["task"][: self.crew_size, 0] = self.instance.crew.depots
        return work

    def _typical_pay(self) -> float:
        pay = sum(member.pay for member in self.problem.crew or ()) / self.crew_size
        return max(pay, super()._typical_pay()) if self.problem.hire else pay

    def start(self, routes: TaskLists, fixed_types: list[int] | None = None) -> None:
        super().start(routes or [[]] * self.crew_size, fixed_types)

    def _set_prices(self) -> None:
        """A rising price lets tasks that are easier to fit take turns at waiting."""
        self.work.prices[:], self.work.price_rises[:] = self._penalties, 0
        if self.cost_scale and not self.is_finishing:
            highest_penalty = self._penalties[~self._is_required].max(initial=0)
            pay = self._typical_pay() / self.instance.unit
            start_price = highest_penalty + pay + UNROUTED_PRICE * self.cost_scale
            self.work.prices[self._is_required] = start_price
            self.work.price_rises[self._is_required] = PRICE_RISE * self.cost_scale

    def row_bounds(self, best: TaskLists) -> RowBounds:
        """No kind of technician drives more routes than it has members."""
        num_sites, served = len(self.instance.sites), [task for route in best for task in route]
        least, prizes = np.zeros((2, num_sites))
        least[served] = self._is_required[served]
        prizes[1 : len(self._penalties)] = self._penalties[1:]
        most = np.bincount(self.instance.crew.depots).clip(min=1).astype(float)
        return RowBounds(least[1:], most[1:], prizes * (1 - least))

    def plan_from(self, pooled_routes: TaskLists) -> TaskLists:
        """Those of the crew start with their depot."""
        by_depot: dict[int, TaskLists] = defaultdict(list)
        for route in filter(None, pooled_routes):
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
        is_complete = cost < self.instance.crew.required_penalty * (1 - 1e-9)
        self.trace.record(self.budget.done, cost * self.instance.unit if is_complete else math.inf)


class CrewEpisodes(Episodes):
    min_length, length_share = 15, 0.02
    restart_rate, restart_factor = 0.2, 2.0
    exploration_bonus = 0.0

    def _vary(self, routes: TaskLists, length: float) -> EpisodeResult:
        rng = self._rng
        routes = [*routes, []] if self._problem.hire else routes.copy()
        if rng.random() < TECHNICIAN_SWAP_RATE:
            one, other = (int(rng.random() * len(routes)) for _ in range(2))
            routes[one], routes[other] = routes[other], routes[one]
        return self._reheat(routes, length, 1.0)

    def _group_of(self, routes: TaskLists) -> Group:
        return tuple(map(len, routes))


class CrewSchedule(Schedule):
    episodes_class = CrewEpisodes

    def _choose_start_temperature(self) -> float:
        return self._parameters.start_temperature * self._penalty_factor()

    def _explore(self) -> float:
        """A crew that cannot grow sets slowly, so with little time one long cooling is better.

        Where penalties dwarf travel, one cooling is held by its first choice of drivers and tasks.
        """
        num_tasks, has_high_penalties = self._problem.num_tasks, self._penalty_factor() > 1
        per_pair = ITERATIONS_PER_PAIR_HIGH_PENALTIES if has_high_penalties else ITERATIONS_PER_PAIR
        if self._has_time_for(per_pair * num_tasks**2):
            return super()._explore()
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            self.team.start_pooling(POOL_MARGIN)
        self.team.start_from_the_best()
        self.team.cool_until(LONG_COOLING_SHARE, self._hot, COLD)
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            self._recombine()
        return COLD

    def _penalty_factor(self) -> float:
        """To change which tasks are served, a plan must be able to drop one for a while."""
        annealer, sites = self.team.leader, self._problem.sites
        served = {task for route in annealer.best.routes for task in route}
        paid = [s.penalty for n, s in enumerate(sites) if n not in served and s.penalty < math.inf]
        if not paid or not annealer.cost_scale:
            return 1.0
        scaled_penalty = median(paid) / annealer.instance.unit / annealer.cost_scale
        return min(MAX_PENALTY_FACTOR, max(1.0, FACTOR_PER_PENALTY * scaled_penalty))
