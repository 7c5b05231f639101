"""Tracks the user's code that a run really loads, beyond the files that are hashed into its id.

A function may load modules through `importlib` or from `PYTHONPATH`, which no reading of its
source reveals. So the process that makes a run records each such file, and the record is stored
with the run. The run counts only while all of those files are unchanged.
"""

import hashlib
import json
import os
import site
import sys
import sysconfig
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from hsats.name_clashes import OUR_PACKAGES, ROOT
from solver.common.paths import is_file
from solver.common.sources import code_digest

_SCRIPT_NAMES = ("__main__", "__mp_main__")
"""The running script has the second name too, once `multiprocessing` has been imported."""
_digests_as_imported: dict[ModuleType, str | None] = {}
"""An imported module's file is hashed only once, since a later edit does not reach the module."""
_remembered_code_digest = lru_cache(maxsize=512)(code_digest)


def python_path() -> tuple[str, ...]:
    """Return the folders of `PYTHONPATH`, and those that a script has on its `sys.path` besides.

    They are absolute, since a worker works elsewhere.
    """
    given = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    standard = (*_installed_folders(), f"{sys.prefix}/", f"{sysconfig.get_path('scripts')}/")
    added = [
        folder
        for folder in (Path(entry).resolve() for entry in sys.path)
        if folder.is_dir() and not f"{folder}/".startswith(standard)
        if folder not in (ROOT, Path.cwd())
    ]
    return tuple(dict.fromkeys(str(Path(entry).absolute()) for entry in (*given, *map(str, added))))


def users_modules() -> dict[str, Path]:
    """Return the file of each imported module that is the user's, by the module's name."""
    files = {
        name: getattr(module, "__dict__", {}).get("__file__")
        for name, module in sys.modules.copy().items()
    }
    return {
        name: Path(file)
        for name, file in files.items()
        if isinstance(file, str) and name not in _SCRIPT_NAMES and is_users_file(file)
    }


def module_name(path: Path, folder: Path) -> str | None:
    """Return the name under which a file is imported from a folder, or None if it is outside."""
    if not path.is_relative_to(folder):
        return None
    *packages, last = path.relative_to(folder).parts
    return ".".join(packages if last == "__init__.py" else [*packages, last.partition(".")[0]])


class ImportWatcher:
    """Notes each file of the user's that this process executes inside `with` blocks on it."""

    def __init__(
        self, folder: Path, python_path: Sequence[str], in_id: Collection[str], shares_process: bool
    ) -> None:
        """`folder` holds the algorithm's files, and `in_id` names those that need no watching.

        With `shares_process`, other code may have imported modules that the algorithm uses. So
        each block also notes the user's modules that it finds imported already.
        """
        self._shares_process = shares_process
        self._folder, self._search_path = folder.resolve(), [*python_path, str(folder)]
        self._in_id = {(folder / name).resolve() for name in in_id}
        self._digests: dict[Path, str] = {}
        self._record: str | None = None
        self._is_record_current = True
        _listen()

    def __enter__(self) -> None:
        _watchers.append(self)
        self._note_shared_modules()

    def __exit__(self, *_: object) -> None:
        _watchers.remove(self)
        self._note_shared_modules()  # A later study must know them as they were imported.

    def note_file(self, path: Path) -> None:
        """Note a file, with the hash that it has now."""
        self._note(path.resolve(), _digest(path))

    def record(self) -> str | None:
        """Return the module name, path and hash of each noted file as JSON, or None if none is."""
        if not self._is_record_current:
            # A file that is gone already was a temporary one, made by the run itself.
            entries = [self._entry(p, digest) for p, digest in self._digests.items() if p.exists()]
            self._record = json.dumps(sorted(entries, key=str)) if entries else None
            self._is_record_current = True
        return self._record

    def _note_shared_modules(self) -> None:
        if not self._shares_process:
            return
        for name, file in users_modules().items():
            module, path = sys.modules[name], file.resolve()
            if module not in _digests_as_imported:
                _digests_as_imported[module] = self._digests.get(path) or _digest(path)
            self._note(path, _digests_as_imported[module])

    def _note(self, path: Path, digest: str | None) -> None:
        if path not in self._in_id and self._digests.get(path) != (digest or ""):
            self._digests[path], self._is_record_current = digest or "", False

    def _entry(self, path: Path, digest: str) -> tuple[str | None, str, str]:
        """Describe a file by the module name that leads to it, if one does, its path and hash."""
        names = (module_name(path, Path(folder).resolve()) for folder in self._search_path)
        name = next((n for n in names if n and _find_module(n, self._search_path) == path), None)
        is_inside = path.is_relative_to(self._folder)
        return name, str(path.relative_to(self._folder) if is_inside else path), digest


_watchers: list[ImportWatcher] = []


@cache
def _listen() -> None:
    """Add the audit hook, which can never be removed, and so serves all watchers."""
    _installed_folders()  # It imports modules, which it must not do inside the hook.
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: Any) -> None:
    """Note the file behind an `exec` of Python code, or an `import` of an extension module."""
    if _watchers and event in ("exec", "import"):
        file = getattr(arguments[0], "co_filename", "") if event == "exec" else arguments[1]
        if file and is_users_file(file):
            _watchers[-1].note_file(Path(file))


class RecordChecker:
    """Checks stored records against the files on this machine, and lists those that changed."""

    def __init__(self, folder: Path, python_path: Sequence[str]) -> None:
        self.changed: dict[str, None] = {}
        self._folder, self._search_path = folder, [*python_path, str(folder)]
        self._verdicts: dict[str | None, bool] = {None: True}

    def is_unchanged(self, record: str | None) -> bool:
        """Return whether every file in a record still has the hash that it had."""
        if record not in self._verdicts:
            entries = json.loads(str(record))
            changed = [entry[1] for entry in entries if not self.unchanged_file(*entry)]
            self.changed |= dict.fromkeys(changed)
            self._verdicts[record] = not changed
        return self._verdicts[record]

    def unchanged_file(self, name: str | None, path: str, digest: str) -> Path | None:
        """Return the file of one entry, or None if it has changed.

        A module is looked up by name, as `PYTHONPATH` may lead to another.
        """
        found = _find_module(name, self._search_path) if name else self._folder / path
        return found if found and _digest(found) == digest else None


@cache
def _installed_folders() -> tuple[str, ...]:
    """Return the folders of Python's library, of installed packages, and of our own code."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += [str(ROOT / package) for package in OUR_PACKAGES]
    return tuple(f"{Path(folder).resolve()}/" for folder in folders)


def is_users_file(file: str) -> bool:
    """Return whether this is a real file that belongs to no installed package."""
    if file.startswith(("<", *_installed_folders())) or not is_file(file):
        return False
    return not str(Path(file).resolve()).startswith(_installed_folders())


def _find_module(name: str, search_path: list[str]) -> Path | None:
    """Return the file that an import of this name would load, without loading any."""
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
    """Return a file's hash, which for Python code ignores comments, or None if it is unreadable."""
    try:
        content = path.read_bytes()
        if path.suffix == ".py":
            return _remembered_code_digest(content)[:16]
        return hashlib.sha256(content).hexdigest()[:16]
    except (OSError, SyntaxError, ValueError):
        return None
