"""Starts a user's program in a temporary folder, and hands on its output as that arrives."""

import contextlib
import errno
import math
import os
import selectors
import subprocess
import tempfile
import time
import tty
from collections.abc import Callable, Iterator
from pathlib import Path

from solver.common.processes import describe_exit, end_with_parent
from solver.errors import ProgramError

MAX_LINE_BYTES = 2**20
"""A longer line is handed on in pieces."""
DRAIN_SECONDS = 1.0
"""How long to wait for the rest of a program's output after it has ended."""
_READ_BYTES = 2**16
_MAX_LATE_READS = 64
_POLL_SECONDS = 0.05
_PLAIN_TERMINAL = {"TERM": "dumb", "NO_COLOR": "1", "PAGER": "cat"}
"""These variables ask a program that sees a terminal for no colours, animations or paging."""

Receiver = Callable[[bytes, float], None]
"""A function that takes some whole lines, and the reading of `perf_counter` when they arrived."""


@contextlib.contextmanager
def working_folder(depends: Path) -> Iterator[Path]:
    """Yield a temporary folder that has a link to each entry of the folder `depends`.

    Its parent is temporary too, and can hold files that must not clash with those entries.
    """
    with tempfile.TemporaryDirectory(prefix="hsats-run-", ignore_cleanup_errors=True) as name:
        folder = Path(name, "work")
        folder.mkdir()
        for entry in depends.absolute().iterdir():
            (folder / entry.name).symlink_to(entry)
        yield folder


def run_program(arguments: list[str], folder: Path, receive: Receiver, *, is_timed: bool) -> None:
    """Run a program to its end, and pass what it prints on standard output to `receive`.

    If `receive` raises an exception, the program is ended.

    Args:
        arguments: The program and its arguments.
        folder: Its working folder.
        receive: The function that takes its output.
        is_timed: Whether it matters when each line is printed. Most languages hold output back
            until a buffer is full, unless it goes to a terminal, so the program then gets one.

    Raises:
        ProgramError: If the program cannot start, or ends with a status other than 0.
    """
    reading_end, writing_end = _terminal_or_pipe() if is_timed else os.pipe()
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(os.close, reading_end)
        try:
            process = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**os.environ, **_PLAIN_TERMINAL} if os.isatty(writing_end) else None,
                stdin=subprocess.DEVNULL,
                stdout=writing_end,
                preexec_fn=end_with_parent,
            )
        except (OSError, ValueError) as error:
            raise ProgramError(f"cannot start {arguments[0]}: {error}") from None
        finally:
            os.close(writing_end)
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        _pass_on_lines(_output(reading_end, process), receive)
        if status := process.wait():
            raise ProgramError(f"{arguments[0]} {describe_exit(status)}")


def _terminal_or_pipe() -> tuple[int, int]:
    """Return the reading and the writing end of a pseudo-terminal, or of a pipe if none is free."""
    try:
        reading_end, writing_end = os.openpty()
    except OSError:
        return os.pipe()
    tty.setraw(writing_end)  # A raw terminal leaves the bytes as they are, line ends included.
    return reading_end, writing_end


def _output(descriptor: int, process: subprocess.Popen[bytes]) -> Iterator[bytes]:
    """Yield a program's output as it comes, until it is closed or soon after the program ends.

    A child that the program leaves behind may hold the output open, and may even write for ever.
    """
    deadline = math.inf
    with selectors.DefaultSelector() as selector:
        selector.register(descriptor, selectors.EVENT_READ)
        while time.monotonic() < deadline:
            if selector.select(_POLL_SECONDS):
                if not (data := _read(descriptor)):
                    return
                yield data
            if deadline == math.inf and process.poll() is not None:
                deadline = time.monotonic() + DRAIN_SECONDS
        # On a busy machine, the deadline can pass while the program's last words are still unread.
        for _ in range(_MAX_LATE_READS):
            if not selector.select(0) or not (data := _read(descriptor)):
                return
            yield data


def _read(descriptor: int) -> bytes:
    """Return the bytes that are ready, which are none once every writer has closed its end."""
    try:
        return os.read(descriptor, _READ_BYTES)
    except OSError as error:
        if error.errno != errno.EIO:  # This is how a terminal says that it is closed.
            raise
        return b""


def _pass_on_lines(output: Iterator[bytes], receive: Receiver) -> None:
    """Pass output on in whole lines, each with the time at which its end arrived."""
    pending, arrived = bytearray(), 0.0
    for data in output:
        arrived = time.perf_counter()
        lines, line_end, rest = data.rpartition(b"\n")
        if line_end or len(pending) >= MAX_LINE_BYTES:
            receive(bytes(pending + lines + line_end), arrived)
            pending.clear()
        pending += rest
    if pending:
        receive(bytes(pending), arrived)
