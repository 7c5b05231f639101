"""Child processes: tying them to their parent, and saying how they ended."""

import ctypes
import signal
import sys

_LIBC = ctypes.CDLL(None)
_SET_DEATH_SIGNAL, _SET_SUBREAPER = 1, 36


def end_with_parent() -> None:
    if sys.platform == "linux":
        _LIBC.prctl(_SET_DEATH_SIGNAL, signal.SIGKILL)


def adopt_orphans() -> None:
    """So that whatever this process starts stays among its descendants."""
    if sys.platform == "linux":
        _LIBC.prctl(_SET_SUBREAPER, 1)


def flush_c_streams() -> None:
    _LIBC.fflush(None)


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was ended by {names.get(-status, f'signal {-status}')} ({signal.strsignal(-status)})"
