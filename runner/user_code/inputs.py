"""Gathers the files of code and data with which a study's runs are made, for a later archive.

They are gathered as the study starts, since the user may edit or move them while it runs.
"""

import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.machinery import PathFinder
from pathlib import Path

from analysis.archive.packages import Versions, needed_versions
from hsats.name_clashes import ROOT
from runner.user_code.algorithms import OwnAlgorithm
from runner.user_code.bundle import Bundle
from runner.user_code.code_readers.binaries import file_digest
from runner.user_code.files import imported_names
from runner.user_code.functions import Function
from runner.user_code.loaded import is_users_file
from runner.user_code.program_files import is_code
from solver.common.paths import expand_home, is_file

MAX_HELD_BYTES = 2**24
"""A larger file that is not in memory anyway is only hashed, and is read again to be copied."""
SESSION_FOLDER = "_session"
"""In an archive's working folder, it holds the text of the functions that have no module."""

_SYSTEM_FOLDERS = re.compile(r"/(usr/(local/)?)?(s?bin|lib\w*|share)/")


@dataclass(frozen=True)
class InputFile:
    """One file as it was when it was gathered."""

    sha256: str = ""
    size: int = 0
    content: bytes | None = None
    is_code: bool = False
    is_executable: bool = False
    left_out: str = ""
    """A sentence that says why no archive may hold it, or nothing."""


@dataclass
class Inputs:
    """The files that a study uses, by their absolute paths, and what else its code needs."""

    files: dict[Path, InputFile] = field(default_factory=dict)
    folders: set[Path] = field(default_factory=set)
    """The folders within which the files must keep their places relative to each other."""
    traced: dict[Path, str] = field(default_factory=dict)
    """The SHA-256 of each file that a program was found to run, which may be installed software."""
    imported: set[str] = field(default_factory=set)
    """The top-level modules that the code imports."""
    session_functions: dict[str, str] = field(default_factory=dict)
    """The name of each function from a notebook or a script, by the key that names it."""

    def add(
        self,
        path: str | Path,
        content: bytes | None = None,
        left_out: str = "",
        is_data: bool = False,
    ) -> None:
        """Add a file unless it is known. Without `content`, it is read from the disk.

        A file counts as code if it looks like that, unless the caller knows that it `is_data`.
        """
        path = absolute(path)
        if path in self.files:
            return
        try:
            if content is None and (size := path.stat().st_size) <= MAX_HELD_BYTES:
                content = path.read_bytes()
            sha256 = file_digest(path) if content is None else hashlib.sha256(content).hexdigest()
        except OSError:
            self.files[path] = InputFile(left_out="It could not be read when the study ran.")
            return
        size = size if content is None else len(content)
        holds_code = not is_data and (path.suffix == ".py" or is_code(path))
        is_executable = holds_code and os.access(path, os.X_OK)
        self.files[path] = InputFile(sha256, size, content, holds_code, is_executable, left_out)
        if content and path.suffix == ".py":
            self._note_modules(_imports_of(content))

    def add_algorithm(self, name: str, own: OwnAlgorithm) -> None:
        """Add the files of a user's function or program."""
        self.add_bundle(own.bundle)
        if own.function:
            self.add_function(f"algorithms.{name}._target_", own.function)
        for path, sha256 in own.program_files.found.items() if own.program_files else ():
            self.traced[path] = sha256
            if "site-packages" in path.parts[:-1]:
                self._note_modules([path.parts[path.parts.index("site-packages") + 1]])
            elif not is_installed(path):
                self.add(path)

    def add_function(self, key: str, function: Function) -> None:
        """Note what a function imports, and keep the text of one that has no module."""
        self._note_modules(function.modules)
        if function.pickled:
            self.session_functions[key] = function.target.rpartition(".")[2]
        if function.source:
            stem = re.sub(r"[^\w.-]", "_", key.removesuffix("._target_"))
            self.add(f"{SESSION_FOLDER}/{stem}.py", function.source.encode())

    def add_bundle(self, bundle: Bundle) -> None:
        """Add a bundle's data, and those of its modules that belong to no installed package."""
        for name, content in bundle.modules.items():
            paths = (folder / name for folder in (*bundle.folders, ROOT))
            if path := next(filter(lambda each: is_users_file(str(each)), paths), None):
                self.add(path, content)
        for name, file in bundle.depends.items():
            self.add(bundle.folder / name, file.content)

    def _note_modules(self, names: Iterable[str]) -> None:
        self.imported.update(name.partition(".")[0] for name in names)

    def package_versions(self, python_path: Sequence[str]) -> Versions:
        """Return the versions of the installed packages that hsats and the gathered code need."""
        own_folders = [str(Path.cwd()), *python_path]
        others = (name for name in self.imported if not PathFinder.find_spec(name, own_folders))
        return needed_versions(filter(_can_be_imported, others))


@lru_cache(maxsize=512)
def _imports_of(source: bytes) -> frozenset[str]:
    """Return what a module imports. A relative import comes out as one from the package `_`."""
    try:
        return frozenset(imported_names(source, "_/_/_/_/module.py"))
    except (SyntaxError, ValueError, RecursionError):
        return frozenset()


def _can_be_imported(name: str) -> bool:
    return name in sys.modules or (name.isidentifier() and bool(importlib.util.find_spec(name)))


def absolute(path: str | Path) -> Path:
    """Return a path as an absolute one with no `..`, in which links keep their names."""
    return Path(os.path.normpath(expand_home(path).absolute()))


def is_installed(path: Path) -> bool:
    """Return whether a file belongs to the system or to a Python environment."""
    return bool(_SYSTEM_FOLDERS.match(str(path))) or is_in_python_environment(path)


def is_in_python_environment(path: Path) -> bool:
    """Return whether a file lies among the programs and libraries of a Python environment."""
    text = str(path)
    prefixes = (text[: found.start()] for found in re.finditer(r"/(bin|lib|lib64)(?=/)", text))
    return any(p in (sys.prefix, sys.base_prefix) or is_file(f"{p}/pyvenv.cfg") for p in prefixes)
