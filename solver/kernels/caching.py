"""Keeps the machine code of the kernels that Python calls on disk, under their fingerprints.

Numba's own cache notices an edit only in a function's own file, so it would serve stale code after
an edit to a callee. Here each compiled version of a kernel has a file of its own, which is named by
a hash of all that went into it (see `fingerprint`). That holds for a user's kernels too, such as
those in a copy of one of our algorithms.
"""

import itertools
import logging
import pickle
import secrets
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from numba.core import serialize, sigutils
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.registry import CPUDispatcher

from solver.common.cache import kernel_folder, locked, own_kernel_folder
from solver.common.paths import write_atomically
from solver.common.sources import package_holding
from solver.kernels.fingerprint import Fingerprint, library_overloads

log = logging.getLogger(__name__)

# Numba numbers the functions that a process compiles from 1, and the linker knows them by name and
# number. So it would confuse two kernels of one name that different processes have cached.
FunctionIdentity._unique_ids = itertools.count(secrets.randbits(60))

_compiled_as: WeakKeyDictionary[Dispatcher, str] = WeakKeyDictionary()
"""For each kernel, the digest of the code that its machine code in this process was made from."""


def cached_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return the function as `numba.njit` would with these options, but cached on disk."""
    dispatcher = CachedKernel if _our_package(function) else OwnKernel
    return dispatcher(function, targetoptions={"nopython": True, "boundscheck": None, **options})


class CachedKernel(CPUDispatcher):
    """A kernel that looks for its machine code in the cache folder before it compiles."""

    fingerprint: Fingerprint | None = None
    """The fingerprint of the version that was last compiled or loaded."""

    @global_compiler_lock
    def compile(self, signature: Any) -> Any:
        """Load or compile the kernel for a signature. Numba calls this for each new one."""
        argument_types = tuple(sigutils.normalize_signature(signature)[0])
        if argument_types in self.overloads:
            return super().compile(signature)
        fingerprint = Fingerprint(self, argument_types)
        _recompile_changed(fingerprint.kernels)
        self.fingerprint, path = fingerprint, self._cache_path(fingerprint)
        self._cache = _KernelFile(path, argument_types) if path else NullCache()
        # Other processes wait here while one compiles, and then find the file.
        with locked(path.with_suffix(".lock")) if path and not path.exists() else nullcontext():
            return super().compile(signature)

    def _cache_path(self, fingerprint: Fingerprint) -> Path | None:
        """Return the file for this version of the kernel, or None if caching it is not safe."""
        package = _our_package(self.py_func)
        if opaque := fingerprint.opaque + ([] if package else library_overloads()):
            log.warning(
                f"Each process compiles the kernel {self.__name__} anew, because the cache could "
                f"not tell if {opaque[0]} changed."
            )
            return None
        folder = kernel_folder(package) if package else own_kernel_folder()
        return folder / f"{self.__name__[:60]}-{fingerprint.digest[:32]}.kernel"


class OwnKernel(CachedKernel):
    """A user's kernel. It is compiled again when a callee or a constant has been redefined.

    That happens whenever a cell of a notebook is run again, and Numba itself would not notice.
    """

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.fingerprint and not self.fingerprint.is_current():
            self.recompile()
        return super().__call__(*arguments, **keywords)


class _KernelFile(NullCache):
    """The file of one version of a kernel, with the methods that Numba expects of a cache."""

    def __init__(self, path: Path, argument_types: Sequence[Any]) -> None:
        self._path, self._argument_types = path, argument_types

    def load_overload(self, _signature: Any, context: Any) -> CompileResult | None:
        """Return the compiled kernel, or None if its file is missing or damaged."""
        context.refresh()
        try:
            payload = pickle.loads(self._path.read_bytes())
        except Exception:  # Unpickling damaged data can raise anything.
            return None
        result = CompileResult._rebuild(context, *payload)
        # A class from a notebook is unpickled as a new class, which no argument would match.
        return result._replace(signature=result.signature.replace(args=self._argument_types))

    def save_overload(self, _signature: Any, result: CompileResult) -> None:
        """Write the compiled kernel, unless it holds addresses that only this process can use."""
        if result.library.has_dynamic_globals or result.lifted:
            return
        try:
            write_atomically(self._path, serialize.dumps(result._reduce()))
        except (OSError, TypeError, pickle.PicklingError) as error:
            log.warning(f"A compiled kernel could not be kept in {self._path.parent}: {error}")


def _our_package(function: Callable[..., Any]) -> str | None:
    """Return the subpackage of `solver` that defines a function, or None if it is a user's."""
    return package_holding(Path(function.__code__.co_filename))


def _recompile_changed(kernels: dict[Dispatcher, str]) -> None:
    """Compile again each of these kernels whose machine code may stem from other code or values.

    Numba would otherwise build that stale code into the kernel that is about to be cached.
    """
    for kernel, digest in kernels.items():
        # A user's kernel that is new here may have been compiled, or cached by Numba, at any time.
        is_trusted = kernel not in _compiled_as and _our_package(kernel.py_func)
        is_stale = not is_trusted and _compiled_as.get(kernel) != digest
        _compiled_as[kernel] = digest
        if is_stale:
            kernel.recompile()
