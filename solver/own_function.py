"""What a user's own function needs, in the runner and in `python -m solver` alike."""

import inspect
import pkgutil
import random
import re

from solver.algorithms import AlgorithmFunction


def is_target(name: object) -> bool:
    return isinstance(name, str) and re.fullmatch(r"\w+(\.\w+)+", name) is not None


def load_target(target: str) -> AlgorithmFunction:
    """Importing runs the user's code, so this may raise anything."""
    module, _, function = target.rpartition(".")
    search: AlgorithmFunction = pkgutil.resolve_name(f"{module}:{function}")
    try:
        inspect.signature(search).bind("problem", "parameters", "seed", "stop")
    except TypeError:
        raise TypeError("it must take (problem, parameters, seed, stop)") from None
    return search


def seed_globals(seed: int) -> None:
    """So that a function which uses the global generators is repeatable too."""
    import numpy as np

    random.seed(seed)
    np.random.seed(seed if seed < 2**32 else divmod(seed, 2**32))  # noqa: NPY002
