"""Hashes files that may be large, and finds the shared libraries that a compiled program loads."""

import contextlib
import hashlib
import struct
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from solver.common.cache import cache_folder
from solver.common.paths import is_file, write_atomically

REMEMBERED_FROM_BYTES = 2**22
SETTLED_SECONDS = 2
"""A file that changed more recently could change again without getting a new time stamp."""

_ELF_64_LITTLE_ENDIAN = b"\x7fELF\x02\x01"
_STRING_TABLE_ADDRESS, _NEEDED, _SEARCH_PATHS = 5, 1, (15, 29)
"""ELF's numbers for the dynamic entries DT_STRTAB, DT_NEEDED, and DT_RPATH and DT_RUNPATH."""
_LOADED_SEGMENT, _DYNAMIC_SEGMENT = 1, 2


def file_digest(path: Path) -> str:
    """Return a file's SHA-256. That of a large file is kept in the cache while it is untouched."""
    status = path.stat()
    if status.st_size < REMEMBERED_FROM_BYTES or time.time() - status.st_ctime < SETTLED_SECONDS:
        return _sha256(path)
    # Unlike the time of modification, the time of change cannot be set back, as `cp -p` does.
    stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    note = cache_folder() / "digests" / hashlib.sha256(bytes(path.resolve())).hexdigest()[:32]
    with contextlib.suppress(OSError, ValueError):
        noted_stamp, digest = note.read_text().split("\n")
        if noted_stamp == stamp:
            return digest
    digest = _sha256(path)
    with contextlib.suppress(OSError):
        note.parent.mkdir(exist_ok=True)
        write_atomically(note, f"{stamp}\n{digest}")
    return digest


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def first_bytes(path: Path, size: int = 2**20) -> bytes:
    """Return the start of a regular file, or nothing if it is no such file or is unreadable."""
    with contextlib.suppress(OSError):
        if is_file(path):
            with path.open("rb") as file:
                return file.read(size)
    return b""


def own_libraries(path: Path, library_path: str) -> Iterator[Path]:
    """Yield the libraries of a Linux binary that its own search path or `library_path` leads to.

    Those in the system's folders are found by neither. Any other kind of file has no libraries.
    """
    try:
        with path.open("rb") as file:
            entries = _dynamic_strings(file)
    except (OSError, ValueError, OverflowError, StopIteration, struct.error):
        return
    origin = str(path.resolve().parent)
    search = ":".join([*(text for tag, text in entries if tag in _SEARCH_PATHS), library_path])
    folders = search.replace("${ORIGIN}", origin).replace("$ORIGIN", origin).split(":")
    for name in (text for tag, text in entries if tag == _NEEDED):
        yield from filter(is_file, (Path(folder, name) for folder in folders if folder))


def _dynamic_strings(file: BinaryIO) -> list[tuple[int, str]]:
    """Return the names of libraries and the search paths in an ELF file, each with its tag."""

    def read(offset: int, size: int) -> bytes:
        file.seek(offset)
        return file.read(min(size, 2**20))

    if read(0, 6) != _ELF_64_LITTLE_ENDIAN:
        return []
    table, count = struct.unpack("<32xQ16xH", read(0, 58))
    # Each segment has a kind, an offset in the file, an address in memory, and a size.
    segments = list(struct.iter_unpack("<I4xQQ8xQ16x", read(table, 56 * count)))
    dynamic = next(read(at, size) for kind, at, _, size in segments if kind == _DYNAMIC_SEGMENT)
    entries = list(struct.iter_unpack("<qQ", dynamic))
    wanted = next(value for tag, value in entries if tag == _STRING_TABLE_ADDRESS)
    strings = next(
        at + wanted - address
        for kind, at, address, size in segments
        if kind == _LOADED_SEGMENT and address <= wanted < address + size
    )
    return [
        (tag, read(strings + value, 2**14).partition(b"\0")[0].decode())
        for tag, value in entries
        if tag in (_NEEDED, *_SEARCH_PATHS)
    ]
