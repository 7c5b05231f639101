"""Users' own algorithms: their code is collected by the driver, hashed, and sent to the workers."""

import ast
import hashlib
import importlib
import importlib.util
import inspect
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from solver.algorithms import Search
from solver.errors import InputError
from solver.plumbing.cache import cache_folder
from solver.plumbing.safety import write_atomically
from solver.plumbing.sources import code_digest, source_files

_OUR_PACKAGES = ("solver", "runner", "analysis", "conf")


@dataclass(frozen=True)
class OwnAlgorithm:
    target: str
    folder: Path
    """The driver's working folder."""
    files: dict[str, bytes]
    """The target's module and all that it imports from that folder, by relative path."""

    @cached_property
    def digests(self) -> list[str]:
        return [f"{path}:{code_digest(content)}" for path, content in sorted(self.files.items())]

    @property
    def used_package(self) -> str:
        """The part of `solver` that the result rests on: all of it if the code calls `solve`."""
        pattern = rb"\bsolver\.solve\b|import.*\bsolve\b"
        return "." if any(re.search(pattern, text) for text in self.files.values()) else "model"

    @cached_property
    def code(self) -> str:
        """A hash of the user's code and one of ours, so that an edit is told from an upgrade."""
        ours = [code_digest(path.read_bytes()) for path in source_files(self.used_package)]
        return f"{short_hash((self.target, self.digests))}-{short_hash(ours)}"

    def is_users_part_of(self, code: str) -> bool:
        return code.partition("-")[0] == self.code.partition("-")[0]

    def load(self) -> Search:
        """Import the function from the folder, if it is here and unchanged, or else a copy."""
        folder = self.folder
        if not all(_holds(folder / name, content) for name, content in self.files.items()):
            folder = cache_folder() / "algorithms" / self.code
            for name, content in self.files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                write_atomically(folder / name, content)
        # Python would trust a .pyc after an edit in the same second that keeps the file's size.
        sys.dont_write_bytecode = True
        sys.path.append(str(folder))  # last, so that the user's files hide nothing of ours
        module, _, function = self.target.rpartition(".")
        search: Search = getattr(importlib.import_module(module), function)
        return search


def short_hash(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def collect(name: str, target: Any) -> OwnAlgorithm:
    """Gather and try a target, so that a broken one is refused before Ray starts."""
    key = f"algorithms.{name}._target_"
    if not isinstance(target, str) or not re.fullmatch(r"\w+(\.\w+)+", target):
        raise InputError(f"{key} must be one module.function, not {target!r}.")
    folder, module = Path.cwd(), target.rpartition(".")[0]
    try:
        _refuse_clash(folder, module.partition(".")[0])
        files = _local_files(folder, module) or _installed_files(module)
        algorithm = OwnAlgorithm(target, folder, files)
        signature = inspect.signature(algorithm.load())
    except (Exception, SystemExit) as error:  # importing runs the user's code
        raise InputError(f"{key}: cannot load {target}: {type(error).__name__}: {error}") from None
    try:
        signature.bind("problem", "parameters", "seed", "stop")
    except TypeError:
        raise InputError(f"{key}: {target} must take (problem, parameters, seed, stop).") from None
    return algorithm


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _refuse_clash(folder: Path, top_name: str) -> None:
    local = [path for path in (folder / f"{top_name}.py", folder / top_name) if path.exists()]
    found = importlib.util.find_spec(top_name)
    if local and found and found.origin and not Path(found.origin).is_relative_to(local[0]):
        raise ImportError(f"{local[0]} has the name of the module {found.origin}. Rename yours.")


def _local_files(folder: Path, module: str) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        parts = waiting.pop().split(".")
        if parts[0] in _OUR_PACKAGES:
            continue
        stems = ["/".join(parts[:depth]) for depth in range(1, len(parts) + 1)]
        for name in (f"{stem}{ending}" for stem in stems for ending in (".py", "/__init__.py")):
            if name not in files and (folder / name).is_file():
                files[name] = (folder / name).read_bytes()
                waiting += _imports(files[name], name)
    return files


def _installed_files(module: str) -> dict[str, bytes]:
    """For a target that is installed: its package's files, so that a new release makes new runs."""
    found = importlib.util.find_spec(module.partition(".")[0])
    if found is None or not found.origin or not found.origin.endswith(".py"):
        raise ImportError(f"there is no {module.replace('.', '/')}.py in the working folder")
    root = Path(found.origin).parents[1 if found.submodule_search_locations else 0]
    return _local_files(root, module)


def _imports(content: bytes, name: str) -> Iterator[str]:
    package = Path(name).parent.parts
    for node in ast.walk(ast.parse(content, name)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, (*above, node.module, alias.name)))
