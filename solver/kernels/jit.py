"""The compiler's options, in one place. No fastmath: a seed gives one plan everywhere."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from solver.plumbing.cache import kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])

Array = np.ndarray[Any, Any]
Record = Any
"""One element of an array made by `records`, with its fields as attributes."""

# Kernels allocate nothing, so reference counting, which would dominate them, is off.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a function into its callers. Python cannot call it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def step(function: Function) -> Function:
    """Paste a function into its caller before compiling.

    Numba optimises all that a function calls anew, so each level of calls above the large kernels
    costs seconds. A step adds no level.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call. Python cannot call it."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    package = function.__module__.split(".")[1]
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(kernel_folder(package))
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


@inline
def unsigned(index: int) -> Any:
    """An index that cannot count from the end, which spares a hot loop the test for that."""
    return np.uint64(index)


def records(shape: int | tuple[int, ...], **fields: str) -> Array:
    """A zeroed array of records, from field names and NumPy type codes."""
    array = np.zeros(shape, np.dtype(list(fields.items()), align=True))
    return array.view(np.recarray) if numba.config.DISABLE_JIT else array
