"""Divides a run's budget into phases: episodes, recombination, and a final slow cooling.

An episode is a short annealing run, usually from a good plan. Recombination builds a plan from
routes that earlier plans have left in a pool. A cooling anneals one plan while the temperature
falls. Temperatures and margins are in units of `Annealer.cost_scale`, which is about the mean
travel between two stops.
"""

import math

from solver.lns.episodes import Episodes, SharedEpisodes
from solver.lns.parameters import LnsParameters
from solver.lns.recombination import recombine
from solver.lns.threads import ThreadGroup, run_in_threads

# Episodes pay off only where there is time to heat and cool a plan many times over.
ITERATIONS_PER_TASK_FOR_EPISODES = 100
MAX_TASKS_FOR_EPISODES = 500
# The episodes pause for recombination when these shares of the budget are used.
RECOMBINE_AT_SHARES = (0.46, 0.82)
# After episodes, the final cooling starts at this temperature.
FINAL_COOLING_FROM = 1.0

# Routes of this many tasks seldom fit together into a plan, until very many of them are known.
LONG_ROUTE = 16
# After about this many iterations, recombination has the size that the parameters give it.
NOMINAL_ITERATIONS = 100_000
# A plan that costs at most this much more than its episode's best adds its routes to the pool.
POOL_MARGIN = 2.0
# At its nominal size, recombination reads routes with about this many tasks in all from the pool.
POOL_ENTRIES = 50_000
# One recombination may take this share of a time limit.
RECOMBINE_TIME_SHARE = 0.1


class Schedule:
    """The phases of one run. It holds the run's threads, and the episodes of each thread."""

    episodes_class = Episodes

    def __init__(self, threads: ThreadGroup, parameters: LnsParameters, seed: int) -> None:
        self.threads, self._parameters, self._problem = threads, parameters, threads.leader.problem
        self._hot = self._choose_start_temperature()
        is_deterministic = threads.leader.budget.stop.seconds is None
        self._shared = SharedEpisodes(len(threads.annealers), is_deterministic)
        # The thread's number goes into the seed's high bits, so that each has a stream of its own.
        self.episodes = [
            self.episodes_class(annealer, self._hot, seed + (thread << 64), thread, self._shared)
            for thread, annealer in enumerate(threads.annealers)
        ]

    def run(self) -> None:
        """Use up the budget: explore for most of it, and then cool the best plan slowly."""
        hot = self._explore()
        for annealer in self.threads.annealers:
            annealer.is_finishing = True
        self.threads.start_from_the_best()
        self.threads.cool_until(1, hot, self._parameters.end_temperature)

    def _choose_start_temperature(self) -> float:
        """Return the run's start temperature. The schedule for a given crew may raise it."""
        return self._parameters.start_temperature

    def _explore(self) -> float:
        """Alternate episodes and recombination, and return the final cooling's start temperature.

        If the problem is too large for episodes or the budget too small, do nothing, so that the
        final cooling gets the whole budget and starts hot.
        """
        num_tasks = self._problem.num_tasks
        has_time = self._has_time_for(ITERATIONS_PER_TASK_FOR_EPISODES * num_tasks)
        if not has_time or num_tasks > MAX_TASKS_FOR_EPISODES:
            return self._hot
        self.threads.start_pooling(POOL_MARGIN)
        for share in RECOMBINE_AT_SHARES:
            self._run_episodes_until(share)
            has_short_routes = num_tasks < LONG_ROUTE * len(self.threads.routes)
            if has_short_routes or self.threads.leader.budget.done > NOMINAL_ITERATIONS:
                self._recombine()
        return FINAL_COOLING_FROM

    def _has_time_for(self, iterations: float) -> bool:
        """Return whether the threads together are expected to make more than so many iterations."""
        return self.threads.leader.budget.expected_iterations() * len(self.episodes) > iterations

    def _run_episodes_until(self, share: float) -> None:
        """Run episodes in every thread until this share of the budget is used."""
        for thread, annealer in enumerate(self.threads.annealers):
            self._shared.set_clock(thread, annealer.budget.done)
        run_in_threads(lambda episodes: episodes.run_until(share), self.episodes)

    def _recombine(self) -> None:
        """Look for a cheaper plan made of pooled routes, and hand it to every thread's episodes.

        The longer the search has run, the more routes are considered.
        """
        threads, leader, cost = self.threads, self.threads.leader, self.threads.best.cost
        if not self._parameters.recombine or not 0 < cost < math.inf or leader.budget.stop():
            return
        # `effort` is the size of this recombination, as a multiple of the nominal size.
        effort = min(8, 0.1 + leader.budget.done / NOMINAL_ITERATIONS)
        columns = threads.pooled_routes(len(leader.instance.sites) - 1 + int(POOL_ENTRIES * effort))
        max_columns = math.ceil(self._parameters.recombine * math.sqrt(effort))
        stop = leader.budget.stop.within(RECOMBINE_TIME_SHARE)
        rows = leader.row_bounds(threads.best.routes)
        if routes := recombine(columns, rows, cost, max_columns, stop):
            for episodes in self.episodes:
                episodes.adopt(leader.plan_from(routes))
