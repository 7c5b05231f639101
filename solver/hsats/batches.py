"""Runs a kernel in short batches, so that Python can answer Ctrl-C and watch the clock."""

import time
from collections.abc import Callable, Iterator

from solver.model.progress import Stop

BATCH_SECONDS = 0.01
"""The time that one batch should take."""


def run_in_batches(advance: Callable[[int], int], iterations: float, stop: Stop) -> Iterator[int]:
    """Call `advance` until it has made all the iterations or the time is up, yielding the total.

    `advance(n)` makes at most n iterations, and returns how many it made. The size of a batch
    follows the measured speed, so that it takes about `BATCH_SECONDS`, but it at most doubles from
    one batch to the next.
    """
    # The kernel is called even with no time left, so that a warm-up run compiles it.
    done, size = advance(0), 1
    while done < iterations and not stop():
        started = time.perf_counter()
        made = advance(int(min(size, iterations - done)))
        done += made
        rate = made / max(time.perf_counter() - started, 1e-7)
        size = max(1, min(2 * size, int(rate * min(BATCH_SECONDS, stop.remaining()))))
        yield done
