"""The annealers of one run, one a thread. Their kernels run side by side, without Python's lock."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from solver.lns.annealer import Annealer, Found, TaskLists
from solver.lns.pool import PooledRoutes, best_routes
from solver.model.progress import Trace, merge_traces

MEETINGS = 12  # in a cooling

Member = TypeVar("Member")


def side_by_side(job: Callable[[Member], None], members: Sequence[Member]) -> None:
    """The first runs in this thread, which is where Python handles Ctrl-C."""
    with ThreadPoolExecutor(len(members)) as threads:
        others = [threads.submit(job, member) for member in members[1:]]
        job(members[0])
        for other in others:
            other.result()


class Team:
    def __init__(self, annealers: list[Annealer]) -> None:
        self.annealers, self.leader = annealers, annealers[0]

    @property
    def best(self) -> Found:
        return min(annealer.best for annealer in self.annealers)

    @property
    def routes(self) -> TaskLists:
        """The best plan, or the nearest thing to one."""
        return self.best.routes or self.leader.routes

    @property
    def trace(self) -> Trace:
        return merge_traces([annealer.trace for annealer in self.annealers])

    def pool_routes(self, margin: float) -> None:
        for annealer in self.annealers:
            annealer.pool_margin = margin

    def pooled(self, max_entries: int) -> PooledRoutes:
        pools = [annealer.work.pool for annealer in self.annealers]
        return best_routes(pools, len(self.leader.instance.sites), max_entries)

    def start_from_the_best(self) -> None:
        routes = self.routes
        for annealer in self.annealers:
            annealer.start(routes)

    def cool_until(self, share: float, hot: float, cold: float) -> None:
        """Until this share of the budget is used. Several meet often, and go on from the best."""
        steps = 1 + (MEETINGS if len(self.annealers) > 1 else 1)
        shares = np.linspace(self.leader.budget.used(), share, steps).tolist()
        temperatures = [hot * (cold / hot) ** (step / (steps - 1)) for step in range(steps)]
        for step in range(1, steps):
            if step > 1:
                self.start_from_the_best()
            self._cool_until(shares[step], temperatures[step - 1], temperatures[step])

    def _cool_until(self, share: float, hot: float, cold: float) -> None:
        side_by_side(lambda annealer: annealer.cool_until(share, hot, cold), self.annealers)
