"""Loads a user's own function as an algorithm, for the runner and for `python -m solver`.

The user names it by a *target*, which is a dotted path such as `my_module.plan`.
"""

import inspect
import pkgutil
import random
import re
from collections.abc import Callable, Sequence
from typing import Any

ALGORITHM_ARGUMENTS = ("problem", "parameters", "seed", "stop")


def is_target(name: object) -> bool:
    """Return whether a name has the form `module.function`."""
    return isinstance(name, str) and re.fullmatch(r"\w+(\.\w+)+", name) is not None


def find_target(target: str) -> Any:
    """Import what a target names. That runs the user's code, so this may raise any exception."""
    module, _, name = target.rpartition(".")
    return pkgutil.resolve_name(f"{module}:{name}")


def checked_function(function: Any, arguments: Sequence[str]) -> Callable[..., Any]:
    """Return a function, or raise a `TypeError` if it does not take these arguments."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise TypeError(f"it must take ({', '.join(arguments)})") from None
    except ValueError:
        pass  # A compiled function may not tell its signature.
    return function


def seed_globals(seed: int) -> None:
    """Seed the global generators of `random` and NumPy, so that code which uses them repeats."""
    import numpy as np

    random.seed(seed)
    # NumPy's global generator takes a larger seed only in parts of 32 bits.
    np.random.seed(seed if seed < 2**32 else divmod(seed, 2**32))  # noqa: NPY002
