"""Users' text as a path. `Path`'s own methods raise on `~nobody`, and on a very long name."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

Text = str | os.PathLike[str]


def expand_home(text: Text) -> Path:
    return Path(os.path.expanduser(text))


def exists(text: Text) -> bool:
    return os.path.exists(text)


def is_file(text: Text) -> bool:
    return os.path.isfile(text)


def is_folder(text: Text) -> bool:
    return os.path.isdir(text)


def is_same_file(first: Text, second: Text) -> bool:
    return exists(first) and exists(second) and os.path.samefile(first, second)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file to write. Whatever happens, `path` holds either its old content or all of the new."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes | str, mode: int | None = None) -> None:
    with atomic_file(path) as file:
        if mode is not None:
            os.fchmod(file.fileno(), mode)
        file.write(content.encode() if isinstance(content, str) else content)
