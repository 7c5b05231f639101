"""The main program of the Ray client, which carries batches between the driver and Ray's workers.

The driver is the runner's main process. This is the only module that imports Ray. It runs as a
process of its own, because Ray ends the process that uses it when a node is lost, prints to its
terminal, and leaves agents behind when it is killed. The driver is spared all three. An error here
is sent to the driver, which raises it.
"""

import asyncio
import gc
import logging
import os
import pickle
import sys
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from runner.execution.messages import (
    BatchReply,
    BatchRequest,
    BatchResult,
    ClusterLostError,
    CoreCount,
    StartRay,
)
from runner.execution.ray_cluster.addresses import own_node_name
from runner.execution.ray_cluster.environment import OBJECT_STORE_BYTES, clean_up, ray_temp_dir
from solver.common.processes import adopt_orphans
from solver.errors import InputError

COUNT_SECONDS = 1.0
# Ray has no public switch for its autoscaler, its log relay and the dashboard's back end. A local
# study needs none of them, and they would add a second to its start.
_NEEDLESS_HELPERS = ("start_monitor", "start_log_monitor", "start_api_server")
_QUIET: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}


def main(driver: Connection, folder: Path) -> None:
    """Import Ray at once, start or join it when the driver says so, and then serve its batches."""
    adopt_orphans()
    gc.set_threshold(50_000)  # Frequent collections would slow the import of Ray.
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(driver, requests, folder)).start()
    try:
        import ray

        start = requests.get()
        _connect(ray, start, folder)
        asyncio.run(_BatchRelay(ray, driver, start).serve(requests))
    except InputError as error:
        driver.send(error)
    except Exception as error:
        driver.send(ClusterLostError(f"Ray failed: {_last_line(error)}"))


def _listen(driver: Connection, requests: SimpleQueue[Any], folder: Path) -> None:
    """Queue the driver's messages, and end Ray and this process when the connection closes.

    The connection closes whenever the driver ends, even by `kill -9`. `folder` is Ray's private
    folder, which is then deleted.
    """
    try:
        while True:
            requests.put(driver.recv())
    finally:
        clean_up(folder)
        os._exit(0)


def _connect(ray: Any, start: StartRay, folder: Path) -> None:
    """Start Ray on this machine, or join the cluster at the address that is given."""
    if start.address is None:
        for helper in _NEEDLESS_HELPERS:
            setattr(ray._private.node.Node, helper, lambda *_, **__: None)
        ray.init(
            address="local",
            num_cpus=start.cpus,
            include_dashboard=False,
            object_store_memory=OBJECT_STORE_BYTES,
            _temp_dir=str(ray_temp_dir(folder)),
            **_QUIET,
        )
        return
    node = own_node_name(start.address)
    try:
        ray.init(address=start.address, _node_ip_address=node, **_QUIET)
    except ray.exceptions.AuthenticationError:
        raise InputError(
            f"the cluster at {start.address} refused the token. Set RAY_AUTH_MODE=token, and "
            "RAY_AUTH_TOKEN to the token that its head was started with."
        ) from None
    except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
        raise InputError(f"cannot join the cluster at {start.address}: {error}") from None


def _batch_task(setup: bytes, batch: BatchRequest, *problems: bytes) -> Iterator[bytes]:
    """Make a batch on a Ray worker. This is the one function that Ray runs for us."""
    from runner.execution.worker import serve_batch

    yield from serve_batch(setup, batch.runs, dict(zip(batch.sources, problems, strict=True)))


class _BatchRelay:
    """Runs each of the driver's batches as a Ray task, and sends its results back as they come."""

    def __init__(self, ray: Any, driver: Connection, start: StartRay) -> None:
        self._ray, self._driver = ray, driver
        # The driver does the retrying, so that it can tell which run of a batch kills its worker.
        self._task = ray.remote(num_cpus=1, max_retries=0)(_batch_task)
        self._setup = ray.put(start.setup)
        self._problems = [ray.put(problem) for problem in start.problems]

    async def serve(self, requests: SimpleQueue[BatchRequest]) -> None:
        """Relay each request, and keep counting the cores, since nodes may join and leave."""
        under_way: set[asyncio.Task[None]] = set()
        loop = asyncio.get_running_loop()

        def start_relaying(batch: BatchRequest) -> None:
            under_way.add(task := asyncio.create_task(self._relay(batch)))
            task.add_done_callback(under_way.discard)

        def pass_requests_to_loop() -> None:
            while True:
                loop.call_soon_threadsafe(start_relaying, requests.get())

        threading.Thread(target=pass_requests_to_loop, daemon=True).start()
        while True:
            resources = await asyncio.to_thread(self._ray.cluster_resources)
            self._driver.send(CoreCount(int(resources.get("CPU", 0))))
            await asyncio.sleep(COUNT_SECONDS)

    async def _relay(self, batch: BatchRequest) -> None:
        """Run one batch, and send the driver each of its results, or the news of its loss."""
        errors, problems = self._ray.exceptions, [self._problems[each] for each in batch.sources]
        try:
            async for result in self._task.remote(self._setup, batch, *problems):
                self._driver.send(BatchReply(batch.number, await result))
        except (errors.RayTaskError, errors.RaySystemError) as error:
            cause = _last_line(getattr(error, "cause", error))
            message = f"a worker cannot run the driver's code: {cause}."
            self._driver.send(InputError(f"{message} Install the same hsats on every node."))
        except Exception as error:
            loss = BatchResult([], lost_because=self._cause_of_loss(error))
            self._driver.send(BatchReply(batch.number, pickle.dumps(loss)))

    def _cause_of_loss(self, error: Exception) -> str:
        """Word Ray's exception as the reason why a worker is gone."""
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
