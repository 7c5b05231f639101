"""Sees which of the user's files a piece of code reads, or hands to a program that it starts.

A problem's own `read` and `check` may use further files, such as a table of weights or a validator.
An edit to one of those must make new runs, just as an edit to the instance does. A file that a
compiled library opens by itself cannot be seen.
"""

import contextlib
import math
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from runner.user_code.loaded import is_users_file
from solver.common.cache import cache_folder

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", "/bin/", "/lib", "/System/")
_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR


class _Watched(threading.local):
    """The paths that this thread's block has used, each with whether it wrote to it."""

    paths: dict[str, bool] | None = None


_watched = _Watched()


@contextlib.contextmanager
def files_opened(since: float = math.inf) -> Iterator[list[Path]]:
    """Give a list, which at the end of the block is filled with the user's files that it has read.

    A file that was written after the time `since` is taken for the code's own output.
    """
    _listen()
    found: list[Path] = []
    paths: dict[str, bool] = {}
    _watched.paths = paths
    try:
        yield found
    finally:
        _watched.paths = None
    read = [Path(path) for path, was_written in paths.items() if not was_written]
    found += [path for path in read if _is_data(path) and path.stat().st_mtime <= since]


@cache
def _listen() -> None:
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: Any) -> None:
    if event not in ("open", "subprocess.Popen") or (paths := _watched.paths) is None:
        return
    if event == "open":
        named, is_written = [arguments[0]], bool(arguments[2] & _WRITE_FLAGS)
    else:
        program, command, folder, _ = arguments
        words = (word for part in command for word in (part, *os.fsdecode(part).split()))
        named = [shutil.which(program), *(Path(folder or "", os.fsdecode(w)) for w in words)]
        is_written = False
    for each in named:
        if isinstance(each, str | bytes | os.PathLike):
            path = os.path.abspath(os.fsdecode(each))  # noqa: PTH100, as links keep their names
            paths[path] = paths.get(path, False) or is_written


def _is_data(path: Path) -> bool:
    """Return whether a path is a file of the user's, and not the system's or a library's cache."""
    if "__pycache__" in path.parts or not is_users_file(str(path)):
        return False
    if path.is_relative_to(cache_folder()) or path.is_relative_to(sys.prefix):
        return False
    is_hidden = any(part.startswith(".") for part in path.parts)
    return path.is_relative_to(Path.cwd()) or not (
        is_hidden or str(path).startswith(_SYSTEM_FOLDERS)
    )
