"""Names the version of the code that makes a run, so that the runner knows which stored runs count.

revisions.json records two hashes for each part of the solver that can decide a result. `source`
is the hash of the part's code as it was released. `revision` names the results that this code
gives, and stays the same from one release to the next for as long as the pinned plans do.

So an upgrade that only refactors or speeds up an algorithm keeps its stored runs. Code that has
been edited since the release no longer matches `source`, and goes by its own hash instead, so its
runs are made anew. docs/contributing.md says how to record a change.
"""

import contextlib
import hashlib
import json
from functools import cache
from pathlib import Path

from solver.common.cache import cache_folder
from solver.common.paths import write_atomically
from solver.common.sources import SOLVER_FOLDER, code_digest, source_files

REVISIONS_FILE = Path(__file__).with_suffix(".json")

ALGORITHM_PACKAGES = ("hsats", "lns", "exact")
PARTS = {
    **{package: package for package in ALGORITHM_PACKAGES},
    "own_function": "model",
    "own_function_calling_solver": ".",
    "own_program": "programs",
}
"""For each part, the subpackage of `solver` that it runs, beside the layers under that."""
_DIGITS = 16
_USED_BY_ALL = ("algorithms.py", "own_function.py", "trace_checks.py")


@cache
def code_version(part: str, is_timed: bool) -> str:
    """Return the name of a part's code in the id of a run.

    A run with a time limit depends on the code's speed too, so any change to the code renames it.
    """
    released = json.loads(REVISIONS_FILE.read_bytes())[part]
    is_as_released = source_digest(part) == released["source"]
    return str(released["revision"]) if is_as_released and not is_timed else source_digest(part)


@cache
def source_digest(part: str) -> str:
    """Return a hash of a part's code as it is on the disk, comments and layout aside."""
    paths = {*source_files(PARTS[part]), *(SOLVER_FOLDER / name for name in _USED_BY_ALL)}
    sources = [path.read_bytes() for path in sorted(paths)]
    # Parsing takes a noticeable part of a short study's time, so the result is kept on the disk.
    hashing = (SOLVER_FOLDER / "common/sources.py").read_bytes()
    key = hashlib.sha256(b"\0".join([hashing, *sources])).hexdigest()[:32]
    entry = cache_folder() / "revisions" / key
    with contextlib.suppress(OSError):
        if len(digest := entry.read_text(encoding="ascii", errors="replace")) == _DIGITS:
            return digest
    digest = hashlib.sha256("".join(map(code_digest, sources)).encode()).hexdigest()[:_DIGITS]
    with contextlib.suppress(OSError):
        entry.parent.mkdir(exist_ok=True)
        write_atomically(entry, digest)
    return digest
