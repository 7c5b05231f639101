"""Keeps our packages usable beside a user's own `solver.py`, `runner.py` or `analysis.py`.

Python has one module of each name, and those names are as natural for users as they are for us. So
where there is a clash, the user's module gets the bare name, such as `solver`. Ours are then known
only by their dotted names, such as `solver.errors`, which is how all our code imports them.

Python would look for `solver.errors` inside the user's `solver`, and `pickle` would run that file
merely to find one of our classes. A wrapper around `__import__` prevents both. It is installed only
once a clash is seen, and passes every other import on unchanged.
"""

import builtins
import contextlib
import importlib
import importlib.util
import pkgutil
import sys
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
"""The folder that holds our packages."""
OUR_PACKAGES = ("solver", "runner", "analysis", "conf", "hsats")


def keep_ours_importable() -> None:
    """Install the wrapper if a module of the user's has, or would get, a name of ours."""
    for name in ("solver", "runner", "analysis"):
        if name in sys.modules:
            file = getattr(sys.modules[name], "__file__", None)
        else:
            file = getattr(importlib.util.find_spec(name), "origin", None)
        if not _is_ours(file, name):
            _wrap_import()


def names_taken_in(folders: Sequence[Path]) -> list[str]:
    """Return the names of our packages that a user's module in one of the folders has too."""
    return [
        name
        for name in OUR_PACKAGES
        for folder in folders
        if (folder / f"{name}.py").is_file() or any((folder / name).glob("*.py"))
        if folder.resolve() != ROOT
    ]


@contextlib.contextmanager
def users_modules_first(names: Collection[str], folders: Sequence[Path]) -> Iterator[None]:
    """Within the block, have these names of ours lead to the user's modules in the folders."""
    if names:
        _wrap_import()
    finder = _UsersModuleFinder(names, [str(each) for each in folders if each.resolve() != ROOT])
    before = {name: sys.modules.pop(name) for name in names if name in sys.modules}
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for name in names:
            sys.modules.pop(name, None)
        sys.modules.update(before)


@cache
def our_modules_in(package: str) -> frozenset[str]:
    """Return the names of the modules and subpackages that lie directly in one of our packages."""
    return frozenset(module.name for module in pkgutil.iter_modules([str(ROOT / package)]))


class _UsersModuleFinder:
    """An entry of `sys.meta_path` that looks for a few names in the user's folders alone."""

    def __init__(self, names: Collection[str], folders: list[str]) -> None:
        self._names, self._folders = names, folders

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, self._folders) if name in self._names else None


def _is_ours(file: str | None, package: str) -> bool:
    return file is not None and Path(file).resolve().is_relative_to(ROOT / package)


@cache
def _wrap_import() -> None:
    """Replace `__import__`, once, by a version that takes our dotted names from our folders."""
    usual_import, our_hsats = builtins.__import__, sys.modules["hsats"]

    def import_beside_users_modules(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        package, *inner = name.split(".")
        if level or package not in OUR_PACKAGES:
            return usual_import(name, globals, locals, fromlist, level)
        if inner and inner[0] in our_modules_in(package):
            _load_without_parent(package, inner[0])
            if fromlist is not None:  # Only the statement `import a.b` needs `a` itself.
                return _import_from(name, fromlist)
        module = usual_import(name, globals, locals, fromlist, level)
        # `from solver import Trace` can only mean ours, if the user's module has no such name.
        only_ours = (n in our_hsats.__all__ and not hasattr(module, n) for n in fromlist or ())
        return our_hsats if fromlist and not inner and all(only_ours) else module

    builtins.__import__ = import_beside_users_modules


def _import_from(name: str, wanted: Sequence[str]) -> ModuleType:
    """Return a module of ours, with those of the wanted names imported that are its submodules."""
    module = importlib.import_module(name)
    for each in wanted if hasattr(module, "__path__") else ():
        if not hasattr(module, each) and PathFinder.find_spec(each, module.__path__):
            importlib.import_module(f"{name}.{each}")
    return module


def _load_without_parent(package: str, child: str) -> None:
    """Import a module that lies directly in one of our packages, without importing the package."""
    name = f"{package}.{child}"
    if name in sys.modules:
        return
    spec = PathFinder.find_spec(name, [str(ROOT / package)])
    assert spec is not None and spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
