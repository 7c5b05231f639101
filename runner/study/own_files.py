"""The files that an own algorithm is known to need before it runs."""

import ast
import hashlib
import importlib.util
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from solver.common.paths import expand_home
from solver.errors import InputError

OUR_PACKAGES = ("solver", "runner", "analysis", "conf")
MAX_DEPENDS_MB = 200


class File(NamedTuple):
    content: bytes
    is_executable: bool

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def dependencies(key: str, paths: list[str], folder: Path) -> dict[str, File]:
    """By their paths under the folder. One outside it is hashed, but must be on the workers too."""
    found = {file: None for path in paths for file in _files_under(key, path)}
    if sum(file.stat().st_size for file in found) > MAX_DEPENDS_MB * 2**20:
        raise InputError(f"{key}: the files are above the limit of {MAX_DEPENDS_MB} MB in all.")
    files = {}
    for file in found:
        name = file.relative_to(folder) if file.is_relative_to(folder) else file
        files[name.as_posix()] = File(file.read_bytes(), os.access(file, os.X_OK))
    return files


def _files_under(key: str, given: str) -> list[Path]:
    path = Path(os.path.normpath(expand_home(given).absolute()))  # links keep their names
    if not path.exists():
        raise InputError(f"{key}: there is no file or folder {given}.")
    if Path.cwd().is_relative_to(path):
        raise InputError(f"{key}: {given} would hold the results too. Name what is in it instead.")
    if path.is_file():
        return [path]
    inside = (file for file in sorted(path.rglob("*")) if file.is_file())
    return [file for file in inside if {".git", "__pycache__"}.isdisjoint(file.parts)]


def module_files(folder: Path, module: str) -> dict[str, bytes]:
    _refuse_clash(folder, module.partition(".")[0])
    return _local_files(folder, module) or _installed_files(module)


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
        if parts[0] in OUR_PACKAGES:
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
