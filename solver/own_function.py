"""Loads a user's own function as an algorithm, for the runner and for `python -m solver`.

The user names it by a *target*, which is a dotted path such as `my_module.plan`.
"""

import inspect
import pkgutil
import random
import re

from solver.algorithms import AlgorithmFunction


def is_target(name: object) -> bool:
    """Return whether a name has the form `module.function`."""
    return isinstance(name, str) and re.fullmatch(r"\w+(\.\w+)+", name) is not None


def load_target(target: str) -> AlgorithmFunction:
    """Import the function that a target names, and check that it takes an algorithm's arguments.

    Importing runs the user's code, so this may raise any exception.
    """
    module, _, function = target.rpartition(".")
    search: AlgorithmFunction = pkgutil.resolve_name(f"{module}:{function}")
    try:
        inspect.signature(search).bind("problem", "parameters", "seed", "stop")
    except TypeError:
        raise TypeError("it must take (problem, parameters, seed, stop)") from None
    return search


def seed_globals(seed: int) -> None:
    """Seed the global generators of `random` and NumPy, so that code which uses them repeats."""
    import numpy as np

    random.seed(seed)
    # NumPy's global generator takes a larger seed only in parts of 32 bits.
    np.random.seed(seed if seed < 2**32 else divmod(seed, 2**32))  # noqa: NPY002
