"""The driver's handle on the courier's process."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from functools import cache
from multiprocessing import Pipe

import psutil

from runner.execution.messages import ROOT
from runner.execution.ray_processes.enclosure import environment, fresh_token, new_folder

END_SECONDS = 10
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # on Linux too


class CourierProcess:
    """It imports Ray at once, and starts or joins it only when it is told to."""

    def __init__(self, variables: dict[str, str]) -> None:
        self._folder = new_folder()
        self.connection, theirs = Pipe()
        module = "runner.execution.ray_processes.courier"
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
def local_courier() -> CourierProcess:
    """Asked for early, it gets ready while the driver does. Unused, it ends with the driver."""
    return CourierProcess(_LOOPBACK_ONLY | fresh_token())
