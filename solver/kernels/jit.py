"""The decorators that compile functions with Numba, and helpers for the arrays that they take.

Choose the decorator by who calls the function:

- `entry_point`: Python calls it.
- `kernel`: other kernels call it, and it is large or has many callers.
- `inline`: other kernels call it, and it is small or its call would cost too much time.
- `inline_early`: other kernels call it, and it mostly calls large kernels itself.
- `replaceable`: as `inline`, but problems with a given crew use another version.

Kernels run only when compiled, since they read the fields of records as attributes, which NumPy
does not allow. Fast-math is never turned on, so a seed gives the same plan on every machine.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from solver.kernels.caching import cached_kernel
from solver.kernels.fingerprint import package_of

Function = TypeVar("Function", bound=Callable[..., Any])

Array = np.ndarray[Any, Any]
Record = Any
"""One element of an array that `records` made. Its fields are read and written as attributes."""

# Kernels allocate nothing, so reference counting (`_nrt`), which would dominate their time, is off.
# With NumPy's error model, a division by zero gives infinity or NaN, and raises no exception.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINE_OPTIONS = {"forceinline": True, "no_cpython_wrapper": True, **_OPTIONS}


def inline(function: Function) -> Function:
    """Compile a function whose machine code is inlined into its callers. Python cannot call it."""
    return numba.njit(**_INLINE_OPTIONS)(function)


def inline_early(function: Function) -> Function:
    """Mark a function whose code Numba pastes into its caller before it compiles that caller.

    Numba optimises everything that a function calls all over again, so each level of calls above
    the large kernels adds seconds of compile time. A function with this decorator adds no level.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that other kernels call. Python cannot call it."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def replaceable(function: Function) -> Function:
    """Compile a function as `inline` does, but let `for_a_crew` register a second version of it.

    The function's first argument must be the `Instance`. The type of `instance.crew` picks the
    version at compile time, so a problem with no crew compiles none of the crew's code and tests no
    flag at run time. The version comes from the package that defines the crew's class, so a user's
    copy of that package and our own do not disturb each other.
    """
    versions: dict[str, Callable[..., Any]] = {}

    @wraps(function)
    def dispatch(instance: Any, *rest: Any) -> Any:
        """Pick the version as Python would. Kernels call what `choose_by_type` picks instead."""
        crew = instance.crew
        return (function if crew is None else versions[package_of(type(crew))])(instance, *rest)

    def choose_by_type(*types: Any) -> Callable[..., Any]:
        """Return the version that Numba should compile for arguments of these types."""
        crew = types[0].types[types[0].fields.index("crew")]
        return function if crew == numba.types.none else versions[package_of(crew.instance_class)]

    overload(dispatch, jit_options=_INLINE_OPTIONS, strict=False)(choose_by_type)
    vars(dispatch)["versions"] = versions
    return cast(Function, dispatch)


def for_a_crew(replaced: Function) -> Callable[[Function], Function]:
    """Return a decorator that registers a function as the given crew's version of `replaced`."""

    def register(function: Function) -> Function:
        vars(replaced)["versions"][package_of(function)] = function
        return function

    return register


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and cache its machine code on disk (see `caching`)."""
    return cached_kernel(function, {"nogil": True, **_OPTIONS})


@inline
def unsigned(index: int) -> Any:
    """Cast an index that is known not to be negative.

    Numba tests every signed index in case it counts from the end. The cast spares a hot loop that
    test.
    """
    return np.uint64(index)


def records(shape: int | tuple[int, ...], **fields: str) -> Array:
    """Return a zeroed array of records, given each field's name and NumPy type code."""
    return np.zeros(shape, np.dtype(list(fields.items()), align=True))
