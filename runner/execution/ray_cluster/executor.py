"""The driver's view of Ray: batches go in by `submit`, and their reports come from `reports`."""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from multiprocessing import Pipe
from multiprocessing.connection import Connection

import psutil

from runner.config.keys import Keys
from runner.execution.cores import local_cpus
from runner.execution.messages import ROOT, Batch, Code, Cores, Loss, Report, Start, StartupError
from runner.execution.ray_cluster.addresses import refuses, split_address
from runner.execution.ray_cluster.environment import environment, fresh_token, new_folder
from runner.execution.slurm.allocation import Allocation
from runner.study.runs import Run
from solver.errors import InputError
from solver.model.problem import Problem

JOIN_SECONDS = 20
DOUBT_SECONDS, SILENCE_SECONDS = 3, 45
"""A head that has been silent for so long is looked for; and for so long, is lost."""


class ClusterLostError(Exception):
    """Nothing more can be run. The message says why."""


@contextlib.contextmanager
def connect(keys: Keys, code: Code, problems: list[Problem]) -> Iterator["RayExecutor"]:
    """Ray on this machine, on the nodes of this SLURM job, or at an address."""
    mode, cpus = keys["cluster.mode"], keys["cluster.cpus"]
    shared = pickle.dumps(code), [pickle.dumps(problem) for problem in problems]
    job = Allocation(keys["cluster.cpus_per_node"]) if mode == "slurm" else None
    with contextlib.ExitStack() as stack:
        if mode == "attach":
            start = Start(_address(keys), None, *shared)
            courier = stack.enter_context(contextlib.closing(RayClientProcess({})))
            yield RayExecutor(courier.connection, start, cpus, JOIN_SECONDS)
        elif job and job.has_network:
            stack.callback(job.close)
            courier = stack.enter_context(contextlib.closing(RayClientProcess(job.token)))
            cluster = RayExecutor(courier.connection, Start(job.start_head(), None, *shared), cpus)
            job.start_nodes()
            cluster.check_nodes = job.check_nodes
            yield cluster
        else:
            cpus = cpus or (min(job.cpus.values()) if job else local_cpus())
            courier = stack.enter_context(contextlib.closing(local_courier()))
            yield RayExecutor(courier.connection, Start(None, cpus, *shared), cpus)


def _address(keys: Keys) -> str:
    given = keys["cluster.address"]
    address = given or os.environ["RAY_ADDRESS"]
    split_address(address, "cluster.address" if given else "RAY_ADDRESS")
    return str(address)


class RayExecutor:
    def __init__(
        self, courier: Connection, start: Start, max_cpus: int | None, patience: float | None = None
    ) -> None:
        """It waits for Ray to start or be joined, up to `patience` seconds."""
        self.cpus = 0
        self.check_nodes: Callable[[], str | None] = lambda: None
        """It gives a reason once no node is left."""
        self._connection, self._head, self._max_cpus = courier, start.address, max_cpus
        self._batches: dict[int, list[Run]] = {}
        self._numbers = count()
        with _lost_if_cut():
            courier.send(start)
            if not courier.poll(patience):  # Ray would retry for minutes
                raise InputError(
                    f"{start.address} did not answer as a Ray head within {patience} s. Check "
                    "cluster.address and the token, and run this on one of the cluster's nodes."
                )
        self._receive()

    @property
    def busy(self) -> bool:
        return bool(self._batches)

    @property
    def has_room(self) -> bool:
        """Two batches a core keep it fed. Under a limit on cores, none may wait in Ray's queue."""
        if self._max_cpus is not None and self._max_cpus < self.cpus:
            return len(self._batches) < self._max_cpus
        return len(self._batches) < 2 * max(1, self.cpus)

    def submit(self, runs: list[Run]) -> None:
        number, sources = next(self._numbers), list({run.case.source for run in runs})
        self._batches[number] = runs
        with _lost_if_cut():
            self._connection.send(Batch(number, pickle.dumps(runs), sources))

    def reports(self, timeout: float) -> Iterator[tuple[list[Run], Report | Loss]]:
        """Each with the runs of its batch that had no outcome before it."""
        if not self._connection.poll(timeout):
            silence = time.monotonic() - self._heard_at
            is_gone = silence > DOUBT_SECONDS and self._head is not None and refuses(self._head)
            if is_gone or silence > SILENCE_SECONDS:
                raise ClusterLostError("Ray's head has stopped answering")
            if reason := self.check_nodes():
                raise ClusterLostError(reason)
        while self._connection.poll():
            if received := self._receive():
                yield received

    def _receive(self) -> tuple[list[Run], Report | Loss] | None:
        with _lost_if_cut():
            message = self._connection.recv()
        self._heard_at = time.monotonic()
        if isinstance(message, StartupError):
            raise (InputError if message.is_bad_input else ClusterLostError)(message.reason)
        if isinstance(message, Cores):
            self.cpus = message.number
            return None
        runs = self._batches.pop(message.batch, None)
        if runs is None:  # its worker died after its last report
            return None
        if isinstance(message.report, Loss):
            return runs, message.report
        report: Report = pickle.loads(message.report)
        if report.running_for is not None:
            self._batches[message.batch] = runs[len(report.outcomes) :]
        return runs, report


@contextlib.contextmanager
def _lost_if_cut() -> Iterator[None]:
    try:
        yield
    except (EOFError, ConnectionError):
        raise ClusterLostError("Ray's head, or its node on this machine, was lost") from None


END_SECONDS = 10
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on Linux too


class RayClientProcess:
    """It imports Ray at once, and starts or joins it only when it is told to."""

    def __init__(self, variables: dict[str, str]) -> None:
        self._folder = new_folder()
        self.connection, theirs = Pipe()
        module = "runner.execution.ray_cluster.client"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", module, str(theirs.fileno()), self._folder],
                cwd=ROOT,  # workers put the folder that Ray starts in first on their path
                env=environment(self._folder) | variables,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # so that Ctrl-C reaches the driver alone
            )

    def close(self) -> None:
        """The courier ends Ray's processes. If Ray has ended the courier, that falls to us."""
        self.connection.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            if self._process.wait(END_SECONDS) == 0:
                return
        for pid in psutil.pids():
            with contextlib.suppress(OSError):
                if os.getsid(pid) == self._process.pid:
                    os.kill(pid, signal.SIGKILL)
        shutil.rmtree(self._folder, ignore_errors=True)


@cache
def local_courier() -> RayClientProcess:
    """Asked for early, it gets ready while the driver does. Unused, it ends with the driver."""
    return RayClientProcess(_LOOPBACK_ONLY | fresh_token())
