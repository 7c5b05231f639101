"""The user's cache folder, and the compiled kernels in it.

A *kernel* is a function that Numba compiles. Each algorithm's subpackage, here called its
`package`, has a folder of kernels whose name changes with its sources and with the processor. A
problem with a given crew needs further kernels, which are compiled when they are first needed. The
kernels that users write share one further folder. `solver.kernels.caching` names the files.
"""

import fcntl
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from solver.common.sources import SOLVER_FOLDER, source_files

log = logging.getLogger(__name__)


def cache_folder() -> Path:
    """Return `HSATS_CACHE` or the user's cache folder, or a temporary one if that is read-only."""
    folder = Path(os.environ.get("HSATS_CACHE") or user_cache_path("hsats")).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _private_folder()
    return folder if os.access(folder, os.W_OK) else _private_folder()


@cache
def _private_folder() -> Path:
    """Return a folder of this user's own in the system's temporary folder."""
    # Compiled code is loaded from here, so a folder that another user made will not do.
    folder = Path(tempfile.gettempdir()) / f"hsats-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder if folder.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp())


@cache
def _machine_key() -> str:
    """Return a hash of all that machine code depends on, apart from the code that is compiled."""
    versions = sys.version, version("numba"), version("numpy")
    machine = versions, os.environ.get("NUMBA_BOUNDSCHECK"), _cpu_type()
    return hashlib.sha256(repr(machine).encode()).hexdigest()[:16]


@cache
def _kernel_key(package: str) -> str:
    """Return a hash that changes when a package's kernels may have to be compiled again."""
    key = hashlib.sha256(f"{SOLVER_FOLDER}{_machine_key()}".encode())
    for path in source_files(package):
        key.update(path.read_bytes())
    return key.hexdigest()[:16]


def _cpu_type() -> tuple[str, str | None]:
    """Return the processor's name and features, by which Numba tells types of processor apart.

    Nodes of several types may share one cache folder, and each type needs its own kernels.
    """
    from llvmlite import binding

    name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # Not every platform reports its features.
        features = ""
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


def kernel_folder(package: str) -> Path:
    """Return the folder in which a package's compiled kernels are kept."""
    return cache_folder() / "kernels" / f"{package}-{_kernel_key(package)}"


def own_kernel_folder() -> Path:
    """Return the folder in which the compiled kernels of users' own code are kept."""
    return cache_folder() / "kernels" / f"own-{_machine_key()}"


def _ready_file(package: str, for_a_crew: bool) -> Path:
    """Return the path of the empty file whose presence says that compiling has finished."""
    return kernel_folder(package) / ("ready-for-a-crew" if for_a_crew else "ready")


def is_compiled(package: str, for_a_crew: bool = False) -> bool:
    """Return whether the package's kernels are in the cache, so that loading them is quick."""
    return _ready_file(package, for_a_crew).exists()


def compile_notice(package: str, for_a_crew: bool) -> str:
    """Return the message that tells the user why the first run takes a while to start."""
    kernels = "kernels for a given crew, on" if for_a_crew else "kernels for"
    return (
        f"Compiling the {package} {kernels} {_cpu_type()[0]} processors. "
        "This takes up to a minute, and happens only once."
    )


@contextmanager
def compile_once(package: str, for_a_crew: bool = False) -> Iterator[None]:
    """Wrap a block that compiles kernels, so that only one process at a time is inside it.

    The others wait, and then find the kernels in the cache. Once those are there, nobody waits.
    """
    if is_compiled(package, for_a_crew):
        yield
        return
    log.warning(compile_notice(package, for_a_crew))
    with locked(kernel_folder(package) / "lock"):
        yield
        _ready_file(package, for_a_crew).touch()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wrap a block so that it waits for any other process that holds the lock file `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # Some network disks have no locks. This machine's temporary folder most likely has.
        if not _lock(path, stack):
            _lock(_private_folder() / f"{path.parent.name}.{path.name}", stack)
        yield


def _lock(path: Path, stack: ExitStack) -> bool:
    """Wait for a lock on a file, and hold it until `stack` closes. Return False if that fails."""
    try:
        fcntl.flock(stack.enter_context(path.open("w")), fcntl.LOCK_EX)
    except OSError:
        return False
    return True
