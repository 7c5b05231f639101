"""Runs a kernel in short batches, so that Python can answer Ctrl-C and watch the clock."""

import time
from collections.abc import Callable, Iterator

from solver.model.progress import Stop

BATCH_SECONDS = 0.01


def run_in_batches(advance: Callable[[int], int], iterations: float, stop: Stop) -> Iterator[int]:
    """Call `advance` with a number of iterations until all are made or the time is up.

    `advance` returns how many it made, which may be fewer. Each batch yields the total so far.
    """
    done, size = advance(0), 1  # even with no time left, so that a warm-up compiles the kernel
    while done < iterations and not stop():
        started = time.perf_counter()
        made = advance(int(min(size, iterations - done)))
        done += made
        rate = made / max(time.perf_counter() - started, 1e-7)
        size = max(1, min(2 * size, int(rate * min(BATCH_SECONDS, stop.remaining()))))
        yield done
