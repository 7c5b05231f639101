"""How drivers that share a store share out its runs. A claim dies with its process."""

import contextlib
import fcntl
from functools import lru_cache
from pathlib import Path

from runner.study.runs import Case, Method, Run, new_run


class Claims:
    def __init__(self, folder: Path) -> None:
        """It fails now, before any work is done, if the folder cannot be written."""
        folder.mkdir(parents=True, exist_ok=True)
        self._file = (folder / ".claims").open("ab")

    def claim(self, run: Run) -> bool:
        """Reserve a run, unless another driver has."""
        try:
            self._lock(run, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        except OSError:
            pass  # no locks on this file system: at worst, two drivers both make the run
        return True

    def release(self, run: Run) -> None:
        with contextlib.suppress(OSError):
            self._lock(run, fcntl.LOCK_UN)

    def _lock(self, run: Run, operation: int) -> None:
        """A byte a run. The system merges neighbouring locks, and is slow if it has many."""
        start = _first_byte(run.case, run.method, None if run.draw == run.seed else run.draw)
        fcntl.lockf(self._file, operation, 1, (start + run.seed) % 2**62)


@lru_cache(maxsize=2**14)
def _first_byte(case: Case, method: Method, fixed_draw: int | None) -> int:
    return int(new_run(case, method, -1, fixed_draw).id[:15], 16)
