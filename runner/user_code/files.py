"""Finds the files that a user's own algorithm is known to need before it runs.

These are its data files, and the modules that its `import` statements reach in its own folder.
"""

import ast
import contextlib
import importlib.util
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from hsats.name_clashes import OUR_PACKAGES, names_taken_in, our_modules_in
from runner.user_code.functions import Function
from solver.common.paths import expand_home
from solver.errors import InputError
from solver.revisions import ALGORITHM_PACKAGES

MAX_DEPENDS_MB = 200
_SOLVING_NAMES = ("solve", "hsats_variant")
"""The public names that run one of our algorithms."""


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


def own_names(folders: Sequence[Path], target: str | None, is_new_style: bool) -> frozenset[str]:
    """Return those names of our packages by which a function means the user's own modules.

    `target` is the function's module, or None if the function is pickled.

    As a rule that is every name that the user has a module of. But code for release 1.1.0 imports
    our `solver` even beside a solver.py of the user's. So unless the caller knows that the code
    `is_new_style`, it shows that by importing our `hsats`.
    """
    taken = frozenset(names_taken_in(folders))
    if target is None or is_new_style:
        return taken
    if taken and "hsats" not in taken:
        with contextlib.suppress(SyntaxError, ValueError):  # Then that file is not the one meant.
            files = _local_files(folders[0], [target], taken)
            imported = (name for path, text in files.items() for name in imported_names(text, path))
            is_new_style = any(name.partition(".")[0] == "hsats" for name in imported)
    return taken if is_new_style else taken & {target.partition(".")[0], "hsats"}


def module_files(
    folders: Sequence[Path], modules: Sequence[str], own: Collection[str], is_target: bool
) -> dict[str, bytes]:
    """Return the source of some modules and of what they import from the first folder, by path.

    `own` is what `own_names` gave. A target's one module is also looked for in other places.
    """
    files = _local_files(folders[0], modules, own)
    if is_target:
        top_name = modules[0].partition(".")[0]
        if top_name not in own:
            _refuse_clash(folders[0], top_name)
        for folder in folders[1:] if top_name in own else ():
            files = files or _local_files(folder, modules, own)
        files = files or _installed_files(modules[0])
    for package, *inner in (path.removesuffix(".py").split("/") for path in files):
        if package in own and inner and inner[0] in our_modules_in(package):
            raise ImportError(f"hsats too has a module {package}.{inner[0]}. Rename yours.")
    return files


def calls_our_algorithms(source: bytes, file_name: str) -> bool:
    """Return whether a module appears to use `solve`, or the code of a built-in algorithm."""
    imported = list(imported_names(source, file_name))
    if re.search(rb"\bsolver\.solve\b|import.*\bsolve\b", source):
        return True
    is_mentioned = re.search(rf"\.({'|'.join(_SOLVING_NAMES)})\b".encode(), source) is not None
    return ("hsats" in imported and is_mentioned) or any(map(_is_solving_code, imported))


def uses_our_algorithms(function: Function) -> bool:
    """Return whether a pickled function appears to use the code of a built-in algorithm."""
    is_named = not function.names.isdisjoint(_SOLVING_NAMES)
    return is_named or any(map(_is_solving_code, function.modules))


def _is_solving_code(name: str) -> bool:
    inner = "|".join([*_SOLVING_NAMES, r"\*", "algorithms", *ALGORITHM_PACKAGES])
    return re.fullmatch(rf"(solver|hsats)\.({inner})(\..*)?", name) is not None


def _refuse_clash(folder: Path, top_name: str) -> None:
    """Refuse a module of the user's that an installed module of the same name would hide."""
    local = [path for path in (folder / f"{top_name}.py", folder / top_name) if path.exists()]
    found = importlib.util.find_spec(top_name)
    if local and found and found.origin and not Path(found.origin).is_relative_to(local[0]):
        raise ImportError(f"{local[0]} has the name of the module {found.origin}. Rename yours.")


def _local_files(folder: Path, modules: Iterable[str], own: Collection[str]) -> dict[str, bytes]:
    """Follow the imports from some modules, and return the source of those found in the folder."""
    files: dict[str, bytes] = {}
    waiting = list(modules)
    while waiting:
        parts = waiting.pop().split(".")
        if parts[0] in OUR_PACKAGES and parts[0] not in own:
            continue
        stems = ["/".join(parts[:depth]) for depth in range(1, len(parts) + 1)]
        for name in (f"{stem}{ending}" for stem in stems for ending in (".py", "/__init__.py")):
            if name not in files and (folder / name).is_file():
                files[name] = (folder / name).read_bytes()
                waiting += imported_names(files[name], name)
    return files


def _installed_files(module: str) -> dict[str, bytes]:
    """Return the sources of an installed module, so that a new release of it makes new runs."""
    found = importlib.util.find_spec(module.partition(".")[0])
    if module in OUR_PACKAGES or not (found and found.origin and found.origin.endswith(".py")):
        raise ImportError(f"there is no {module.replace('.', '/')}.py in the working folder")
    root = Path(found.origin).parents[1 if found.submodule_search_locations else 0]
    return _local_files(root, [module], ())


def imported_names(content: bytes, name: str) -> Iterator[str]:
    """Yield the full dotted name of everything that a module's `import` statements name."""
    package = Path(name).parent.parts
    for node in ast.walk(ast.parse(content, name)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                yield ".".join(filter(None, (*above, node.module, alias.name)))
