"""The driver's side of Ray: it starts the Ray client's process, and exchanges batches with it."""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import count
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import psutil

from hsats.name_clashes import ROOT
from runner.config.schema import ClusterConfig
from runner.execution.cores import local_cpus
from runner.execution.messages import (
    BatchRequest,
    BatchResult,
    ClusterLostError,
    CoreCount,
    StartRay,
    WorkerSetup,
)
from runner.execution.ray_cluster.addresses import refuses_connection, split_address
from runner.execution.ray_cluster.environment import new_private_folder, new_token, ray_environment
from runner.execution.slurm.allocation import Allocation
from runner.study.runs import Run
from solver.errors import InputError

JOIN_SECONDS = 20
END_SECONDS = 10
PROBE_AFTER_SECONDS, LOST_AFTER_SECONDS = 3, 45
"""A head that has been silent for the first time is probed. After the second, it counts as lost."""
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # Despite its name, it acts on Linux.


class RayExecutor:
    """An `Executor` on Ray. Its methods are described there."""

    def __init__(self, config: ClusterConfig, start_client_now: bool = False) -> None:
        """A local client that starts now can import Ray while the driver reads the instances."""
        self.cores = 0
        self._config, self._max_cores = config, config.cpus
        self._cleanup = contextlib.ExitStack()
        self._allocation: Allocation | None = None
        self._head: str | None = None
        self._batches: dict[int, list[Run]] = {}
        self._batch_numbers = count()
        self._starts_early = start_client_now and config.mode == "local"
        if self._starts_early:
            self._start_client(_LOOPBACK_ONLY | new_token())

    @property
    def max_batches(self) -> int:
        """Two batches keep a core busy. Under a limit on cores, none may wait in Ray's queue."""
        if self._max_cores is not None and self._max_cores < self.cores:
            return self._max_cores
        return 2 * max(1, self.cores)

    def start(self, setup: WorkerSetup, problems: list[Any]) -> None:
        """Start or join Ray as the config says, and wait until it answers."""
        mode = self._config.mode
        allocation = Allocation(self._config.cpus_per_node) if mode == "slurm" else None
        if mode == "attach":
            self._head = self._config.address or os.environ["RAY_ADDRESS"]
            split_address(self._head, "cluster.address" if self._config.address else "RAY_ADDRESS")
            self._start_client({})
        elif allocation and allocation.has_other_nodes:
            self._allocation = self._cleanup.enter_context(contextlib.closing(allocation))
            self._start_client(allocation.token)
            self._head = allocation.start_head()
        else:
            self._max_cores = self._max_cores or (
                min(allocation.cpus.values()) if allocation else local_cpus()
            )
            if not self._starts_early:
                self._start_client(_LOOPBACK_ONLY | new_token())
        pickled_problems = [pickle.dumps(problem) for problem in problems]
        self._send(StartRay(self._head, self._max_cores, pickle.dumps(setup), pickled_problems))
        if mode == "attach" and not self._client.poll(JOIN_SECONDS):  # Ray would retry for minutes.
            raise InputError(
                f"{self._head} did not answer as a Ray head within {JOIN_SECONDS} s. Check "
                "cluster.address and the token, and run this on one of the cluster's nodes."
            )
        self._receive()
        if self._allocation and self._head:
            self._allocation.start_nodes(self._head)

    def submit(self, runs: list[Run]) -> None:
        number, sources = next(self._batch_numbers), list({run.case.source for run in runs})
        self._batches[number] = runs
        self._send(BatchRequest(number, pickle.dumps(runs), sources))

    def results(self, timeout: float) -> Iterator[tuple[list[Run], BatchResult]]:
        if not self._client.poll(timeout):
            self._check_cluster_is_alive()
        while self._client.poll():
            if received := self._receive():
                yield received

    def close(self) -> None:
        self._cleanup.close()

    def _start_client(self, variables: dict[str, str]) -> None:
        self._client = self._cleanup.enter_context(_client_process(variables))

    def _check_cluster_is_alive(self) -> None:
        """Raise `ClusterLostError` if the head has fallen silent, or if no SLURM node is left."""
        silence = time.monotonic() - self._heard_at
        is_gone = silence > PROBE_AFTER_SECONDS and self._head and refuses_connection(self._head)
        if is_gone or silence > LOST_AFTER_SECONDS:
            raise ClusterLostError("Ray's head has stopped answering")
        if self._allocation and not self._allocation.count_live_nodes():
            raise ClusterLostError("no node of the job is left")

    def _send(self, message: Any) -> None:
        with _lost_if_disconnected():
            self._client.send(message)

    def _receive(self) -> tuple[list[Run], BatchResult] | None:
        """Handle one message from the client. If it is a result, return that with its runs."""
        with _lost_if_disconnected():
            message = self._client.recv()
        self._heard_at = time.monotonic()
        if isinstance(message, Exception):
            raise message
        if isinstance(message, CoreCount):
            self.cores = message.cores
            return None
        runs = self._batches.pop(message.number, None)
        if runs is None:  # Its worker died after the batch was over.
            return None
        result: BatchResult = pickle.loads(message.result)
        if result.running_for is not None:
            self._batches[message.number] = runs[len(result.outcomes) :]
        return runs, result


@contextlib.contextmanager
def _lost_if_disconnected() -> Iterator[None]:
    """Turn a broken connection to the Ray client into `ClusterLostError`."""
    try:
        yield
    except (EOFError, ConnectionError):
        raise ClusterLostError("Ray's head, or its node on this machine, was lost") from None


@contextlib.contextmanager
def _client_process(variables: dict[str, str]) -> Iterator[Connection]:
    """Run the Ray client with further environment variables, and give the connection to it."""
    folder, (ours, theirs) = new_private_folder(), Pipe()
    module = "runner.execution.ray_cluster.client"
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-m", module, str(theirs.fileno()), folder],
            cwd=ROOT,  # Workers put the folder in which Ray starts first on their path.
            env=ray_environment(folder) | variables,
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C must reach the driver alone.
        )
    try:
        yield ours
    finally:
        ours.close()  # At this, the client ends Ray's processes and then itself.
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(END_SECONDS)
        if process.returncode != 0:  # Ray has ended the client, so the cleaning up falls to us.
            _kill_session(process.pid)
            shutil.rmtree(folder, ignore_errors=True)


def _kill_session(session: int) -> None:
    for pid in psutil.pids():
        with contextlib.suppress(OSError):
            if os.getsid(pid) == session:
                os.kill(pid, signal.SIGKILL)
