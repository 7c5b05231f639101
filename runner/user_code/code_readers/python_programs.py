"""Finds the files of a Python program, and the other programs that it names."""

import ast
import os
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from runner.user_code.code_readers.binaries import first_bytes
from runner.user_code.files import imported_names
from solver.common.paths import is_file, is_folder

_NOT_PYTHON = (SyntaxError, ValueError, RecursionError)
_STARTS_A_PROCESS = re.compile(r"subprocess\.\w+|os\.(system|exec\w+)|Popen|check_(call|output)")


def python_files(
    python: Path, arguments: list[str], folder: Path, search_path: list[Path]
) -> tuple[list[Path], list[Path]]:
    """Return the user's own files of the program that Python runs, and its installed ones.

    The user's own are those that its imports reach beside it, in `search_path` or in an editable
    package. It has installed files only if it is itself an installed package, and then all count.

    Args:
        python: The interpreter. Its packages are looked for beside it.
        arguments: Its arguments, which hold a script, or `-m` and a module.
        folder: The working folder.
        search_path: The folders of `PYTHONPATH`.
    """
    installed = sorted(python.parent.parent.glob("lib/python*/site-packages"))
    roots = [*search_path, *_editable_folders(installed)]
    for before, word in zip(["", *arguments], arguments, strict=False):
        if word in ("-c", "-"):  # There is no script, and a file that follows may be a log.
            break
        if before == "-m":
            own = _imported_files([f"{word}.__main__"], [folder, *roots])
            return own, [] if own else _package_files([word], installed)
        if is_file(script := folder / word):
            home, modules = script.resolve().parent, _imports_of(script, script.name)
            # A script beside the interpreter is the entry point of an installed package.
            packages = _package_files(modules, installed) if home == python.parent.resolve() else []
            return [script, *_imported_files(modules, [home, *roots])], packages
    return [], []


def _imported_files(modules: list[str], roots: list[Path]) -> list[Path]:
    """Follow imports from these modules, and return the files that they reach in `roots`."""
    files: dict[Path, None] = {}
    waiting, seen = list(modules), set()
    while waiting:
        if (module := waiting.pop()) in seen:
            continue
        seen.add(module)
        for root in roots:
            found = list(_module_files(root, module.split(".")))
            for path in (path for path in found if path not in files):
                files[path] = None
                waiting += _imports_of(path, path.relative_to(root).as_posix())
            if found:
                break
    return list(files)


def _package_files(modules: list[str], installed: list[Path]) -> list[Path]:
    """Return all the code of the installed packages that hold these modules."""
    names = dict.fromkeys(module.partition(".")[0] for module in modules)
    files: list[Path] = []
    for root, name in product(installed, filter(str.isidentifier, names)):
        files += _module_files(root, [name])
        files += sorted(path for path in (root / name).rglob("*") if path.suffix in (".py", ".so"))
    return files


def _module_files(root: Path, parts: list[str]) -> Iterator[Path]:
    """Yield the sources or the compiled extensions of a module and of the packages above it."""
    for depth in range(1, len(parts) + 1):
        stem = root.joinpath(*parts[:depth])
        if not stem.name.isidentifier() or not is_folder(stem.parent):
            return
        sources = list(filter(is_file, [stem.with_suffix(".py"), stem / "__init__.py"]))
        yield from sources or sorted(stem.parent.glob(f"{stem.name}.*so"))


def _editable_folders(site_packages: list[Path]) -> list[Path]:
    """Return the folders that `pip install -e` has added to Python's search path."""
    listings = (file for folder in site_packages for file in sorted(folder.glob("*.pth")))
    lines = (line for file in listings for line in first_bytes(file).splitlines())
    return [Path(os.fsdecode(line)) for line in lines if line.startswith(b"/")]


def _imports_of(path: Path, name: str) -> list[str]:
    try:
        return list(imported_names(first_bytes(path), name))
    except _NOT_PYTHON:
        return []


def named_in(path: Path) -> tuple[list[list[str]], list[Path]]:
    """Return the constant words of each command that a Python file starts, and the files it names.

    A relative name is taken to start from the file's own folder.
    """
    try:
        tree = ast.parse(first_bytes(path))
    except _NOT_PYTHON:
        return [], []
    commands, folder = [], path.resolve().parent
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and _STARTS_A_PROCESS.fullmatch(ast.unparse(node.func)):
            commands.append(" ".join(_texts(node.args[0])).split() if node.args else [])
    names = dict.fromkeys(text for text in _texts(tree) if "\n" not in text)
    return list(filter(None, commands)), list(filter(is_file, map(folder.joinpath, names)))


def _texts(tree: ast.AST) -> list[str]:
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [text for text in constants if isinstance(text, str)]
