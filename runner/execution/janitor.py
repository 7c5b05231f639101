"""Clears away Ray's processes and its folder however the driver ends, `kill -9` included.

Left alone, Ray's agents spend a minute trying to report the loss to a head that is gone. So this
file also runs as a small process of its own, which waits for the driver's end of a pipe to close.
"""

import contextlib
import select
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

LOOK_SECONDS = 0.5


@contextlib.contextmanager
def ray_folder() -> Iterator[Path]:
    """A temporary folder. What the driver starts in the block ends with the block."""
    # Ray's socket paths must fit in about 100 characters.
    short = tempfile.gettempdir() if len(tempfile.gettempdir()) < 16 else "/tmp"
    folder = tempfile.mkdtemp(prefix="hsats-", dir=short)
    janitor = [sys.executable, "-P", __file__, folder, str(psutil.Process().pid)]
    # In a session of its own, Ctrl-C does not reach it.
    with subprocess.Popen(janitor, stdin=subprocess.PIPE, start_new_session=True):
        yield Path(folder)


def _watch(driver_pid: int) -> set[psutil.Process]:
    """Wait for the driver to finish. Orphans cannot be traced, so note its processes meanwhile."""
    janitor, started = psutil.Process(), set()
    with contextlib.suppress(psutil.NoSuchProcess):
        driver = psutil.Process(driver_pid)
        while not select.select([sys.stdin], [], [], LOOK_SECONDS)[0]:
            started.update(driver.children(recursive=True))
    return {each for each in started - {janitor} if each.create_time() >= janitor.create_time()}


if __name__ == "__main__":
    for process in _watch(int(sys.argv[2])):
        with contextlib.suppress(psutil.Error):
            process.kill()  # psutil makes sure that the id has not passed to another process
    shutil.rmtree(sys.argv[1], ignore_errors=True)
