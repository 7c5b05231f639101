"""Episodes for a given crew, where what costs before it pays is a change in who drives what."""

from solver.lns.annealer import TaskLists
from solver.lns.episodes import Episodes, Report
from solver.lns.prospects import Crew

DRIVER_CHANGE = 0.5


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
