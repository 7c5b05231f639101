"""The annealers of one run, one a thread. Their kernels run side by side, without Python's lock."""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Condition
from typing import Generic, TypeVar

import numpy as np

from solver.lns.annealer import Annealer, PricedPlan, TaskLists, temperature_at
from solver.lns.recombination import PooledRoutes, best_routes
from solver.model.progress import Trace, merge_traces

NUM_STAGES = 12  # in a cooling

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_in_threads(function: Callable[[Item], None], items: Sequence[Item]) -> None:
    """The first runs in this thread, which is where Python handles Ctrl-C."""
    with ThreadPoolExecutor(len(items)) as executor:
        others = [executor.submit(function, item) for item in items[1:]]
        function(items[0])
        for other in others:
            other.result()


class ThreadGroup:
    def __init__(self, annealers: list[Annealer]) -> None:
        self.annealers, self.leader = annealers, annealers[0]

    @property
    def best(self) -> PricedPlan:
        return min(annealer.best for annealer in self.annealers)

    @property
    def routes(self) -> TaskLists:
        """The best plan, or the nearest thing to one."""
        return self.best.routes or self.leader.routes

    @property
    def trace(self) -> Trace:
        return merge_traces([annealer.trace for annealer in self.annealers])

    def start_pooling(self, margin: float) -> None:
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
        num_stages = NUM_STAGES if len(self.annealers) > 1 else 1
        shares = np.linspace(self.leader.budget.share_used(), share, num_stages + 1).tolist()
        for stage, until in enumerate(shares[1:]):
            if stage > 0:
                self.start_from_the_best()
            higher = temperature_at(stage / num_stages, hot, cold)
            lower = temperature_at((stage + 1) / num_stages, hot, cold)
            cool = partial(Annealer.cool_until, share=until, hot=higher, cold=lower)
            run_in_threads(cool, self.annealers)


class SharedResults(Generic[Result]):
    """Time is each thread's count of iterations.

    For a run to repeat, a thread reads just the results up to a given time, and waits until the
    others have passed that. Under a time limit no run repeats, so it reads what there is.
    """

    def __init__(self, num_threads: int, is_deterministic: bool) -> None:
        self._is_deterministic = is_deterministic
        self._clocks = [0.0] * num_threads
        self._unread: dict[tuple[int, int], deque[tuple[int, Result]]] = defaultdict(deque)
        self._changed = Condition()

    def publish(self, writer: int, time: int, result: Result) -> None:
        with self._changed:
            for reader in self._others(writer):
                self._unread[reader, writer].append((time, result))
        self.set_clock(writer, time)

    def set_clock(self, thread: int, time: float) -> None:
        """A thread that pauses sets it to infinity, so that nobody waits for it."""
        with self._changed:
            self._clocks[thread] = time
            self._changed.notify_all()

    def read(self, reader: int, before: float) -> list[Result]:
        results, others = [], self._others(reader)
        with self._changed:
            if self._is_deterministic:
                self._changed.wait_for(lambda: all(self._clocks[o] >= before for o in others))
            for writer in others:
                unread = self._unread[reader, writer]
                while unread and unread[0][0] < (before if self._is_deterministic else math.inf):
                    results.append(unread.popleft()[1])
        return results

    def _others(self, thread: int) -> list[int]:
        return [other for other in range(len(self._clocks)) if other != thread]
