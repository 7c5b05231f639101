"""A worker's handle on a run process: a child process in which the runs are really made.

From outside, the worker can capture what a run prints, enforce its limits, and survive its crash.
This guards against accidents and not against malice, since a run has all the user's rights.
"""

import contextlib
import fcntl
import os
import pickle
import secrets
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from hsats.name_clashes import ROOT
from runner.config.schema import Limits
from runner.execution.messages import Outcome, Signal, take_messages
from runner.execution.ray_cluster.environment import user_environment
from runner.study.kind import Evaluator
from runner.study.runs import Run
from runner.user_code.algorithms import OwnAlgorithm
from solver.common.processes import describe_exit

POLL_SECONDS = 0.05
GATHER_SECONDS = 0.003
"""Between quick runs the worker sleeps for this long, rather than wake up for each of them."""
MIN_LOADING_SECONDS = 60
GROWTH_MB = 256
MEGABYTE = 2**20
USUAL_PIPE_BYTES = 2**16
STACK_SECONDS = 5
"""A run that hangs gets this long to log where, before it is killed."""
HEAD_BYTES, TAIL_BYTES = 16_000, 32_000
"""Of what one run prints, this much is kept from the start and from the end."""
_MARK_VARIABLE = "HSATS_RUN_PROCESS"
"""Every descendant of a run process inherits this variable, by which it can be found and ended."""
_START = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); "
    "runpy.run_module('runner.execution.run_server', run_name='__main__')"
)
_END_OF_STACK = b'File "<string>", line 1 in <module>'
"""This is how a run process's stack ends, since its outermost frame is that of `_START`."""


Event = Outcome | float | str
"""It is a run's outcome, the seconds that the current run has taken, or a notice for the user."""


class ProcessEndedError(Exception):
    """The run process is gone, and `outcome` is the failure of the run that it was making.

    It is retryable if the run may not be to blame, as when the system killed the process.
    """

    def __init__(self, outcome: Outcome, is_retryable: bool) -> None:
        self.outcome, self.is_retryable = outcome, is_retryable


class RunProcess:
    """One run process, for one of the user's algorithms or, given None, for the built-in ones."""

    def __init__(
        self, new_evaluator: Callable[[], Evaluator], own: OwnAlgorithm | None, limits: Limits
    ) -> None:
        self.is_open = True
        self._limits, self._is_own = limits, own is not None
        self._mark = secrets.token_hex(16)
        self._splitter, self._received = OutputSplitter(self._mark), bytearray()
        self._sent_sources: set[int] = set()
        self._runs_made, self._first_megabytes = 0, 0.0
        self._scratch = (
            tempfile.mkdtemp(prefix="hsats-run-") if own and own.definition.command else ""
        )
        (requests, self._requests), (self._replies, replies) = os.pipe(), os.pipe()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, ROOT, str(requests), str(replies), self._mark],
            env=self._environment(own),
            pass_fds=(requests, replies),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        os.close(requests)
        os.close(replies)
        assert self._process.stdout is not None
        self._output = self._process.stdout.fileno()
        for descriptor in (self._replies, self._output):
            os.set_blocking(descriptor, False)
        self._send((new_evaluator, own))

    def _environment(self, own: OwnAlgorithm | None) -> dict[str, str]:
        """Return the environment variables of the run process."""
        variables = {"PYTHONHASHSEED": "0"} | user_environment(dict(os.environ))
        variables[_MARK_VARIABLE] = self._mark
        if own:
            variables["PYTHONPATH"] = os.pathsep.join(own.bundle.python_path)
        return variables | ({"TMPDIR": self._scratch} if self._scratch else {})

    def make(self, runs: list[Run], problems: dict[int, bytes], seconds: float) -> Iterator[Event]:
        """Send runs to the process, and yield events until it is done with them.

        The process starts no new run after `seconds`. If it dies or breaks a limit, this raises
        `ProcessEndedError`.
        """
        sources = {run.case.source for run in runs} - self._sent_sources
        self._send((runs, {source: problems[source] for source in sources}, seconds))
        self._sent_sources |= sources
        is_loading, left = not self._runs_made, len(runs)
        started = looked = time.monotonic()
        while True:
            status = self._process.poll()  # Polling first means that all its output gets read.
            for message, printed in self._messages(batch_reads=left > 8):
                if isinstance(message, str):
                    yield message
                    continue
                started, is_loading = time.monotonic(), message is Signal.LOADING
                if isinstance(message, Outcome):
                    left -= 1
                    if printed:
                        message = message._replace(log=printed + message.log)
                    self._runs_made += 1
                    if message.is_first:
                        self._first_megabytes = self._megabytes()
                    yield message
                elif message in (Signal.DONE, Signal.NEEDS_RESTART):
                    if message is Signal.NEEDS_RESTART or self._has_grown():
                        self.close()
                    return
            now = time.monotonic()
            if status is not None:
                reason = f"its process {describe_exit(status)}"
                was_killed = -status in (signal.SIGKILL, signal.SIGTERM)
                raise self._end(reason, now - started, is_retryable=was_killed)
            if now - looked >= POLL_SECONDS:
                looked = now
                self._enforce_limits(now - started, is_loading)
                yield 0.0 if is_loading else now - started

    def close(self) -> None:
        """Kill the process and all that it started, even those in a session of their own."""
        self.is_open = False
        with contextlib.suppress(OSError):
            os.killpg(self._process.pid, signal.SIGKILL)
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get(_MARK_VARIABLE) == self._mark:
                    process.kill()
        with self._process:  # Leaving this block closes its output, and waits for it.
            os.close(self._requests)
            os.close(self._replies)
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, request: Any) -> None:
        # If the process has died, the next poll says how.
        with (
            contextlib.suppress(BrokenPipeError),
            open(self._requests, "wb", closefd=False) as pipe,
        ):
            pickle.dump(request, pipe)

    def _messages(self, batch_reads: bool) -> Iterator[tuple[Any, str]]:
        """Yield the messages that have come, each with the text that was printed before it.

        The process prints a separator for each message, which ties its two streams together. With
        `batch_reads`, this then sleeps for a moment, so that the next call finds several.
        """
        if select.select([self._replies, self._output], [], [], POLL_SECONDS)[0] == []:
            return
        self._received += _read_available(self._replies)
        messages, chunk = take_messages(self._received), _read_available(self._output)
        self._splitter.add(chunk)
        if len(chunk) >= USUAL_PIPE_BYTES:
            _enlarge_pipe(self._output)
        while len(self._splitter.pieces) < len(messages) and (
            more := _read_available(self._output)
        ):
            self._splitter.add(more)
        for message in messages:
            yield message, self._splitter.pieces.popleft() if self._splitter.pieces else ""
        if batch_reads and len(chunk) < 2**14:  # A run that prints much must not be kept waiting.
            time.sleep(GATHER_SECONDS)

    def _has_grown(self) -> bool:
        """Return whether the process holds far more memory than after its first run."""
        return self._megabytes() > self._first_megabytes + max(GROWTH_MB, self._first_megabytes / 2)

    def _megabytes(self, with_children: bool = False) -> float:
        """Return the resident memory of the process."""
        total = 0
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for each in (process, *(process.children(recursive=True) if with_children else ())):
                with contextlib.suppress(psutil.Error):
                    total += each.memory_info().rss
        return total / MEGABYTE

    def _enforce_limits(self, seconds: float, is_loading: bool) -> None:
        """End the process if its current run has taken too long, or holds too much memory."""
        most_seconds, most_megabytes = self._limits.seconds, self._limits.memory_mb
        if is_loading and not self._is_own:
            return  # Compiling our kernels is no part of a run.
        if most_seconds and seconds > _allowed_seconds(most_seconds, is_loading):
            self._log_stack()
            what = "loading it took far longer than" if is_loading else "it took longer than"
            raise self._end(f"TimeLimit: {what} limits.seconds={most_seconds:g}", seconds, False)
        if most_megabytes and (used := self._megabytes(with_children=True)) > most_megabytes:
            reason = (
                f"MemoryLimit: it held {used:,.0f} MB, above limits.memory_mb={most_megabytes:g}"
            )
            # Earlier runs may have leaked that memory, so this one gets a fresh process.
            raise self._end(reason, seconds, self._runs_made > 0)

    def _log_stack(self) -> None:
        """Have the process print where it hangs, and wait for that, as the machine may be busy."""
        with contextlib.suppress(OSError):
            self._process.send_signal(signal.SIGUSR1)
        deadline, latest = time.monotonic() + STACK_SECONDS, b""
        while _END_OF_STACK not in latest and time.monotonic() < deadline:
            if self._process.poll() is not None:
                return
            time.sleep(POLL_SECONDS)
            chunk = _read_available(self._output)
            self._splitter.add(chunk)
            latest = latest[-len(_END_OF_STACK) :] + chunk

    def _end(self, reason: str, seconds: float, is_retryable: bool) -> ProcessEndedError:
        """Close the process, and return the error to raise, with what the run had printed."""
        for _ in range(4):  # The count is bounded, since a child may go on printing.
            self._splitter.add(_read_available(self._output))
        self.close()
        failure = Outcome(None, reason, seconds, self._splitter.rest())
        return ProcessEndedError(failure, is_retryable)


def _allowed_seconds(most_seconds: float, is_loading: bool) -> float:
    """Return the time limit. Importing a user's algorithm may take far longer than a run."""
    return max(MIN_LOADING_SECONDS, 10 * most_seconds) if is_loading else most_seconds


def _enlarge_pipe(descriptor: int) -> None:
    """Let a pipe hold a megabyte, where the system allows it.

    A run that prints much then waits for its worker far less often. Only pipes that have been full
    are enlarged, because Linux limits the total size of one user's pipes.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, MEGABYTE)


def _read_available(descriptor: int) -> bytes:
    """Return the bytes that a pipe holds now, without waiting for more."""
    try:
        return os.read(descriptor, MEGABYTE)
    except BlockingIOError:
        return b""


class OutputSplitter:
    """Cuts a run process's output at each separator, into pieces of bounded size."""

    def __init__(self, mark: str) -> None:
        self.pieces: deque[str] = deque()
        self._mark, self._pending, self._left_out = mark.encode(), b"", 0

    def add(self, chunk: bytes) -> None:
        """Take in more output. Each piece that it completes is appended to `pieces`."""
        *finished, self._pending = (self._pending + chunk).split(self._mark)
        for piece in finished:
            self.pieces.append(self._decode(piece))
        self._pending = self._shortened(self._pending)

    def rest(self) -> str:
        """Remove and return the output since the last separator."""
        piece, self._pending = self._pending, b""
        return self._decode(piece)

    def _shortened(self, piece: bytes) -> bytes:
        """Drop the middle of a piece that is too long, and count the bytes dropped."""
        excess = len(piece) - HEAD_BYTES - TAIL_BYTES
        if excess <= 0:
            return piece
        self._left_out += excess
        return piece[:HEAD_BYTES] + piece[-TAIL_BYTES:]

    def _decode(self, piece: bytes) -> str:
        """Return a finished piece as text, with a note where bytes were left out."""
        piece = self._shortened(piece)
        if self._left_out:
            gap = f"\n[… {self._left_out:,} bytes left out …]\n".encode()
            piece, self._left_out = piece[:HEAD_BYTES] + gap + piece[HEAD_BYTES:], 0
        return piece.decode(errors="replace")
