"""A user's own algorithm. The driver collects and hashes its files, and sends them to workers."""

import contextlib
import hashlib
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType

from runner.config.schema import Definition
from runner.user_code.files import File, calls_our_algorithms, dependencies, module_files
from runner.user_code.loaded import module_name, python_path, users_modules
from solver.common.cache import cache_folder
from solver.common.paths import is_file, write_atomically
from solver.common.sources import code_digest
from solver.errors import InputError
from solver.own_function import load_target
from solver.revisions import code_version


@dataclass(frozen=True)
class OwnAlgorithm:
    """A user's function or program, with the content of every file that it is known to need."""

    definition: Definition
    folder: Path
    """The driver's working folder."""
    python_path: tuple[str, ...]
    modules: dict[str, bytes]
    """The function's module and all that it imports from that folder, by relative path."""
    depends: dict[str, File]

    @cached_property
    def file_digests(self) -> list[str]:
        """The name and the hash of each file. The ids of stored runs rest on this exact form."""
        digests = [f"{path}:{code_digest(text)}" for path, text in sorted(self.modules.items())]
        for path, file in sorted(self.depends.items()):
            digests.append(f"{path}={hashlib.sha256(file.content).hexdigest()}")
        return [*digests, "warms up"] if self.definition.warms_up else digests

    @cached_property
    def digest(self) -> str:
        """A hash of the user's part of the code."""
        return short_hash((self.definition.command or self.definition.target, self.file_digests))

    @cached_property
    def calls_solver(self) -> bool:
        """Whether it runs one of our algorithms, so that its results depend on their code."""
        return any(calls_our_algorithms(text, name) for name, text in self.modules.items())

    def code(self, is_timed: bool) -> str:
        """Return the version of its code, as `THEIRS-OURS`, which tells an edit from an upgrade."""
        if self.definition.command:  # The speed of a program owes nothing to our code.
            return f"{self.digest}-{code_version('own_program', is_timed=False)}"
        part = "own_function_calling_solver" if self.calls_solver else "own_function"
        return f"{self.digest}-{code_version(part, is_timed)}"

    def files_folder(self) -> Path:
        """Return a folder on this machine that holds its files as the driver collected them.

        That is the working folder itself if its files are unchanged, and otherwise a copy in the
        cache. A program always gets the copy.
        """
        files = {name: File(content, False) for name, content in self.modules.items()}
        files |= {name: file for name, file in self.depends.items() if not Path(name).is_absolute()}
        is_here = all(_has_content(self.folder / name, f.content) for name, f in files.items())
        if is_here and not self.definition.command:
            return self.folder
        copy = cache_folder() / "algorithms" / self.digest
        copy.mkdir(parents=True, exist_ok=True)
        for name, file in files.items():
            if not _has_content(copy / name, file.content):
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(copy / name, file.content, 0o755 if file.is_executable else None)
        return copy

    @contextlib.contextmanager
    def importable(self, files_folder: Path, modules: dict[str, ModuleType]) -> Iterator[None]:
        """Let the block import and run the function, and then put the process back as it was.

        Of the modules in `files_folder`, the block finds only `modules` imported already, and those
        that it imports are added there. So a later study in this process loads them afresh.
        """
        hidden = _pop_modules_of(files_folder)
        search_path, bytecode = [*sys.path], sys.dont_write_bytecode
        sys.modules.update(modules)
        # Python would trust a .pyc after an edit in the same second that keeps the file's size.
        sys.dont_write_bytecode = True
        sys.path.append(str(files_folder))  # It comes last, so that it hides no module of ours.
        # Relative paths work best in the working folder, since a copy has only the known files.
        is_working_folder_usable = self.folder.is_dir() and not self.depends
        try:
            with contextlib.chdir(self.folder if is_working_folder_usable else files_folder):
                yield
        finally:
            modules |= _pop_modules_of(files_folder)
            sys.modules.update(hidden)
            sys.path[:], sys.dont_write_bytecode = search_path, bytecode


def short_hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def collect_own_algorithm(name: str, definition: Definition) -> OwnAlgorithm:
    """Gather an algorithm's files and try to load it, so that a broken one is refused at once."""
    key, folder, command = f"algorithms.{name}", Path.cwd(), definition.command
    named_files = [argument for argument in command if is_file(argument)]
    depends = dependencies(f"{key}._depends_", [*definition.depends, *named_files], folder)
    if command:
        if "{" not in command[0] and not shutil.which(command[0]):
            hint = "" if "/" in command[0] else f" For a file here, write ./{command[0]}."
            raise InputError(f"{key}._command_: {command[0]} is no program that can be run.{hint}")
        return OwnAlgorithm(definition, folder, python_path(), {}, depends)
    try:
        modules = module_files(folder, definition.target.rpartition(".")[0])
        algorithm = OwnAlgorithm(definition, folder, python_path(), modules, depends)
        with algorithm.importable(algorithm.files_folder(), {}):
            load_target(definition.target)
    except (Exception, SystemExit) as error:  # Importing runs the user's code.
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"{key}._target_: cannot load {definition.target}: {reason}") from None
    return algorithm


def _has_content(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _pop_modules_of(folder: Path) -> dict[str, ModuleType]:
    """Take the Python modules that were imported from a folder out of `sys.modules`."""
    names = {
        name
        for name, file in users_modules().items()
        if file.suffix == ".py" and module_name(file, folder) == name
    }
    # A package without __init__.py has no file, but it too holds on to its modules.
    packages = {name.rsplit(".", up)[0] for name in names for up in range(name.count(".") + 1)}
    return {name: sys.modules.pop(name) for name in names | packages if name in sys.modules}
