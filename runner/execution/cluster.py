"""Starts or joins Ray, and hands it batches. Only this module knows Ray.

A plain `ray.init()` listens on the network with no password, and asks cloud metadata addresses
where it runs. `_start_local` does neither; docs/architecture.md says how.
"""

import contextlib
import logging
import os
import secrets
import socket
import threading
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from runner.execution.janitor import ray_folder
from runner.execution.messages import ROOT, Code, Loss, Report
from runner.execution.worker import work
from runner.study.runs import Run
from solver.errors import InputError
from solver.model.problem import Problem
from solver.plumbing.cache import cache_folder
from solver.plumbing.commands import say

OBJECT_STORE_BYTES = 100 * 2**20
JOIN_SECONDS = 20
_QUIET: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}


def local_cpus() -> int:
    """The cores that this process may use. Ray would count the whole node, even in a SLURM job."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(usable or 1, max(1, int(granted))) if granted.isdigit() else usable or 1


def _work(code: Code, runs: list[Run], sources: list[int], *problems: Problem) -> Iterator[Report]:
    yield from work(code, runs, dict(zip(sources, problems, strict=True)))


class Cluster:
    """Batches go in by `submit`, and their reports come from `reports`."""

    def __init__(self, code: Code, problems: list[Problem], max_cpus: int | None) -> None:
        import ray

        self._ray = ray
        # The driver retries, so that it can tell which run of a batch kills its worker.
        self._task = ray.remote(num_cpus=1, max_retries=0)(_work)
        self._code = ray.put(code)
        self._problems = [ray.put(problem) for problem in problems]
        self._max_cpus = max_cpus
        self._cpus, self._counted = 0, -float("inf")
        self._batches: dict[Any, list[Run]] = {}

    @property
    def busy(self) -> bool:
        return bool(self._batches)

    @property
    def cpus(self) -> int:
        if time.monotonic() - self._counted > 2:  # nodes may join and leave
            self._cpus = int(self._ray.cluster_resources().get("CPU", 0))
            self._counted = time.monotonic()
        return self._cpus

    @property
    def has_room(self) -> bool:
        """Two batches a core keep it fed. Under a limit on cores, none may wait in Ray's queue."""
        limited = self._max_cpus is not None and self._max_cpus < self.cpus
        return len(self._batches) < ((self._max_cpus or 1) if limited else 2 * max(1, self.cpus))

    def submit(self, runs: list[Run]) -> None:
        sources = list({run.case.source for run in runs})
        problems = [self._problems[source] for source in sources]
        self._batches[self._task.remote(self._code, runs, sources, *problems)] = runs

    def reports(self, timeout: float) -> Iterator[tuple[list[Run], Report | Loss]]:
        """Each with the runs of its batch that had no outcome before it."""
        ray, waiting = self._ray, list(self._batches)
        if not ray.wait(waiting, timeout=timeout)[0]:
            return
        for task in ray.wait(waiting, num_returns=len(waiting), timeout=0)[0]:
            runs, report = self._batches.pop(task), self._next_report(task)
            if isinstance(report, Report) and report.running_for is not None:
                self._batches[task] = runs[len(report.outcomes) :]
            yield runs, report

    def _next_report(self, task: Any) -> Report | Loss:
        errors = self._ray.exceptions
        try:
            report: Report = self._ray.get(next(task))
        except (errors.RayTaskError, errors.RaySystemError) as error:
            cause = str(getattr(error, "cause", error)).strip().splitlines()[-1]
            raise InputError(
                f"a worker cannot run the driver's code: {cause}. "
                "Install the same hsats on every node."
            ) from None
        except errors.OutOfMemoryError:
            return Loss("Ray ended it, because its node ran out of memory")
        except (errors.NodeDiedError, errors.ObjectLostError):
            return Loss("its node was lost")
        except (errors.RayError, StopIteration):
            return Loss("it was killed or it crashed")
        return report


@contextlib.contextmanager
def connect(
    address: str | None, cpus: int | None, code: Code, problems: list[Problem]
) -> Iterator[Cluster]:
    """Ray on this machine or, given an address, the cluster there."""
    os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_UV_RUN_RUNTIME_ENV="0")
    if address is None:
        os.environ.update(
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # loopback only, on Linux too
            RAY_AUTH_MODE="token",
            RAY_AUTH_TOKEN=secrets.token_hex(32),
            HSATS_CACHE=str(cache_folder()),  # workers get another HOME
        )
    import ray

    # Ray prints its own account of a lost worker, whatever its options say. We give ours.
    ray._private.worker.print_to_stdstream = lambda *_, **__: None
    with ray_folder() as home:
        try:
            # Workers put the folder that Ray starts in first on their path: let that be our code.
            with contextlib.chdir(ROOT), _private_home(home), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if address is None:
                    _start_local(ray, cpus or local_cpus(), home)
                else:
                    _join(ray, address)
            yield Cluster(code, problems, cpus)
        finally:
            ray.shutdown()


@contextlib.contextmanager
def _private_home(folder: Path) -> Iterator[None]:
    """Ray skips its look at cloud metadata addresses when HOME holds this file."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    token = Path.home() / ".ray" / "auth_token"
    if not {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys() and token.exists():
        os.environ["RAY_AUTH_TOKEN_PATH"] = str(token)
    home, os.environ["HOME"] = str(Path.home()), str(folder)
    try:
        yield
    finally:
        os.environ["HOME"] = home


def _start_local(ray: Any, cpus: int, folder: Path) -> None:
    ray.init(
        address="local",
        num_cpus=cpus,
        include_dashboard=False,
        object_store_memory=OBJECT_STORE_BYTES,
        _temp_dir=str(folder),
        **_QUIET,
    )


def _join(ray: Any, address: str) -> None:
    own_address = _route_to(address)

    def give_up() -> None:
        say(
            f"error: {address} did not answer as a Ray head within {JOIN_SECONDS} s. Check "
            "cluster.address and the token, and run this on one of the cluster's nodes."
        )
        os._exit(2)  # Ray retries for minutes, in code that no exception reaches

    watchdog = threading.Timer(JOIN_SECONDS, give_up)
    watchdog.daemon = True
    watchdog.start()
    try:
        ray.init(address=address, _node_ip_address=own_address, **_QUIET)
    except ray.exceptions.AuthenticationError:
        raise InputError(
            f"the cluster at {address} refused the token. Set RAY_AUTH_MODE=token, and "
            "RAY_AUTH_TOKEN to the token that its head was started with."
        ) from None
    except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
        raise InputError(f"cannot join the cluster at {address}: {error}") from None
    finally:
        watchdog.cancel()


def _route_to(address: str) -> str:
    """This machine's address, as the head sees it."""
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdigit() or int(port) > 65535:
        raise InputError(f"cluster.address must be HOST:PORT, not {address!r}.")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), timeout=5) as connection:
            return str(connection.getsockname()[0])
    except (OSError, UnicodeError) as error:
        raise InputError(f"no Ray head at {address} ({error}). Check cluster.address.") from None
