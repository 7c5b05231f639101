"""The user's cache folder, and the compiled kernels in it."""

import fcntl
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from solver.plumbing.sources import KERNELS_OF, SOLVER_FOLDER, source_files

log = logging.getLogger(__name__)


def cache_folder() -> Path:
    """`HSATS_CACHE`, or the user's cache folder, or a temporary one if that is read-only."""
    folder = Path(os.environ.get("HSATS_CACHE") or user_cache_path("hsats")).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _private_folder()
    return folder if os.access(folder, os.W_OK) else _private_folder()


@cache
def _private_folder() -> Path:
    # Compiled code is loaded from here, so a folder that another user made will not do.
    folder = Path(tempfile.gettempdir()) / f"hsats-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder if folder.lstat().st_uid == os.getuid() else Path(tempfile.mkdtemp())


@cache
def _kernel_key(package: str) -> str:
    # Numba notices an edit to a function's own file only, so the key covers all that it may call.
    switches = [os.environ.get(name) for name in ("NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT")]
    key = hashlib.sha256(f"{SOLVER_FOLDER}{sys.version}{version('numba')}{switches}".encode())
    for path in source_files(package):
        key.update(path.read_bytes())
    return key.hexdigest()[:16]


def kernel_folder(package: str) -> Path:
    """Where an algorithm's compiled kernels are kept."""
    package = KERNELS_OF.get(package, package)
    return cache_folder() / "kernels" / f"{package}-{_kernel_key(package)}"


def is_compiled(package: str) -> bool:
    return (kernel_folder(package) / "ready").exists()


def compile_notice(package: str) -> str:
    return f"Compiling the {package} kernels. This takes up to a minute, and happens only once."


@contextmanager
def compile_once(package: str) -> Iterator[None]:
    """Let one process of a machine compile in the block, while the others wait for its result."""
    if is_compiled(package):
        yield
        return
    log.warning(compile_notice(package))
    folder = kernel_folder(package)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
        (folder / "ready").touch()
