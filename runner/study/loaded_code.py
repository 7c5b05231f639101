"""The user's code that a run really loaded, beyond the files in its id.

A worker notes each such file. A stored run counts only while they are all unchanged.
"""

import hashlib
import json
import os
import site
import sys
import sysconfig
from collections.abc import Collection, Sequence
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from runner.study.own_files import OUR_PACKAGES
from solver.common.paths import is_file
from solver.common.sources import SOLVER_FOLDER, code_digest


def python_path() -> tuple[str, ...]:
    """As absolute paths, since a worker has another working folder."""
    entries = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return tuple(str(Path(entry).absolute()) for entry in entries)


class ImportWatcher:
    """Notes files from now on, for the rest of this process's life."""

    def __init__(self, home: Path, folders: Sequence[str], in_id: Collection[str]) -> None:
        self._home, self._search_path = home, [*folders, str(home)]
        installed = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
        installed += [*site.getsitepackages(), site.getusersitepackages()]
        installed += [str(SOLVER_FOLDER.parent / package) for package in OUR_PACKAGES]
        self._not_theirs = tuple(f"{Path(folder).resolve()}/" for folder in installed)
        self._in_id = {(home / name).resolve() for name in in_id}
        self._digests: dict[Path, str] = {}
        self._record: str | None = None
        self._is_current = True
        sys.addaudithook(self._hear)

    def _hear(self, event: str, arguments: Any) -> None:
        if event == "exec":
            self._note(getattr(arguments[0], "co_filename", ""))
        elif event == "import" and arguments[1]:  # it has a file only for an extension module
            self._note(arguments[1])

    def _note(self, file_name: str) -> None:
        if file_name.startswith(("<", *self._not_theirs)) or not is_file(file_name):
            return
        path = Path(file_name).resolve()
        if path not in self._in_id and not str(path).startswith(self._not_theirs):
            digest = _digest(path) or ""
            self._is_current &= self._digests.get(path) == digest
            self._digests[path] = digest

    def record(self) -> str | None:
        """Each file's module name, path and hash, as JSON. None if there is no such file."""
        if not self._is_current:
            # One that is gone already was made by the run itself.
            entries = [self._entry(p, digest) for p, digest in self._digests.items() if p.exists()]
            self._record = json.dumps(sorted(entries, key=str)) if entries else None
            self._is_current = True
        return self._record

    def _entry(self, path: Path, digest: str) -> tuple[str | None, str, str]:
        names = (_module_name(path, Path(folder).resolve()) for folder in self._search_path)
        name = next((n for n in names if n and _find(n, self._search_path) == path), None)
        home = self._home.resolve()
        return name, str(path.relative_to(home) if path.is_relative_to(home) else path), digest


class RecordChecker:
    """Says whether a record still holds on this machine, and remembers the files that do not."""

    def __init__(self, folder: Path, folders: Sequence[str]) -> None:
        self.changed: dict[str, None] = {}
        self._folder, self._search_path = folder, [*folders, str(folder)]
        self._verdicts: dict[str | None, bool] = {None: True}

    def holds(self, record: str | None) -> bool:
        if record not in self._verdicts:
            changed = [entry[1] for entry in json.loads(str(record)) if not self._is_same(*entry)]
            self.changed |= dict.fromkeys(changed)
            self._verdicts[record] = not changed
        return self._verdicts[record]

    def _is_same(self, name: str | None, path: str, digest: str) -> bool:
        """A module is looked up by name, since PYTHONPATH may now lead to another."""
        found = _find(name, self._search_path) if name else self._folder / path
        return found is not None and _digest(found) == digest


def _module_name(path: Path, folder: Path) -> str | None:
    if not path.is_relative_to(folder):
        return None
    *packages, last = path.relative_to(folder).parts
    return ".".join(packages if last == "__init__.py" else [*packages, last.partition(".")[0]])


def _find(name: str, search_path: list[str]) -> Path | None:
    """The file that an import would load, without loading any."""
    folders, origin = search_path, None
    for part in name.split("."):
        spec = PathFinder.find_spec(part, folders) if folders else None
        if spec is None:
            return None
        inside = [str(Path(folder, part)) for folder in folders]
        origin = spec.origin
        folders = inside if origin is None else [str(Path(origin).parent)]
    return Path(origin).resolve() if origin else None


def _digest(path: Path) -> str | None:
    try:
        content = path.read_bytes()
        if path.suffix == ".py":
            return code_digest(content)[:16]
        return hashlib.sha256(content).hexdigest()[:16]
    except (OSError, SyntaxError, ValueError):
        return None
