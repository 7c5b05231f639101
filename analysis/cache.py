"""The runner's way into the analysis, which skips the work if a study's folder has not changed.

The text of each folder's last analysis is kept in the user's cache folder, with a hash of
everything that it depended on.
"""

import contextlib
import hashlib
import json
import shutil
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from solver.common.cache import cache_folder
from solver.common.paths import write_atomically
from solver.common.sources import SOLVER_FOLDER


@contextlib.contextmanager
def preload_in_background() -> Iterator[None]:
    """Import the analysis in another thread while the `with` block runs.

    The import takes seconds, which a block that mostly waits for runs can spare.
    """
    thread = threading.Thread(target=_preload)
    thread.start()
    try:
        yield
    finally:
        thread.join()


def _preload() -> None:
    import matplotlib.backends.backend_pdf  # noqa: F401

    from analysis.publishing import analyse_folder  # noqa: F401


def analyse_if_changed(folder: Path) -> str:
    """Analyse a study's folder, and return the text for the terminal.

    If nothing has changed since the last call, write no files and return the cached text.
    """
    entry = cache_folder() / "printed" / f"{hashlib.sha256(bytes(folder)).hexdigest()[:16]}.json"
    try:
        state, text = json.loads(entry.read_bytes())
    except (OSError, ValueError):
        state = text = None
    if state != _state(folder):
        from analysis.publishing import analyse_folder

        # Using only the folder's own instances lets `share=true` keep them out of the report.
        text = analyse_folder(folder, use_local_solomon=False).text
        # The cache only saves time, so a failure to write it is no error.
        with contextlib.suppress(OSError):
            entry.parent.mkdir(exist_ok=True)
            write_atomically(entry, json.dumps([_state(folder), text]))
    return str(text)


def _state(folder: Path) -> str:
    """Return a hash of the folder's files, of the code that writes them, and of the terminal.

    The text's layout depends on the terminal's width, and on whether there is a terminal at all.
    """
    digest = hashlib.sha256(f"{sys.stdout.isatty()}{shutil.get_terminal_size().columns}".encode())
    for top in (folder, Path(__file__).parent, SOLVER_FOLDER):
        for path in sorted(top.rglob("[!.]*.*")):
            if path.suffix not in (".pyc", ".log") and path.is_file():
                with path.open("rb") as file:
                    digest.update(bytes(path) + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
