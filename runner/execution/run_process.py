"""A process in which a worker makes runs, so that it can watch them, log them and end them.

It guards against accidents, not against malice: a run has all the user's rights.
"""

import contextlib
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
from collections.abc import Iterator
from typing import Any

import psutil

from runner.execution.messages import ROOT, Limits, Outcome, Signal, take_messages
from runner.execution.ray_cluster.environment import user_environment
from runner.study.own_algorithms import OwnAlgorithm
from runner.study.runs import Run
from solver.common.processes import describe_exit

LOOK_SECONDS = 0.05
GATHER_SECONDS = 0.003
"""Between quick runs the worker sleeps this long, rather than wake for each."""
MIN_LOADING_SECONDS = 60
GROWTH_MB = 256
MEGABYTE = 2**20
_MARK_VARIABLE = "HSATS_SANDBOX"
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); from runner.execution.run_maker import serve; "
    "serve(int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])"
)


Event = Outcome | float | str
"""A run's outcome, how long the one under way has taken, or a notice for the user."""


class ProcessEndedError(Exception):
    """The sandbox is gone, with the run that it was making."""

    def __init__(self, outcome: Outcome, is_retryable: bool) -> None:
        self.outcome, self.is_retryable = outcome, is_retryable


class RunProcess:
    def __init__(self, own: OwnAlgorithm | None, limits: Limits) -> None:
        self.is_open = True
        self._limits, self._is_own = limits, own is not None
        self._mark = secrets.token_hex(16)
        self._printed, self._received = OutputSplitter(self._mark), bytearray()
        self._sent: set[int] = set()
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
        self._send(own)

    def _environment(self, own: OwnAlgorithm | None) -> dict[str, str]:
        variables = {"PYTHONHASHSEED": "0"} | user_environment(dict(os.environ))
        variables[_MARK_VARIABLE] = self._mark
        if own:
            variables["PYTHONPATH"] = os.pathsep.join(own.python_path)
        return variables | ({"TMPDIR": self._scratch} if self._scratch else {})

    def make(self, runs: list[Run], problems: dict[int, bytes], seconds: float) -> Iterator[Event]:
        sources = {run.case.source for run in runs} - self._sent
        self._send((runs, {source: problems[source] for source in sources}, seconds))
        self._sent |= sources
        is_loading, left = not self._runs_made, len(runs)
        started = looked = time.monotonic()
        while True:
            status = self._process.poll()  # before reading, so that its last words are read
            for message, printed in self._messages(batch_reads=left > 8):
                if isinstance(message, str):
                    yield message
                    continue
                started, is_loading = time.monotonic(), message is Signal.LOADING
                if isinstance(message, Outcome):
                    left -= 1
                    if printed:
                        message = message._replace(log=printed + message.log)
                    yield self._counted(message)
                elif message in (Signal.DONE, Signal.NEEDS_RESTART):
                    if message is Signal.NEEDS_RESTART or self._has_grown():
                        self.close()
                    return
            now = time.monotonic()
            if status is not None:
                reason = f"its process {describe_exit(status)}"
                was_killed = -status in (signal.SIGKILL, signal.SIGTERM)
                raise self._ended(reason, now - started, is_retryable=was_killed)
            if now - looked >= LOOK_SECONDS:
                looked = now
                self._enforce_limits(now - started, is_loading)
                yield 0.0 if is_loading else now - started

    def close(self) -> None:
        """End its process, and all that this started, even in a session of their own."""
        self.is_open = False
        with contextlib.suppress(OSError):
            os.killpg(self._process.pid, signal.SIGKILL)
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get(_MARK_VARIABLE) == self._mark:
                    process.kill()
        with self._process:  # which closes its output, and waits for it
            os.close(self._requests)
            os.close(self._replies)
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, request: Any) -> None:
        # If it has died, the next look at it says how.
        with (
            contextlib.suppress(BrokenPipeError),
            open(self._requests, "wb", closefd=False) as pipe,
        ):
            pickle.dump(request, pipe)

    def _messages(self, batch_reads: bool) -> Iterator[tuple[Any, str]]:
        """Those that have come, each with what was printed before it."""
        if select.select([self._replies, self._output], [], [], LOOK_SECONDS)[0] == []:
            return
        self._received += _available(self._replies)
        messages, chunk = take_messages(self._received), _available(self._output)
        self._printed.add(chunk)
        while len(self._printed.pieces) < len(messages) and (more := _available(self._output)):
            self._printed.add(more)
        for message in messages:
            yield message, self._printed.pieces.popleft() if self._printed.pieces else ""
        if batch_reads and len(chunk) < 2**14:
            time.sleep(GATHER_SECONDS)

    def _counted(self, outcome: Outcome) -> Outcome:
        self._runs_made += 1
        if outcome.is_first:
            self._first_megabytes = self._megabytes()
        return outcome

    def _has_grown(self) -> bool:
        """Whether its memory is far above what it was after its first run."""
        return self._megabytes() > self._first_megabytes + max(GROWTH_MB, self._first_megabytes / 2)

    def _megabytes(self, with_children: bool = False) -> float:
        total = 0
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for each in (process, *(process.children(recursive=True) if with_children else ())):
                with contextlib.suppress(psutil.Error):
                    total += each.memory_info().rss
        return total / MEGABYTE

    def _enforce_limits(self, seconds: float, is_loading: bool) -> None:
        most_seconds, most_megabytes = self._limits
        if is_loading and not self._is_own:
            return  # compiling our kernels is no part of a run
        if most_seconds and seconds > _allowed(most_seconds, is_loading):
            with contextlib.suppress(OSError):
                self._process.send_signal(signal.SIGUSR1)  # for its log to show where it was
            time.sleep(2 * LOOK_SECONDS)
            what = "loading it took far longer than" if is_loading else "it took longer than"
            raise self._ended(f"TimeLimit: {what} limits.seconds={most_seconds:g}", seconds, False)
        if most_megabytes and (used := self._megabytes(with_children=True)) > most_megabytes:
            reason = (
                f"MemoryLimit: it held {used:,.0f} MB, above limits.memory_mb={most_megabytes:g}"
            )
            raise self._ended(reason, seconds, self._runs_made > 0)  # earlier runs may have leaked

    def _ended(self, reason: str, seconds: float, is_retryable: bool) -> ProcessEndedError:
        for _ in range(4):  # a child that still prints must not keep this going
            self._printed.add(_available(self._output))
        self.close()
        return ProcessEndedError(Outcome(None, reason, seconds, self._printed.rest()), is_retryable)


def _allowed(most_seconds: float, is_loading: bool) -> float:
    return max(MIN_LOADING_SECONDS, 10 * most_seconds) if is_loading else most_seconds


def _available(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, MEGABYTE)
    except BlockingIOError:
        return b""


HEAD_BYTES, TAIL_BYTES = 16_000, 32_000


class OutputSplitter:
    def __init__(self, mark: str) -> None:
        self.pieces: deque[str] = deque()
        self._mark, self._kept, self._left_out = mark.encode(), b"", 0

    def add(self, chunk: bytes) -> None:
        *finished, self._kept = (self._kept + chunk).split(self._mark)
        for piece in finished:
            self.pieces.append(self._as_text(piece))
        self._kept = self._shortened(self._kept)

    def rest(self) -> str:
        """What has come since the last mark."""
        piece, self._kept = self._kept, b""
        return self._as_text(piece)

    def _shortened(self, piece: bytes) -> bytes:
        excess = len(piece) - HEAD_BYTES - TAIL_BYTES
        if excess <= 0:
            return piece
        self._left_out += excess
        return piece[:HEAD_BYTES] + piece[-TAIL_BYTES:]

    def _as_text(self, piece: bytes) -> str:
        piece = self._shortened(piece)
        if self._left_out:
            gap = f"\n[… {self._left_out:,} bytes left out …]\n".encode()
            piece, self._left_out = piece[:HEAD_BYTES] + gap + piece[HEAD_BYTES:], 0
        return piece.decode(errors="replace")
