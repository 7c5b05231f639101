"""Starts or joins Ray, and carries batches between it and the driver. Only this module imports Ray.

It is a process of its own because Ray ends the process that uses it when a node is lost, prints
to its terminal, and leaves agents behind when it is killed. The driver is spared all three.
"""

import asyncio
import gc
import logging
import os
import sys
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from runner.execution.messages import Batch, Cores, Delivery, Loss, Start, StartupError
from runner.execution.ray_cluster.addresses import own_node
from runner.execution.ray_cluster.environment import OBJECT_STORE_BYTES, clean_up, temp_dir
from solver.common.processes import adopt_orphans
from solver.errors import InputError

COUNT_SECONDS = 1.0
# An autoscaler, a log relay and the dashboard's back end, which together take a second to start.
_NEEDLESS_HELPERS = ("start_monitor", "start_log_monitor", "start_api_server")
_QUIET: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}


def main(driver: Connection, folder: Path) -> None:
    adopt_orphans()
    gc.set_threshold(50_000)
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(driver, requests, folder)).start()
    try:
        import ray

        start = requests.get()
        _connect(ray, start, folder)
        asyncio.run(_Courier(ray, driver, start).serve(requests))
    except Exception as error:
        is_ours = isinstance(error, InputError)
        driver.send(
            StartupError(str(error) if is_ours else f"Ray failed: {_last_line(error)}", is_ours)
        )


def _listen(driver: Connection, requests: SimpleQueue[Any], folder: Path) -> None:
    """However the driver ends, `kill -9` included, its end of the connection closes."""
    try:
        while True:
            requests.put(driver.recv())
    finally:
        clean_up(folder)
        os._exit(0)


def _connect(ray: Any, start: Start, folder: Path) -> None:
    if start.address is None:
        for helper in _NEEDLESS_HELPERS:
            setattr(ray._private.node.Node, helper, lambda *_, **__: None)
        ray.init(
            address="local",
            num_cpus=start.cpus,
            include_dashboard=False,
            object_store_memory=OBJECT_STORE_BYTES,
            _temp_dir=str(temp_dir(folder)),
            **_QUIET,
        )
        return
    node = own_node(start.address)
    try:
        ray.init(address=start.address, _node_ip_address=node, **_QUIET)
    except ray.exceptions.AuthenticationError:
        raise InputError(
            f"the cluster at {start.address} refused the token. Set RAY_AUTH_MODE=token, and "
            "RAY_AUTH_TOKEN to the token that its head was started with."
        ) from None
    except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
        raise InputError(f"cannot join the cluster at {start.address}: {error}") from None


def _task(code: bytes, batch: Batch, *problems: bytes) -> Iterator[bytes]:
    from runner.execution.worker import serve

    yield from serve(code, batch.runs, dict(zip(batch.sources, problems, strict=True)))


class _Courier:
    def __init__(self, ray: Any, driver: Connection, start: Start) -> None:
        self._ray, self._driver = ray, driver
        # The driver retries, so that it can tell which run of a batch kills its worker.
        self._task = ray.remote(num_cpus=1, max_retries=0)(_task)
        self._code = ray.put(start.code)
        self._problems = [ray.put(problem) for problem in start.problems]

    async def serve(self, requests: SimpleQueue[Batch]) -> None:
        carrying: set[asyncio.Task[None]] = set()
        loop = asyncio.get_running_loop()

        def carry(batch: Batch) -> None:
            carrying.add(task := asyncio.create_task(self._carry(batch)))
            task.add_done_callback(carrying.discard)

        def relay() -> None:
            while True:
                loop.call_soon_threadsafe(carry, requests.get())

        threading.Thread(target=relay, daemon=True).start()
        while True:  # nodes may join and leave
            resources = await asyncio.to_thread(self._ray.cluster_resources)
            self._driver.send(Cores(int(resources.get("CPU", 0))))
            await asyncio.sleep(COUNT_SECONDS)

    async def _carry(self, batch: Batch) -> None:
        errors, problems = self._ray.exceptions, [self._problems[each] for each in batch.sources]
        try:
            async for report in self._task.remote(self._code, batch, *problems):
                self._driver.send(Delivery(batch.number, await report))
        except (errors.RayTaskError, errors.RaySystemError) as error:
            cause = _last_line(getattr(error, "cause", error))
            remedy = "Install the same hsats on every node."
            self._driver.send(
                StartupError(f"a worker cannot run the driver's code: {cause}. {remedy}")
            )
        except Exception as error:
            self._driver.send(Delivery(batch.number, Loss(self._reason(error))))

    def _reason(self, error: Exception) -> str:
        errors = self._ray.exceptions
        if isinstance(error, errors.OutOfMemoryError):
            return "Ray ended it, because its node ran out of memory"
        if isinstance(error, errors.NodeDiedError | errors.ObjectLostError):
            return "its node was lost"
        return "it was killed or it crashed"


def _last_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[-1]


if __name__ == "__main__":
    main(Connection(int(sys.argv[1])), Path(sys.argv[2]))
