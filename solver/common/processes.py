"""Ties child processes to their parent, so that none outlives it, and says how one ended."""

import ctypes
import signal
import sys

_LIBC = ctypes.CDLL(None)
_SET_DEATH_SIGNAL, _SET_SUBREAPER = 1, 36
"""Linux's numbers for the `prctl` options PR_SET_PDEATHSIG and PR_SET_CHILD_SUBREAPER."""


def end_with_parent() -> None:
    """Have Linux kill the calling process when its parent ends. Elsewhere, do nothing."""
    if sys.platform == "linux":
        _LIBC.prctl(_SET_DEATH_SIGNAL, signal.SIGKILL)


def adopt_orphans() -> None:
    """Have Linux make the calling process the parent of any descendant whose own parent ends.

    Whatever it starts then stays among its descendants, where it can be found and ended.
    """
    if sys.platform == "linux":
        _LIBC.prctl(_SET_SUBREAPER, 1)


def flush_c_streams() -> None:
    """Write out what C libraries have printed but still hold in their buffers."""
    _LIBC.fflush(None)


def describe_exit(status: int) -> str:
    """Say how a process ended, given its return code, which is negative for a signal."""
    if status >= 0:
        return f"exited with status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was ended by {names.get(-status, f'signal {-status}')} ({signal.strsignal(-status)})"
