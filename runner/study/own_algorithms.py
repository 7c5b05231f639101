"""Users' own algorithms: the driver collects and hashes their files, for the workers."""

import hashlib
import re
import shutil
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from runner.config.keys import Keys, axis
from runner.study.loaded_code import python_path
from runner.study.own_files import File, dependencies, module_files
from solver.algorithms import AlgorithmFunction
from solver.common.cache import cache_folder
from solver.common.paths import is_file, write_atomically
from solver.common.sources import SOLVER_FOLDER, code_digest, source_files
from solver.errors import InputError
from solver.own_function import is_target, load_target
from solver.programs.command import as_arguments

DEFINING_KEYS = ("_target_", "_command_", "_depends_", "_warm_up_")


class Definition(NamedTuple):
    """A function or a program."""

    target: str
    command: tuple[str, ...]
    depends: tuple[str, ...]
    warms_up: bool

    @classmethod
    def of(cls, name: str, keys: Keys) -> "Definition":
        key = f"algorithms.{name}"
        target, warms_up = keys.get("_target_", ""), keys.get("_warm_up_", False)
        command = as_arguments(f"{key}._command_", keys["_command_"]) if "_command_" in keys else ()
        if not command and not is_target(target):
            raise InputError(f"{key}._target_ must be one module.function, not {target!r}.")
        if not isinstance(warms_up, bool):
            raise InputError(f"{key}._warm_up_ must be true or false, not {warms_up!r}.")
        return cls(target, command, tuple(map(str, axis(keys.get("_depends_") or []))), warms_up)


@dataclass(frozen=True)
class OwnAlgorithm:
    definition: Definition
    folder: Path
    """The driver's working folder."""
    python_path: tuple[str, ...]
    modules: dict[str, bytes]
    """The target's module and all that it plainly imports from that folder, by relative path."""
    depends: dict[str, File]

    @cached_property
    def digests(self) -> list[str]:
        digests = [
            f"{path}:{code_digest(content)}" for path, content in sorted(self.modules.items())
        ]
        digests += [f"{path}={file.digest}" for path, file in sorted(self.depends.items())]
        return [*digests, "warms up"] if self.definition.warms_up else digests

    @property
    def used_package(self) -> str:
        """The part of `solver` that the result rests on: all of it if the code calls `solve`."""
        pattern = rb"\bsolver\.solve\b|import.*\bsolve\b"
        return "." if any(re.search(pattern, text) for text in self.modules.values()) else "model"

    @cached_property
    def code(self) -> str:
        """A hash of the user's code and one of ours, so that an edit is told from an upgrade."""
        ours = source_files(self.used_package)
        ours += sorted(SOLVER_FOLDER.glob("programs/*.py")) if self.definition.command else []
        theirs = (self.definition.command or self.definition.target, self.digests)
        return f"{short_hash(theirs)}-{short_hash([code_digest(p.read_bytes()) for p in ours])}"

    def is_users_part_of(self, code: str) -> bool:
        return code.partition("-")[0] == self.code.partition("-")[0]

    def home(self) -> Path:
        """The working folder, if this machine has it as it was; else, and for a program, a copy."""
        files = {name: File(content, False) for name, content in self.modules.items()}
        files |= {name: file for name, file in self.depends.items() if not Path(name).is_absolute()}
        is_here = all(_holds(self.folder / name, file.content) for name, file in files.items())
        if is_here and not self.definition.command:
            return self.folder
        copy = cache_folder() / "algorithms" / self.code
        copy.mkdir(parents=True, exist_ok=True)
        for name, file in files.items():
            if not _holds(copy / name, file.content):
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(copy / name, file.content, 0o755 if file.is_executable else None)
        return copy

    def load(self, home: Path) -> AlgorithmFunction:
        # Python would trust a .pyc after an edit in the same second that keeps the file's size.
        sys.dont_write_bytecode = True
        sys.path.append(str(home))  # last, so that the user's files hide nothing of ours
        return load_target(self.definition.target)


OwnAlgorithms = dict[str, OwnAlgorithm]
"""By name."""


def short_hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def collect(name: str, definition: Definition) -> OwnAlgorithm:
    """Gather and try an algorithm, so that a broken one is refused before Ray starts."""
    key, folder, command = f"algorithms.{name}", Path.cwd(), definition.command
    named = [argument for argument in command if is_file(argument)]
    depends = dependencies(f"{key}._depends_", [*definition.depends, *named], folder)
    if command:
        if "{" not in command[0] and not shutil.which(command[0]):
            hint = "" if "/" in command[0] else f" For a file here, write ./{command[0]}."
            raise InputError(f"{key}._command_: {command[0]} is no program that can be run.{hint}")
        return OwnAlgorithm(definition, folder, python_path(), {}, depends)
    try:
        modules = module_files(folder, definition.target.rpartition(".")[0])
        algorithm = OwnAlgorithm(definition, folder, python_path(), modules, depends)
        algorithm.load(algorithm.home())
    except (Exception, SystemExit) as error:  # importing runs the user's code
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"{key}._target_: cannot load {definition.target}: {reason}") from None
    return algorithm


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content
