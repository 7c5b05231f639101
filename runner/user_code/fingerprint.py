"""Hashes a function that lives in a notebook or a script, with everything that it refers to.

A pickle will not do as a hash: it holds line numbers, temporary file names and random ids. This one
is the same in every session for the same code and values, whatever the comments. What workers can
import counts by its name alone, and its module is noted, so that its file can be hashed instead.
"""

import contextlib
import dis
import functools
import hashlib
import inspect
import os
import pkgutil
import random
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from runner.user_code.loaded import is_users_file

_PLAIN_TYPES = {type(None), bool, int, float, complex, str, bytes}
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_PER_PROCESS = {
    "random:random.__self__": random.random.__self__,  # type: ignore[attr-defined]
    "numpy.random:random.__self__": np.random.random.__self__,  # type: ignore[attr-defined]
    "os:environ": os.environ,
}
"""A worker must use its own of each of these. `from random import choice` refers to the first."""
_CACHED_FUNCTION = type(functools.cache(len))
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "__firstlineno__"),
    *("__annotations__", "_abc_impl"),
}
"""These attributes of a class have no effect on what its objects do."""


class Fingerprint:
    """The hash of one object, and what was met on the way."""

    def __init__(self, root: object) -> None:
        self.modules: set[str] = set()
        """The modules that it refers to by name, or that its code imports."""
        self.session_modules: set[ModuleType] = set()
        """Those that were loaded in a way that a worker could not repeat."""
        self.classes: list[type] = []
        """The classes that are hashed by their content."""
        self.names: set[str] = set()
        """The global names and the attributes that its code uses."""
        self.has_generator = False
        """Whether it holds a random generator, other than the global ones that each run seeds."""
        # Each object is kept beside its hash, so that no other can get its id.
        self._seen: dict[int, tuple[object, str]] = {}
        self.digest = self._hash(root)

    def source(self) -> str:
        """Return the text of the functions and classes that were hashed by their content."""
        texts: list[str] = []
        for thing, _ in self._seen.values():
            if isinstance(thing, FunctionType | type) and not importable_name(thing):
                with contextlib.suppress(OSError, TypeError, SyntaxError, ValueError):
                    text = inspect.getsource(thing)
                    texts += [] if any(text in each for each in texts) else [text]
        return "\n\n".join(reversed(texts))

    def _hash(self, thing: Any) -> str:
        if type(thing) in _PLAIN_TYPES:
            return hashlib.sha256(thing).hexdigest() if type(thing) is bytes else repr(thing)
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, f"cycle through {getattr(thing, '__name__', '')}"
            parts = [type(thing).__name__, *map(self._hash, self._parts(thing))]
            self._seen[id(thing)] = thing, hashlib.sha256(repr(parts).encode()).hexdigest()
        return self._seen[id(thing)][1]

    def _parts(self, thing: Any) -> Any:
        """Return the objects that together decide what this one is."""
        if type(thing) in (list, tuple):
            return thing
        if type(thing) is dict:
            return [part for item in thing.items() for part in item]
        if type(thing) in (set, frozenset):
            return sorted(map(self._hash, thing))
        if isinstance(thing, ModuleType):
            return [thing.__name__] if self._is_importable(thing) else _content_of(thing)
        if isinstance(thing, CodeType):
            return self._code_parts(thing)
        if callable(thing) and (name := self._importable_name(thing)):
            return [name]
        if isinstance(thing, FunctionType):
            return self._function_parts(thing)
        if isinstance(thing, type):
            self.classes.append(thing)
            return [thing.__name__, thing.__bases__, *_content_of(thing)]
        if isinstance(thing, TypeVar):
            return [thing.__name__]
        if type(thing).__module__.startswith("numba.") and hasattr(thing, "__wrapped__"):
            return _numba_parts(thing)
        reduce = cloudpickle.Pickler.dispatch_table.get(type(thing))
        reduced = special_reduction(thing) or (reduce(thing) if reduce else thing.__reduce_ex__(4))
        self.has_generator |= isinstance(thing, _GENERATORS) and not special_reduction(thing)
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function_parts(self, function: FunctionType) -> list[Any]:
        """Return a function's code, and every value that it takes from outside."""
        used = {}
        for name in sorted(_global_names(function.__code__) & function.__globals__.keys()):
            try:
                used[name] = self._hash(function.__globals__[name])
            except TypeError as error:
                raise TypeError(f"{name}: {error}") from None
        defaults = function.__defaults__, function.__kwdefaults__
        return [function.__code__, defaults, used, function.__closure__, vars(function)]

    def _code_parts(self, code: CodeType) -> list[Any]:
        """Return a function's instructions, with no docstring, file name or line numbers."""
        instructions = [each for each in dis.get_instructions(code) if each.opname != "NOP"]
        self.names.update(code.co_names)
        for instruction in instructions:
            if instruction.opname == "IMPORT_NAME":
                imported = instruction.argval
                self.modules.update([imported, *(f"{imported}.{n}" for n in code.co_names)])
        counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
        steps = [
            (
                each.opname,
                code.co_consts[each.arg or 0] if each.opcode in dis.hasconst else each.argval,
            )
            for each in instructions
        ]
        return [counts, code.co_varnames, code.co_exceptiontable, steps]

    def _importable_name(self, thing: Any) -> str | None:
        """Return the name by which a worker can import a function or a class, if there is one."""
        name = importable_name(thing)
        if module := sys.modules.get(getattr(thing, "__module__", None) or ""):
            is_builtin_type = isinstance(thing, type) and module.__name__ == "builtins"
            if self._is_importable(module) and is_builtin_type:
                return str(thing.__name__)
        return name

    def _is_importable(self, module: ModuleType) -> bool:
        """Return whether a worker can import a module, and note it as one or the other."""
        if is_importable(module):
            self.modules.add(module.__name__)
            return True
        if module.__name__ != "__main__" and sys.modules.get(module.__name__) is module:
            self.session_modules.add(module)
        return False


def special_reduction(thing: Any) -> tuple[Any, ...] | None:
    """Return how to rebuild an object that cloudpickle would refuse or send wrongly, or None."""
    if type(thing) is _CACHED_FUNCTION and not importable_name(thing):
        return _cached, (thing.__wrapped__, thing.cache_parameters())
    if isinstance(thing, functools.cached_property):
        return type(thing), (thing.func,), {"attrname": thing.attrname}
    names = (name for name, known in _PER_PROCESS.items() if known is thing)
    return next(((pkgutil.resolve_name, (name,)) for name in names), None)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)


def _numba_parts(compiled: Any) -> list[Any]:
    """Return the function and the options of one that Numba compiles, without its compiled code."""
    is_fixed = not getattr(compiled, "_can_compile", True)
    types = getattr(compiled, "nopython_signatures", None) if is_fixed else None
    options = getattr(compiled, "targetoptions", None), getattr(compiled, "locals", None), types
    return [type(compiled), compiled.__wrapped__, repr(options)]


def importable_name(thing: Any) -> str | None:
    """Return `module.name` if importing that in another process would give the same thing."""
    module = sys.modules.get(getattr(thing, "__module__", None) or "")
    name, found = getattr(thing, "__qualname__", None), module
    if module is None or not isinstance(name, str) or not is_importable(module):
        return None
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module.__name__}.{name}" if found is thing else None


def is_importable(module: ModuleType) -> bool:
    """Return whether an `import` statement could have loaded a module."""
    name, file = module.__name__, getattr(module, "__file__", None)
    if name == "__main__" or sys.modules.get(name) is not module:
        return False
    if not (file and is_users_file(file)):
        return True
    package = name.partition(".")[0]
    origin = getattr(sys.modules.get(package), "__file__", None)
    specs = (finder.find_spec(package, None) for finder in sys.meta_path)
    return any(spec and spec.origin == origin for spec in specs)


def _content_of(namespace: type | ModuleType) -> list[tuple[str, Any]]:
    """Return the attributes of a class or a module, without Python's own bookkeeping."""
    is_module = isinstance(namespace, ModuleType)
    return [
        (name, value)
        for name, value in vars(namespace).items()
        if name not in _BOOKKEEPING and not (is_module and name.startswith("__"))
    ]


@functools.cache
def _global_names(code: CodeType) -> set[str]:
    """Return the global variables that a function reads, its inner functions included."""
    reads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
    own = {each.argval for each in dis.get_instructions(code) if each.opname in reads}
    inner = (_global_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return own.union(*inner)
