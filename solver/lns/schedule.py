"""How a run spends its budget: on episodes, on recombination, and on a last slow cooling."""

import math

from solver.lns.episodes import Episodes, SharedEpisodes
from solver.lns.parameters import LnsParameters
from solver.lns.recombination import recombine
from solver.lns.threads import ThreadGroup, run_in_threads

# Episodes pay only where a plan can be melted and set again many times over.
ITERATIONS_PER_TASK_FOR_EPISODES = 100
MAX_TASKS_FOR_EPISODES = 500
RECOMBINE_AT_SHARES = (0.46, 0.82)
FINAL_COOLING_FROM = 1.0  # in legs

LONG_ROUTE = 16  # tasks: such routes seldom fit together, until very many are known
NOMINAL_ITERATIONS = 100_000  # after so many iterations, recombination has its nominal size
POOL_MARGIN = 2.0  # in legs
POOL_ENTRIES = 50_000
RECOMBINE_TIME_SHARE = 0.1


class Schedule:
    episodes_class = Episodes

    def __init__(self, team: ThreadGroup, parameters: LnsParameters, seed: int) -> None:
        self.team, self._parameters, self._problem = team, parameters, team.leader.problem
        self._hot = self._choose_start_temperature()
        is_deterministic = team.leader.budget.stop.seconds is None
        self._shared = SharedEpisodes(len(team.annealers), is_deterministic)
        self.episodes = [
            self.episodes_class(annealer, self._hot, seed + (thread << 64), thread, self._shared)
            for thread, annealer in enumerate(team.annealers)
        ]

    def run(self) -> None:
        hot = self._explore()
        for annealer in self.team.annealers:
            annealer.is_finishing = True
        self.team.start_from_the_best()
        self.team.cool_until(1, hot, self._parameters.end_temperature)

    def _choose_start_temperature(self) -> float:
        return self._parameters.start_temperature

    def _explore(self) -> float:
        """Use most of the budget, if that pays. Returns the temperature for the last cooling."""
        num_tasks = self._problem.num_tasks
        has_time = self._has_time_for(ITERATIONS_PER_TASK_FOR_EPISODES * num_tasks)
        if not has_time or num_tasks > MAX_TASKS_FOR_EPISODES:
            return self._hot
        self.team.start_pooling(POOL_MARGIN)
        for share in RECOMBINE_AT_SHARES:
            self._run_episodes_until(share)
            has_short_routes = num_tasks < LONG_ROUTE * len(self.team.routes)
            if has_short_routes or self.team.leader.budget.done > NOMINAL_ITERATIONS:
                self._recombine()
        return FINAL_COOLING_FROM

    def _has_time_for(self, iterations: float) -> bool:
        return self.team.leader.budget.expected_iterations() * len(self.episodes) > iterations

    def _run_episodes_until(self, share: float) -> None:
        for thread, annealer in enumerate(self.team.annealers):
            self._shared.set_clock(thread, annealer.budget.done)
        run_in_threads(lambda episodes: episodes.run_until(share), self.episodes)

    def _recombine(self) -> None:
        """Set partitioning, on more routes the longer the search has been."""
        team, leader, cost = self.team, self.team.leader, self.team.best.cost
        if not self._parameters.recombine or not 0 < cost < math.inf or leader.budget.stop():
            return
        effort = min(8, 0.1 + leader.budget.done / NOMINAL_ITERATIONS)
        columns = team.pooled(len(leader.instance.sites) - 1 + int(POOL_ENTRIES * effort))
        max_columns = math.ceil(self._parameters.recombine * math.sqrt(effort))
        stop = leader.budget.stop.within(RECOMBINE_TIME_SHARE)
        rows = leader.row_bounds(team.best.routes)
        if routes := recombine(columns, rows, cost, max_columns, stop):
            for episodes in self.episodes:
                episodes.adopt(leader.plan_from(routes))
