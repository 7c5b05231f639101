"""Skips the analysis of a study whose files are as the last analysis left them."""

import contextlib
import hashlib
import json
import shutil
import sys
import threading
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from solver.common.cache import cache_folder
from solver.common.paths import write_atomically
from solver.common.sources import SOLVER_FOLDER


@contextlib.contextmanager
def preload_in_background() -> Iterator[None]:
    """The analysis takes seconds to import, which a block that mostly waits can spare."""
    thread = threading.Thread(target=import_module, args=["analysis.publishing"])
    thread.start()
    try:
        yield
    finally:
        thread.join()


def analyse_if_changed(folder: Path) -> str:
    """Return the tables, from the cache folder if nothing has changed since they were made."""
    memo = cache_folder() / "printed" / f"{hashlib.sha256(bytes(folder)).hexdigest()[:16]}.json"
    try:
        state, text = json.loads(memo.read_bytes())
    except (OSError, ValueError):
        state = text = None
    if state != _state(folder):
        from analysis.publishing import analyse_folder

        # Using only the folder's own instances lets `share=true` keep them out of the report.
        text = analyse_folder(folder, use_local_solomon=False).text
        with contextlib.suppress(OSError):  # the memo only saves time
            memo.parent.mkdir(exist_ok=True)
            write_atomically(memo, json.dumps([_state(folder), text]))
    return str(text)


def _state(folder: Path) -> str:
    """A hash of the folder's files, the code that writes them, and the terminal's width."""
    digest = hashlib.sha256(f"{sys.stdout.isatty()}{shutil.get_terminal_size().columns}".encode())
    for top in (folder, Path(__file__).parent, SOLVER_FOLDER):
        for path in sorted(top.rglob("[!.]*.*")):
            if path.suffix not in (".pyc", ".log") and path.is_file():
                with path.open("rb") as file:
                    digest.update(bytes(path) + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
