"""Episodes for a given crew, where what costs before it pays is a change in who drives what."""

import math
from statistics import median

from solver.lns.annealer import TaskLists
from solver.lns.episodes import COOL, MAX_TASKS_FOR_EPISODES, POOL_MARGIN, Episodes

DRIVER_CHANGE = 0.5
ITERATIONS_A_PAIR_FOR_EPISODES = 15
ITERATIONS_A_PAIR_WITH_PENALTIES = 2
LONG_COOLING = 0.85  # of the budget
COLD = 0.15  # in legs
PENALTY_HEAT, MOST_HEAT = 0.15, 3.0


class CrewEpisodes(Episodes):
    fresh_start = 0.2

    def explore(self) -> float:
        """A crew that cannot grow sets slowly, so with little time one long cooling is better.

        Where penalties dwarf travel, one cooling is held by its first choice of drivers and tasks.
        """
        annealer, num_tasks, heat = (
            self.annealer,
            self._problem.num_tasks,
            self._heat_for_penalties(),
        )
        self._hot *= heat
        a_pair = ITERATIONS_A_PAIR_WITH_PENALTIES if heat > 1 else ITERATIONS_A_PAIR_FOR_EPISODES
        if self._has_time_for(a_pair * num_tasks**2):
            return super().explore()
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            annealer.pool_margin = POOL_MARGIN
        annealer.start(annealer.best.routes)
        annealer.cool_until(LONG_COOLING, self._hot, COLD)
        if num_tasks <= MAX_TASKS_FOR_EPISODES:
            self.recombine()
        annealer.start(annealer.best.routes)
        return COLD

    def _heat_for_penalties(self) -> float:
        """To change which tasks are served, a plan must be able to drop one for a while."""
        annealer, sites = self.annealer, self._problem.sites
        served = {task for route in annealer.best.routes for task in route}
        paid = [s.penalty for n, s in enumerate(sites) if n not in served and s.penalty < math.inf]
        if not paid or not annealer.leg:
            return 1.0
        in_legs = median(paid) / annealer.instance.unit / annealer.leg
        return min(MOST_HEAT, max(1.0, PENALTY_HEAT * in_legs))

    def _vary(self, routes: TaskLists, length: float) -> None:
        rng, routes = self._rng, [*routes, *[[]] * self._problem.hire]
        if rng.random() < DRIVER_CHANGE:
            one, other = (int(rng.random() * len(routes)) for _ in range(2))
            routes[one], routes[other] = routes[other], routes[one]
        self.annealer.start(routes)
        self.annealer.cool(length, self._hot, COOL)

    def _crew_of(self, routes: TaskLists) -> tuple[int, ...]:
        return tuple(map(len, routes))
