"""Finds the files that a user's own algorithm is known to need before it runs.

These are its data files, and the modules that its `import` statements reach in its own folder.
"""

import ast
import importlib.util
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from solver.algorithms import ALGORITHMS
from solver.common.paths import expand_home
from solver.errors import InputError

OUR_PACKAGES = ("solver", "runner", "analysis", "conf")
MAX_DEPENDS_MB = 200


class File(NamedTuple):
    """The content of a file that is sent to the workers."""

    content: bytes
    is_executable: bool


def dependencies(key: str, paths: list[str], folder: Path) -> dict[str, File]:
    """Read the files and folders that `key` lists, and return them by their paths under `folder`.

    A file outside that folder keeps its absolute path. It is hashed, but it is not copied, so the
    workers must have it too.
    """
    found = {file: None for path in paths for file in _files_under(key, path)}
    if sum(file.stat().st_size for file in found) > MAX_DEPENDS_MB * 2**20:
        raise InputError(f"{key}: the files are above the limit of {MAX_DEPENDS_MB} MB in all.")
    files = {}
    for file in found:
        name = file.relative_to(folder) if file.is_relative_to(folder) else file
        files[name.as_posix()] = File(file.read_bytes(), os.access(file, os.X_OK))
    return files


def _files_under(key: str, given: str) -> list[Path]:
    """Return the one file that was given, or all the files in the folder that was."""
    path = Path(os.path.normpath(expand_home(given).absolute()))  # Links keep their names.
    if not path.exists():
        raise InputError(f"{key}: there is no file or folder {given}.")
    if Path.cwd().is_relative_to(path):
        raise InputError(f"{key}: {given} would hold the results too. Name what is in it instead.")
    if path.is_file():
        return [path]
    inside = (file for file in sorted(path.rglob("*")) if file.is_file())
    return [file for file in inside if {".git", "__pycache__"}.isdisjoint(file.parts)]


def module_files(folder: Path, module: str) -> dict[str, bytes]:
    """Return the source of a module and of what it imports from its own folder, by path."""
    _refuse_clash(folder, module.partition(".")[0])
    return _local_files(folder, module) or _installed_files(module)


def calls_our_algorithms(source: bytes, file_name: str) -> bool:
    """Return whether a module appears to use `solve`, or the code of a built-in algorithm."""
    packages = "|".join(algorithm.package for algorithm in ALGORITHMS.values())
    ours = re.compile(rf"solver\.(solve|\*|algorithms|{packages})(\..*)?")
    is_mentioned = re.search(rb"\bsolver\.solve\b|import.*\bsolve\b", source) is not None
    return is_mentioned or any(map(ours.fullmatch, _imports(source, file_name)))


def _refuse_clash(folder: Path, top_name: str) -> None:
    """Refuse a module of the user's that an installed module of the same name would hide."""
    local = [path for path in (folder / f"{top_name}.py", folder / top_name) if path.exists()]
    found = importlib.util.find_spec(top_name)
    if local and found and found.origin and not Path(found.origin).is_relative_to(local[0]):
        raise ImportError(f"{local[0]} has the name of the module {found.origin}. Rename yours.")


def _local_files(folder: Path, module: str) -> dict[str, bytes]:
    """Follow the imports from one module, and return the source of those found in the folder."""
    files: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        parts = waiting.pop().split(".")
        if parts[0] in OUR_PACKAGES:
            continue
        stems = ["/".join(parts[:depth]) for depth in range(1, len(parts) + 1)]
        for name in (f"{stem}{ending}" for stem in stems for ending in (".py", "/__init__.py")):
            if name not in files and (folder / name).is_file():
                files[name] = (folder / name).read_bytes()
                waiting += _imports(files[name], name)
    return files


def _installed_files(module: str) -> dict[str, bytes]:
    """Return the sources of an installed module, so that a new release of it makes new runs."""
    found = importlib.util.find_spec(module.partition(".")[0])
    if found is None or not found.origin or not found.origin.endswith(".py"):
        raise ImportError(f"there is no {module.replace('.', '/')}.py in the working folder")
    root = Path(found.origin).parents[1 if found.submodule_search_locations else 0]
    return _local_files(root, module)


def _imports(content: bytes, name: str) -> Iterator[str]:
    """Yield the full dotted name of everything that a module's `import` statements name."""
    package = Path(name).parent.parts
    for node in ast.walk(ast.parse(content, name)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, (*above, node.module, alias.name)))
