"""Sees which of the user's files a piece of code reads, or hands to a program that it starts.

A problem's own `read` and `check` may use further files, such as a table of weights or a validator.
An edit to one of those must make new runs, just as an edit to the instance does. A file that a
compiled library opens by itself cannot be seen.
"""

import contextlib
import os
import re
import shutil
import sys
import threading
import time
import traceback
from collections.abc import Collection, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from runner.user_code.loaded import is_users_file
from solver.common.cache import cache_folder

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/", "/bin/", "/lib", "/System/")
_WRITING = os.O_WRONLY | os.O_RDWR
_TICK_SECONDS = 0.011
"""The time of a file lags behind the clock by up to a tick of the system's timer."""
MAX_WORDS = 200
"""The words of a command beyond these are taken for data, such as a solution."""


class _Watch(threading.local):
    """What this thread is watching for."""

    paths: dict[str, bool] | None = None
    """The paths that have been used, each with whether it was written to."""
    callers: Collection[str] = ()


_watch = _Watch()


class Opened(NamedTuple):
    """The user's files that a block has used. The lists are filled when it ends."""

    inputs: list[Path]
    outputs: list[Path]
    """Those that it wrote, or that changed while it ran."""


@contextlib.contextmanager
def files_opened(beside: Path | None = None, callers: Collection[str] = ()) -> Iterator[Opened]:
    """Watch which of the user's files the block uses.

    Args:
        beside: A folder whose files are the user's, as those in the working folder are, even if it
            is hidden or lies among the system's.
        callers: If any are given, only what is done by way of code in these source files counts.
    """
    _listen()
    opened, started, paths = Opened([], []), time.time(), dict[str, bool]()
    _watch.paths, _watch.callers = paths, callers
    try:
        yield opened
    finally:
        _watch.paths = None
        for path in filter(partial(_is_data, beside), map(Path, paths)):
            is_new = started - _TICK_SECONDS <= path.stat().st_mtime <= time.time() + _TICK_SECONDS
            (opened.outputs if paths[str(path)] or is_new else opened.inputs).append(path)


@cache
def _listen() -> None:
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: Any) -> None:
    if event not in ("open", "subprocess.Popen", "os.system") or (paths := _watch.paths) is None:
        return
    files = (frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe()))
    if _watch.callers and not any(file in _watch.callers for file in files):
        return
    if event == "open":
        named = [arguments[0]] if isinstance(arguments[0], str | bytes | os.PathLike) else []
    else:
        named = _named_in(*arguments[1:3]) if event == "subprocess.Popen" else _named_in(arguments)
    for each in named:
        path = os.path.abspath(os.fsdecode(each))  # noqa: PTH100, as links keep their names
        paths[path] = paths.get(path, False) or (event == "open" and bool(arguments[2] & _WRITING))


def _named_in(command: Any, folder: Any = None) -> list[Any]:
    """Return each path that a command's words could name, as files or as programs on `PATH`."""
    parts = [os.fsdecode(part) for part in command]
    words = [word for part in parts for word in (part, *re.split(r"""[\s'"<>|;=]+""", part))]
    programs = filter(None, map(shutil.which, filter(None, words[:MAX_WORDS])))
    return [*programs, *(Path(os.fsdecode(folder or ""), word) for word in words[:MAX_WORDS])]


def _is_data(beside: Path | None, path: Path) -> bool:
    """Return whether a path is a file of the user's, and not the system's or a library's cache."""
    if "__pycache__" in path.parts or not is_users_file(str(path)):
        return False
    if path.is_relative_to(cache_folder()) or path.is_relative_to(sys.prefix):
        return False
    if path.is_relative_to(Path.cwd()) or (beside and path.is_relative_to(beside)):
        return True
    is_hidden = any(part.startswith(".") for part in path.parts)
    return not (is_hidden or str(path).startswith(_SYSTEM_FOLDERS))
