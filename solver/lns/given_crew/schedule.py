"""How a run for a given crew spends its budget."""

import math
from statistics import median

from solver.lns.given_crew.episodes import CrewEpisodes
from solver.lns.schedule import MAX_TASKS_FOR_EPISODES, POOL_MARGIN, Schedule

ITERATIONS_A_PAIR_FOR_EPISODES = 15
ITERATIONS_A_PAIR_WITH_PENALTIES = 2
LONG_COOLING = 0.85  # of the budget
COLD = 0.15  # in legs
PENALTY_HEAT, MOST_HEAT = 0.15, 3.0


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
