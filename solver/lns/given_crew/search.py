"""The annealer, the episodes and the schedule of `lns`, adapted to a given crew.

A plan's first routes are the crew's, in order and even if empty, and any hired technicians' follow.
A plan may leave tasks out, each at its penalty. A task with no penalty is required, and leaving it
out costs more than any plan. Temperatures, and the constants for prices, are in units of
`Annealer.cost_scale`, which is about the mean travel between two stops.

A task's price is what the search charges at present for leaving it out. An episode is a short
annealing run, usually from a good plan, its parent. Recombination builds a plan from a pool of good
routes. Technicians who are alike are of one kind, and each kind has a depot, numbered after the
tasks.
"""

import math
from collections import defaultdict
from statistics import median

import numpy as np

from solver.kernels.instance import DEPOT, Instance
from solver.lns.annealer import Annealer, TaskLists
from solver.lns.episodes import EpisodeResult, Episodes, Group
from solver.lns.given_crew.instance import build_crew_instance
from solver.lns.recombination import RowBounds
from solver.lns.schedule import MAX_TASKS_FOR_EPISODES, POOL_MARGIN, Schedule

# Leaving a required task unrouted first costs UNROUTED_PRICE more than the highest penalty plus a
# typical pay, and PRICE_RISE more for each iteration that it stays out.
UNROUTED_PRICE, PRICE_RISE = 3.0, 0.001

# This is the probability that an episode starts by swapping the routes of two technicians.
TECHNICIAN_SWAP_RATE = 0.5

# Episodes need a budget of this many iterations, times the square of the number of tasks.
ITERATIONS_PER_PAIR = 15
ITERATIONS_PER_PAIR_HIGH_PENALTIES = 2
# Without episodes, one cooling takes this share of the budget, and ends at the temperature COLD.
LONG_COOLING_SHARE = 0.85
COLD = 0.15
# The start temperature is multiplied by FACTOR_PER_PENALTY times the median penalty, up to a limit.
FACTOR_PER_PENALTY, MAX_PENALTY_FACTOR = 0.15, 3.0


class CrewAnnealer(Annealer):
    """An annealer whose first routes belong to the crew, and whose plans may leave tasks out."""

    def _build_instance(self) -> Instance:
        """Return the kernels' arrays for the crew, and note each task's penalty from them."""
        instance = build_crew_instance(self.problem)
        self._penalties = instance.crew.task_terms["penalty"]
        self._is_required = self._penalties == instance.crew.required_penalty
        return instance

    def _typical_pay(self) -> float:
        """Return the crew's mean pay or, with hiring, a typical hire's salary if that is more."""
        pay = sum(member.pay for member in self.problem.crew or ()) / self.crew_size
        return max(pay, super()._typical_pay()) if self.problem.hire else pay

    def start(self, routes: TaskLists, fixed_types: list[int] | None = None) -> None:
        """Make these routes the current plan. With no routes, the whole crew starts idle."""
        super().start(routes or [[]] * self.crew_size, fixed_types)

    def _set_prices(self) -> None:
        """Set the price of leaving each task unrouted, which is normally its penalty.

        Until the final cooling, a required task instead has a moderate price that rises while it is
        unrouted. It then displaces tasks that are easier to fit, so that they take turns at being
        out.
        """
        self.work.prices[:], self.work.price_rises[:] = self._penalties, 0
        if self.cost_scale and not self.is_finishing:
            highest_penalty = self._penalties[~self._is_required].max(initial=0)
            pay = self._typical_pay() / self.instance.unit
            start_price = highest_penalty + pay + UNROUTED_PRICE * self.cost_scale
            self.work.prices[self._is_required] = start_price
            self.work.price_rises[self._is_required] = PRICE_RISE * self.cost_scale

    def row_bounds(self, best: TaskLists) -> RowBounds:
        """Return the constraints for recombining pooled routes into a plan for this crew.

        The required tasks that the `best` routes serve must be served again. Any other task may be,
        which saves its penalty. No kind of technician gets more routes than it has members.
        """
        num_sites, served = len(self.instance.sites), [task for route in best for task in route]
        least, prizes = np.zeros((2, num_sites))
        least[served] = self._is_required[served]
        prizes[1 : len(self._penalties)] = self._penalties[1:]
        # A depot may be in as many routes as it has technicians. A task's count of 0 becomes 1.
        most = np.bincount(self.instance.crew.depots).clip(min=1).astype(float)
        return RowBounds(least[1:], most[1:], prizes * (1 - least))

    def plan_from(self, pooled_routes: TaskLists) -> TaskLists:
        """Assign recombined routes to technicians, and return them in the crew's order.

        A pooled route of the crew starts with the depot of its kind of technician, which is
        numbered after the tasks. The other routes are for hired technicians, and come last.
        """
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
        """Add the best cost since the last start to the trace, if no required task is left out."""
        cost = self.work.state["best_cost"][0]
        # One required task's penalty exceeds any complete plan's cost. 1e-9 allows for rounding.
        is_complete = cost < self.instance.crew.required_penalty * (1 - 1e-9)
        self.trace.record(self.budget.done, cost * self.instance.unit if is_complete else math.inf)


class CrewEpisodes(Episodes):
    """Episodes for a given crew, which swap technicians' routes instead of changing skills.

    Such a swap usually raises the cost until both routes have been reworked, so an episode gives
    it time to pay off. The class attributes are explained in `Episodes`.
    """

    min_length, length_share = 15, 0.02
    restart_rate, restart_factor = 0.2, 2.0
    exploration_bonus = 0.0

    def _vary(self, routes: TaskLists, length: float) -> EpisodeResult:
        """Run an episode from a parent's routes, half of the time with two of them swapped.

        With hiring, the swap may hand a route to a new hire.
        """
        rng = self._rng
        routes = [*routes, []] if self._problem.hire else routes.copy()
        if rng.random() < TECHNICIAN_SWAP_RATE:
            one, other = (int(rng.random() * len(routes)) for _ in range(2))
            routes[one], routes[other] = routes[other], routes[one]
        return self._reheat(routes, length, 1.0)

    def _group_of(self, routes: TaskLists) -> Group:
        """Return the key of the group in which a plan competes: each route's number of tasks."""
        return tuple(map(len, routes))


class CrewSchedule(Schedule):
    """The phases of a run for a given crew, which needs a larger budget before episodes pay."""

    episodes_class = CrewEpisodes

    def _choose_start_temperature(self) -> float:
        """Return the start temperature of the parameters, raised where penalties are high."""
        return self._parameters.start_temperature * self._penalty_factor()

    def _explore(self) -> float:
        """Use most of the budget, and return the final cooling's start temperature.

        A plan for a crew that cannot grow settles slowly, so on a small budget one long cooling
        does better than episodes. Where penalties dwarf travel, episodes pay sooner, because a
        single cooling is stuck with its first choice of technicians and tasks.
        """
        num_tasks, has_high_penalties = self._problem.num_tasks, self._penalty_factor() > 1
        per_pair = ITERATIONS_PER_PAIR_HIGH_PENALTIES if has_high_penalties else ITERATIONS_PER_PAIR
        if self._has_time_for(per_pair * num_tasks**2):
            return super()._explore()
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            self.threads.start_pooling(POOL_MARGIN)
        self.threads.start_from_the_best()
        self.threads.cool_until(LONG_COOLING_SHARE, self._hot, COLD)
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            self._recombine()
        return COLD

    def _penalty_factor(self) -> float:
        """Return the factor, from 1 up, by which high penalties raise the start temperature.

        To change which tasks are served, the annealing must be hot enough to drop one for a while.
        So the factor grows with the median penalty that the best plan pays.
        """
        annealer, sites = self.threads.leader, self._problem.sites
        served = {task for route in annealer.best.routes for task in route}
        paid = [s.penalty for n, s in enumerate(sites) if n not in served and s.penalty < math.inf]
        if not paid or not annealer.cost_scale:
            return 1.0
        scaled_penalty = median(paid) / annealer.instance.unit / annealer.cost_scale
        return min(MAX_PENALTY_FACTOR, max(1.0, FACTOR_PER_PENALTY * scaled_penalty))
