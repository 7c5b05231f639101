"""Runs the tests' commands in forks of one interpreter that has imported the large libraries.

Importing those takes most of a short command's time. Nothing of ours is imported here, so each
command still loads our code anew, in a process of its own, and exits as Python does.

The server reads a request as a line of JSON, and answers with a line that holds the exit status.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import sys
import tempfile

LIBRARIES = [
    *("hydra", "jinja2", "matplotlib.backends.backend_svg", "matplotlib.figure", "numba", "optuna"),
    *("pandas", "pyarrow.compute", "pyarrow.parquet", "rich.progress", "scipy.stats"),
]


def import_libraries():
    for name in LIBRARIES:
        importlib.import_module(name)
    sys.modules["numba"].njit(lambda: 0)()  # Numba loads most of itself when it first compiles.
    gc.freeze()


def serve():
    """Fork for each request. Return the request in the child, and None once there are no more."""
    for line in sys.stdin:
        request = json.loads(line)
        child = os.fork()
        if not child:
            return request
        signal.signal(signal.SIGALRM, lambda *_, child=child: os.kill(child, signal.SIGKILL))
        signal.alarm(request["timeout"])
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        signal.alarm(0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        print(status, flush=True)
    return None


def run(request):
    """Give this process the request's surroundings, and do as `python -m` does."""
    for descriptor, path in enumerate(request["streams"]):
        opened = os.open(path, os.O_RDWR | os.O_APPEND)
        os.dup2(opened, descriptor)
        os.close(opened)
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    tempfile.tempdir = None
    sys.modules["numpy"].random.seed()  # Otherwise every fork would draw the same numbers.
    sys.path[:0] = [os.getcwd(), *os.environ["PYTHONPATH"].split(os.pathsep)]  # noqa: PTH109
    sys.argv = request["arguments"]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    import_libraries()
    if request := serve():
        run(request)
