"""The files of a user's code as the driver collected them, and how any process runs them."""

import contextlib
import hashlib
import importlib.util
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType

from hsats.name_clashes import ROOT, users_modules_first
from runner.user_code.files import File, module_files, own_names
from runner.user_code.functions import Function
from runner.user_code.loaded import module_name, python_path, users_modules
from solver.common.cache import cache_folder
from solver.common.paths import write_atomically
from solver.common.sources import code_digest

_active: list["Bundle"] = []


@dataclass(frozen=True)
class Bundle:
    """The content of every file that some code of the user's is known to need."""

    folder: Path = field(default_factory=Path.cwd)
    """The driver's working folder."""
    python_path: tuple[str, ...] = field(default_factory=python_path)
    modules: Mapping[str, bytes] = field(default_factory=dict)
    """The modules that the code imports from that folder, by relative path."""
    depends: Mapping[str, File] = field(default_factory=dict)
    own_names: frozenset[str] = frozenset()
    """Those names of our packages by which the code means modules of the user's."""

    @classmethod
    def of(cls, function: Function, is_new_style: bool) -> "Bundle":
        """Collect the modules that a function needs. `own_names` explains `is_new_style`."""
        importlib.invalidate_caches()  # The user may have made a file a moment ago.
        bundle = cls()
        target = None if function.pickled else function.modules[0]
        names = own_names(bundle.folders, target, is_new_style)
        modules = module_files(bundle.folders, function.modules, names, bool(target))
        for name in modules:
            _remove_outdated_bytecode(bundle.folder / name)
        return replace(bundle, modules=modules, own_names=names)

    def joined(self, other: "Bundle") -> "Bundle":
        """Return a bundle with the files of both, for code that must run in one process."""
        return replace(
            self,
            modules={**self.modules, **other.modules},
            depends={**self.depends, **other.depends},
            own_names=self.own_names | other.own_names,
        )

    @property
    def folders(self) -> list[Path]:
        """The folders in which the user's modules may lie, with the working folder first."""
        return [self.folder, *(each for each in map(Path, self.python_path) if each != ROOT)]

    @cached_property
    def file_digests(self) -> list[str]:
        """The name and the hash of each file. The ids of stored runs rest on this exact form."""
        digests = [f"{path}:{code_digest(text)}" for path, text in sorted(self.modules.items())]
        for path, file in sorted(self.depends.items()):
            digests.append(f"{path}={hashlib.sha256(file.content).hexdigest()}")
        return digests

    def files_folder(self, must_be_copy: bool = False) -> Path:
        """Return a folder on this machine that holds the files as the driver collected them."""
        files = {name: File(content, False) for name, content in self.modules.items()}
        files |= {name: file for name, file in self.depends.items() if not Path(name).is_absolute()}
        return folder_with(files, None if must_be_copy else self.folder)

    @contextlib.contextmanager
    def importable(self, files_folder: Path, modules: dict[str, ModuleType]) -> Iterator[None]:
        """Let the block import and run the code, and then put the process back as it was.

        Of the user's modules, the block finds only `modules` imported already, and those that it
        imports are added there. So a later study in this process loads them afresh.
        """
        folders = [files_folder, *self.folders]
        hidden = _pop_modules_of(folders)
        search_path, bytecode = [*sys.path], sys.dont_write_bytecode
        # Python would trust a .pyc after an edit in the same second that keeps the file's size.
        sys.dont_write_bytecode = True
        # The files stand in for the working folder, which may have been edited. Where that is not
        # on the path, they come last, so that they hide no installed module.
        here = ("", ".", str(self.folder))
        sys.path[:] = [str(files_folder) if each in here else each for each in (*sys.path, "")]
        # Relative paths work best in the working folder, since a copy has only the known files.
        is_working_folder_usable = self.folder.is_dir() and not self.depends
        _active.append(self)
        try:
            with (
                users_modules_first(self.own_names, folders),
                contextlib.chdir(self.folder if is_working_folder_usable else files_folder),
            ):
                sys.modules.update(modules)
                try:
                    yield
                finally:
                    modules |= _pop_modules_of(folders)
        finally:
            _active.pop()
            sys.modules.update(hidden)
            sys.path[:], sys.dont_write_bytecode = search_path, bytecode


def is_inside_a_study() -> bool:
    """Return whether the caller is a user's code that a study is importing or running."""
    return bool(_active)


def short_hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def folder_with(files: Mapping[str, File], original: Path | None) -> Path:
    """Return `original` if it still holds these very files, and otherwise a copy in the cache."""
    if original and all(_has_content(original / name, f.content) for name, f in files.items()):
        return original
    digests = [(n, hashlib.sha256(f.content).digest(), f.is_executable) for n, f in files.items()]
    copy = cache_folder() / "algorithms" / short_hash(sorted(digests))
    copy.mkdir(parents=True, exist_ok=True)
    for name, file in files.items():
        if not _has_content(copy / name, file.content):
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(copy / name, file.content, 0o755 if file.is_executable else None)
    return copy


def _remove_outdated_bytecode(source: Path) -> None:
    """Delete a module's .pyc if it is older than the source. Python compares whole seconds only."""
    with contextlib.suppress(OSError):
        compiled = Path(importlib.util.cache_from_source(str(source)))
        if compiled.stat().st_mtime_ns <= source.stat().st_mtime_ns:
            compiled.unlink()


def _has_content(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _pop_modules_of(folders: Sequence[Path]) -> dict[str, ModuleType]:
    """Take the Python modules that were imported from some folders out of `sys.modules`."""
    theirs = [folder for folder in dict.fromkeys(folders) if folder != ROOT] or folders
    names = {
        name
        for name, file in users_modules().items()
        if file.suffix == ".py" and any(module_name(file, folder) == name for folder in theirs)
    }
    # A package without __init__.py has no file, but it too holds on to its modules.
    packages = {name.rsplit(".", up)[0] for name in names for up in range(name.count(".") + 1)}
    return {name: sys.modules.pop(name) for name in names | packages if name in sys.modules}
