"""Runs one annealer in each thread, and lets the threads share what they find.

The threads really run at once, because the compiled kernels release Python's global lock.

An annealer improves one plan by simulated annealing, and an episode is one short run of it. Each
annealer collects the routes of its good plans in a pool, from which new plans are built later.
"""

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

# Several threads divide a cooling into this many stages.
NUM_STAGES = 12

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_in_threads(function: Callable[[Item], None], items: Sequence[Item]) -> None:
    """Call the function on every item, each in a thread of its own, and wait for all of them.

    The first item is handled in the calling thread, because that is where Python handles Ctrl-C.
    """
    with ThreadPoolExecutor(len(items)) as executor:
        others = [executor.submit(function, item) for item in items[1:]]
        function(items[0])
        for other in others:
            other.result()


class ThreadGroup:
    """The annealers of one run, one for each thread. The `leader` runs in the calling thread."""

    def __init__(self, annealers: list[Annealer]) -> None:
        self.annealers, self.leader = annealers, annealers[0]

    @property
    def best(self) -> PricedPlan:
        """The best plan that any thread has found."""
        return min(annealer.best for annealer in self.annealers)

    @property
    def routes(self) -> TaskLists:
        """The routes of the best plan or, if there is no plan yet, the leader's current routes."""
        return self.best.routes or self.leader.routes

    @property
    def trace(self) -> Trace:
        """The best cost over the whole run, merged from the traces of all threads."""
        return merge_traces([annealer.trace for annealer in self.annealers])

    def start_pooling(self, margin: float) -> None:
        """Pool the routes of each later plan within `margin` of the best since its start."""
        for annealer in self.annealers:
            annealer.pool_margin = margin

    def pooled_routes(self, max_entries: int) -> PooledRoutes:
        """Return the best routes in all threads' pools, with at most `max_entries` tasks in all."""
        pools = [annealer.work.pool for annealer in self.annealers]
        return best_routes(pools, len(self.leader.instance.sites), max_entries)

    def start_from_the_best(self) -> None:
        """Make every annealer continue from the best plan of all threads."""
        routes = self.routes
        for annealer in self.annealers:
            annealer.start(routes)

    def cool_until(self, share: float, hot: float, cold: float) -> None:
        """Cool every annealer from `hot` to `cold`, until this share of the budget is used.

        Several threads cool in stages, and begin each later stage from the best plan of all.
        """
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
    """Passes the results of each thread's episodes to all the other threads.

    Time here is a thread's count of iterations, and its clock shows how far it has come. In a
    deterministic run, a thread reads only the results from before a given time, and first waits
    until all the others have reached that time. So what it reads does not depend on their speed. A
    run with a time limit cannot be repeated anyway, so there a thread reads whatever has arrived.
    """

    def __init__(self, num_threads: int, is_deterministic: bool) -> None:
        self._is_deterministic = is_deterministic
        self._clocks = [0.0] * num_threads
        # There is one queue of (time, result) for each pair of a reader and a writer.
        self._unread: dict[tuple[int, int], deque[tuple[int, Result]]] = defaultdict(deque)
        self._changed = Condition()

    def publish(self, writer: int, time: int, result: Result) -> None:
        """Queue a result for every other thread, and advance the writer's clock to `time`."""
        with self._changed:
            for reader in self._others(writer):
                self._unread[reader, writer].append((time, result))
        self.set_clock(writer, time)

    def set_clock(self, thread: int, time: float) -> None:
        """Set a thread's clock. A thread that pauses sets infinity, so that none waits for it."""
        with self._changed:
            self._clocks[thread] = time
            self._changed.notify_all()

    def read(self, reader: int, before: float) -> list[Result]:
        """Return the results that the reader has not yet seen.

        A deterministic run waits for all the results from before the given time, and returns only
        those.
        """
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
