"""Tests of paths that users typed, and writes that never leave half a file.

The tests use `os.path`, because the methods of `Path` raise on `~nobody` and on a very long name.
"""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathText = str | os.PathLike[str]

exists, is_file, is_folder = os.path.exists, os.path.isfile, os.path.isdir


def expand_home(text: PathText) -> Path:
    """Return the path with a leading `~` or `~user` expanded, if there is such a user."""
    return Path(os.path.expanduser(text))


def is_same_file(first: PathText, second: PathText) -> bool:
    """Return whether both paths exist and lead to one file, also by way of a link."""
    return exists(first) and exists(second) and os.path.samefile(first, second)


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Make any `OSError` in the block name `path`, instead of a file that the user never chose."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Open a file for writing, so that `path` holds either its old content or all of the new."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with errors_naming(path):
            with temporary.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        # On a read-only disk, even removing a file that is not there fails.
        with suppress(OSError):
            temporary.unlink()


def write_atomically(path: Path, content: bytes | str, mode: int | None = None) -> None:
    """Replace a file in one step. Text is written as UTF-8, and `mode` sets the permissions."""
    with atomic_file(path) as file:
        if mode is not None:
            os.fchmod(file.fileno(), mode)
        file.write(content.encode() if isinstance(content, str) else content)
