"""Lets drivers that share a store divide its runs, so that none is made twice.

A claim is a lock on one byte of a file in the store. It ends when its process does.
"""

import contextlib
import fcntl
from functools import lru_cache
from pathlib import Path

from runner.study.runs import Case, Method, Run, new_run

CLAIMS_FILE = ".claims"


class Claims:
    """The runs that this driver has reserved for itself."""

    def __init__(self, folder: Path) -> None:
        """Open the file of locks. This fails, before any run, if the store is not writable."""
        folder.mkdir(parents=True, exist_ok=True)
        self._file = (folder / CLAIMS_FILE).open("ab")

    def close(self) -> None:
        """Release every claim that this driver still holds."""
        self._file.close()

    def claim(self, run: Run) -> bool:
        """Reserve a run, and return False if another driver has reserved it."""
        try:
            self._lock(run, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        except OSError:
            pass  # This file system has no locks. At worst, two drivers both make the run.
        return True

    def release(self, run: Run) -> None:
        with contextlib.suppress(OSError):
            self._lock(run, fcntl.LOCK_UN)

    def _lock(self, run: Run, operation: int) -> None:
        """Lock or unlock a run's byte.

        Consecutive seeds get neighbouring bytes, because the system merges neighbouring locks, and
        is slow when it holds many.
        """
        start = _first_byte(run.case, run.method, None if run.draw == run.seed else run.draw)
        fcntl.lockf(self._file, operation, 1, (start + run.seed) % 2**62)


@lru_cache(maxsize=2**14)
def _first_byte(case: Case, method: Method, fixed_draw: int | None) -> int:
    """Return the byte of seed 0, which is the same in every driver."""
    return int(new_run(case, method, -1, fixed_draw).id[:15], 16)
