"""Hashes everything that decides a kernel's machine code, so that it can be cached safely.

Numba builds into a kernel the kernels that it calls, and the values of the globals that they read.
A fingerprint follows those references through the objects in memory, and reads no file. So it
describes what would really be compiled, even if the code is in a notebook, or if a file has been
edited since it was imported.
"""

import hashlib
import sys
from collections.abc import Sequence
from functools import cache
from opcode import EXTENDED_ARG, opmap
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry

LIBRARIES = {"builtins", "cmath", "math", "operator", "_operator", "random", "numba", "numpy"}
"""The packages whose contents are known by name, since their versions are part of the cache key."""

_CONSTANTS = (int, float, complex, str, bytes, type(None), type(...), slice, np.dtype)
_PLAIN_TYPES = (types.Number, types.Boolean, types.NoneType, types.Array, types.Record)
_PLAIN_TYPES += (types.UnicodeType, types.Omitted)  # type: ignore[assignment]
_UNDEFINED = object()


class Fingerprint:
    """A description of a kernel as it would be compiled for arguments of the given Numba types.

    Attributes:
        digest: A hash that changes whenever the machine code might.
        opaque: The names of the things in it whose effect on the machine code is unknown. If there
            are any, the digest is valid only within this process.
        kernels: The digest of each kernel that it reaches, with callees before their callers.
    """

    def __init__(self, kernel: Dispatcher, argument_types: Sequence[Any]) -> None:
        self.opaque: list[str] = []
        self.kernels: dict[Dispatcher, str] = {}
        self._globals: list[tuple[dict[str, Any], str, Any]] = []
        self._digests: dict[object, str] = {}
        self._replaceables: list[dict[str, FunctionType]] = []
        self._packages: list[str] = []
        parts = [self._describe(kernel), *map(self._describe_type, argument_types)]
        # The arguments' classes decide which versions of `replaceable` functions are compiled.
        for versions in self._replaceables:  # The list may grow meanwhile.
            parts += [self._function(versions[name]) for name in self._packages if name in versions]
        self.digest = _hash(parts)

    def is_current(self) -> bool:
        """Return whether every global that the kernels read still names the same object."""
        return all(space.get(name, _UNDEFINED) is value for space, name, value in self._globals)

    def _describe(self, value: Any, attributes: Sequence[str] = ()) -> object:
        """Describe a value by something that has a stable `repr`.

        `attributes` are the names that may be looked up in it, if it is a module.
        """
        if isinstance(value, Dispatcher):
            return self._kernel(value)
        if isinstance(value, np.ndarray | np.generic):
            return str(value.dtype), value.shape, value.strides, _hash(value.tobytes())
        if isinstance(value, _CONSTANTS):
            return repr(value)
        if isinstance(value, tuple | list):
            return self._describe(type(value)), [self._describe(v, attributes) for v in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self._describe(member)) for member in value)
        if isinstance(value, dict):
            return self._describe(list(value.items()))
        if isinstance(value, types.Type):
            return self._describe_type(value)
        if name := _library_name(value):
            return name
        return self._describe_definition(value, attributes)

    def _describe_definition(self, value: Any, attributes: Sequence[str]) -> object:
        """Describe a function, a class or a module that belongs to none of the `LIBRARIES`."""
        if isinstance(value, ModuleType):
            # Leaving out each name that has been followed ends a cycle among modules.
            return [
                (name, self._global(vars(value), name, [n for n in attributes if n != name]))
                for name in attributes
                if hasattr(value, name)
            ]
        if isinstance(value, type) and hasattr(value, "_field_defaults"):  # It is a named tuple.
            fields = self._describe([vars(value).get("_fields"), value._field_defaults])
            return value.__module__, value.__qualname__, fields
        if isinstance(value, FunctionType) and hasattr(value, "versions"):  # It is `replaceable`.
            if all(value.versions is not known for known in self._replaceables):
                self._replaceables.append(value.versions)
            return self._function(vars(value)["__wrapped__"])
        if isinstance(value, FunctionType) and "MODULE_CODE" in value.__globals__:  # See `lanes`.
            return value.__name__, _code_digest(value.__globals__["MODULE_CODE"])
        self.opaque.append(getattr(value, "__name__", type(value).__name__))
        return id(value)

    def _kernel(self, kernel: Any) -> str:
        if kernel not in self._digests:
            self._digests[kernel] = kernel.__qualname__  # This stands for it in a recursive call.
            fixed_signatures = [] if kernel._can_compile else kernel.nopython_signatures
            options = self._describe([kernel.targetoptions, dict(kernel.locals)])
            digest = _hash((self._function(kernel.py_func), options, fixed_signatures))
            self._digests[kernel] = self.kernels[kernel] = digest
        return self._digests[kernel]

    def _function(self, function: FunctionType) -> str:
        """Return a hash of a function's name, its code, and the values that the code refers to."""
        if function not in self._digests:
            self._digests[function] = name = f"{function.__module__}.{function.__qualname__}"
            global_names, attributes = _names_read(function.__code__)
            used = [self._global(function.__globals__, each, attributes) for each in global_names]
            closure = [cell.cell_contents for cell in function.__closure__ or ()]
            bound = [function.__defaults__, function.__kwdefaults__, closure]
            used.append(self._describe(bound, attributes))
            self._digests[function] = _hash((name, _code_digest(function.__code__), used))
        return self._digests[function]

    def _global(self, namespace: dict[str, Any], name: str, attributes: Sequence[str]) -> object:
        """Describe the value of a global, and note it for `is_current`."""
        value = namespace.get(name, _UNDEFINED)
        self._globals.append((namespace, name, value))
        return name if value is _UNDEFINED else self._describe(value, attributes)

    def _describe_type(self, type_: Any) -> object:
        """Describe a Numba type. The name of a named tuple's type omits its module and fields."""
        if isinstance(type_, types.BaseNamedTuple):
            self._packages.append(package_of(type_.instance_class))
            return self._describe(type_.instance_class), [*map(self._describe_type, type_.types)]
        if isinstance(type_, types.BaseTuple):
            return [*map(self._describe_type, type_.types)]
        if not isinstance(type_, _PLAIN_TYPES):
            self.opaque.append(str(type_))
        return str(type_)


def package_of(definition: Any) -> str:
    """Return the name of the package whose module defines a function or a class."""
    return definition.__module__.rpartition(".")[0]


def library_overloads() -> list[str]:
    """Return the names of the overloads that others have added to Numba for the libraries' things.

    A kernel uses such an overload, of a NumPy function for instance, without referring to it. So no
    fingerprint can tell whether it does.
    """
    templates = [each for each in builtin_registry.functions if _library_name(each.key)]
    templates += builtin_registry.attributes
    overloads = filter(None, (getattr(each, "_overload_func", None) for each in templates))
    # Numba generates some overloads of its own, which belong to no module.
    return [each.__name__ for each in overloads if not _is_library(each.__module__ or "numba")]


def _is_library(module: object) -> bool:
    return isinstance(module, str) and module.partition(".")[0] in LIBRARIES


def _library_name(value: Any) -> str | None:
    """Return the full name of a module, function or class of the `LIBRARIES`, or else None."""
    name = getattr(value, "__name__", None)
    if isinstance(value, ModuleType):
        return name if _is_library(name) else None
    module = getattr(value, "__module__", "numpy")  # Older NumPy gives its ufuncs no module.
    is_known = _is_library(module) and getattr(sys.modules.get(module), str(name), None) is value
    return f"{module}.{name}" if is_known else None


@cache
def _code_digest(code: CodeType) -> str:
    """Return a hash of compiled Python code that ignores its file and its line numbers."""
    constants = [*code.co_consts]
    for index, constant in enumerate(constants):
        if isinstance(constant, CodeType):
            constants[index] = ["code", _code_digest(constant)]
        elif isinstance(constant, frozenset):  # Its order differs between processes.
            constants[index] = ["set", *sorted(map(repr, constant))]
    names = code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_names
    return _hash((code.co_code, code.co_exceptiontable, names, constants))


@cache
def _names_read(code: CodeType) -> tuple[list[str], list[str]]:
    """Return the globals that a function and those nested in it read, and all the names they use.

    This reads the bytecode itself, because `dis` would noticeably delay every process's start.
    """
    global_names, names, high_bits = set(), set(code.co_names), 0
    for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == opmap["LOAD_GLOBAL"]:  # The lowest bit of its argument is a flag.
            global_names.add(code.co_names[(high_bits | argument) >> 1])
        high_bits = (high_bits | argument) << 8 if operation == EXTENDED_ARG else 0
    for nested in (each for each in code.co_consts if isinstance(each, CodeType)):
        global_names.update(_names_read(nested)[0])
        names.update(_names_read(nested)[1])
    return sorted(global_names), sorted(names)


def _hash(description: object) -> str:
    content = description if isinstance(description, bytes) else repr(description).encode()
    return hashlib.sha256(content).hexdigest()
