"""The compiler's options, in one place. No fastmath: a seed gives one plan everywhere."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from solver.common.cache import kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])

Array = np.ndarray[Any, Any]
Record = Any
"""One element of an array made by `records`, with its fields as attributes."""

# Kernels allocate nothing, so reference counting, which would dominate them, is off.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINE_OPTIONS = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}


def inline(function: Function) -> Function:
    """Compile a function into its callers. Python cannot call it."""
    return numba.njit(**_INLINE_OPTIONS)(function)


def step(function: Function) -> Function:
    """Paste a function into its caller before compiling.

    Numba optimises all that a function calls anew, so each level of calls above the large kernels
    costs seconds. A step adds no level.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call. Python cannot call it."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


_FOR_A_CREW: dict[Callable[..., Any], Callable[..., Any]] = {}


def replaceable(function: Function) -> Function:
    """As `inline`, but a given crew has its own version, and the instance's type picks one.

    So a problem with no crew compiles none of the crew's code, and tests no flag for it.
    """

    @wraps(function)
    def dispatch(instance: Any, *rest: Any) -> Any:
        return (function if instance.crew is None else _FOR_A_CREW[dispatch])(instance, *rest)

    def choose_by_type(*types: Any) -> Callable[..., Any]:
        crew = types[0].types[types[0].fields.index("crew")]
        return function if crew == numba.types.none else _FOR_A_CREW[dispatch]

    overload(dispatch, jit_options=_INLINE_OPTIONS, strict=False)(choose_by_type)
    return cast(Function, dispatch)


def for_a_crew(replaced: Function) -> Callable[[Function], Function]:
    """Mark the version of a `replaceable` function that a given crew gets."""
    return lambda function: cast(Function, _FOR_A_CREW.setdefault(replaced, function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    package = function.__module__.split(".")[1]
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(kernel_folder(package))
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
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
