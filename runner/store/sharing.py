"""Lets pruning know who shares a store: which processes use it, and which results folders.

Every study holds a shared lock on one file in the store, from before it looks at the stored runs
until it ends. Pruning needs that lock for itself. A study also leaves the path of its results
folder in the store, since several such folders may reach one store through symbolic links.
"""

import fcntl
import hashlib
import json
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from runner.config.schema import STORE_FOLDER
from runner.store.claims import CLAIMS_FILE
from solver.common.paths import exists, write_atomically
from solver.errors import InputError, file_error

log = logging.getLogger(__name__)

_LOCK_FILE = ".lock"
_SHARERS_FOLDER = ".shared_by"


@contextmanager
def lock_for_study(store: Path, may_create: bool) -> Iterator[None]:
    """Keep a store from being pruned during the block. If it is being pruned, wait for the end.

    A store that cannot be written or locked is no error here, since it cannot be pruned either.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            if may_create:
                store.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(_opened(store / _LOCK_FILE, os.O_RDONLY))
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                log.info(f"Waiting until {store} has been pruned.")
                fcntl.flock(lock, fcntl.LOCK_SH)
            _note_results_folder(store)
        yield


@contextmanager
def lock_for_pruning(store: Path) -> Iterator[None]:
    """Keep all other processes out of a store during the block, or raise `InputError`."""
    with (
        _opened(store / _LOCK_FILE, os.O_RDWR) as lock,
        _opened(store / CLAIMS_FILE, os.O_RDWR) as claims,
    ):
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # Releases 1.0.0 and 1.1.0 do not take that lock, but they claim the runs they make.
            fcntl.lockf(claims, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"a running study, or another prune, is using {store}. Nothing was removed. "
                "Try again when it has ended."
            ) from None
        except OSError:
            raise InputError(
                f"the file system of {store} has no locks, so a running study could lose its "
                "runs. Nothing was removed. Move the results to a disk with locks to prune them."
            ) from None
        yield


@contextmanager
def _opened(path: Path, access: int) -> Iterator[int]:
    descriptor = os.open(path, access | os.O_CREAT, 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


class Sharer(NamedTuple):
    """A results folder from which a study has used the store."""

    results: str
    by_link: bool
    """Whether its `store` was a symbolic link, and not the store itself."""


def _note_results_folder(store: Path) -> None:
    content = json.dumps(Sharer(str(store.parent.resolve()), store.is_symlink())._asdict())
    note = store / _SHARERS_FOLDER / f"{hashlib.sha256(content.encode()).hexdigest()[:16]}.json"
    if not exists(note):
        note.parent.mkdir(exist_ok=True)
        write_atomically(note, content)


def results_folders(store: Path) -> list[Path]:
    """Return the folder that holds `store`, and every other one that is known to share it.

    Raise `InputError` if a folder that linked to the store cannot be found, as it may have moved.
    """
    real, folders = store.resolve(), [store.parent]
    if real.name == STORE_FOLDER:
        folders.append(real.parent)
    notes = store / _SHARERS_FOLDER
    for note in sorted(notes.iterdir()) if exists(notes) else []:
        if note.suffix != ".json":
            continue
        try:
            sharer = Sharer(**json.loads(note.read_bytes()))
            folder = Path(sharer.results)
        except (ValueError, TypeError):
            advice = "Delete it, if no other results folder links to this store."
            raise file_error(note, f"this note of a results folder is damaged. {advice}") from None
        if (folder / STORE_FOLDER).resolve() == real:
            folders.append(folder)
        elif sharer.by_link and not exists(folder):
            raise InputError(
                f"{folder} shared this store, and cannot be found. If it has moved, run one of "
                f"its studies in the new place. Then, or if it is gone for good, delete {note}"
            )
    return list(dict.fromkeys(folder.resolve() for folder in folders))
