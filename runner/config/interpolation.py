"""Resolves `${…}` as Hydra would: after the overrides, and anew for each point of a grid.

If `hsats.no_impr` is `${hsats.tabu_length}` and the tabu length is an axis, the two must vary
together. So the axis is split into its points, and the keys are resolved at each of them.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.config.keys import (
    Keys,
    LazyRange,
    axis_length,
    combinations,
    nest,
    own_algorithm_names,
    split_key,
)
from solver.errors import InputError

MAX_POINTS = 20_000
_NEVER_SPLIT = ("include", "seeds", "cluster.sbatch", "tune.test", "_command_", "_depends_")
"""A `${…}` that refers to one of these lists gets the whole list."""


def resolve_per_point(keys: Keys) -> Iterator[Keys]:
    """Yield the keys with no `${…}` left, once for each point of the axes that they refer to."""
    derived = _interpolated_keys(keys)
    if not derived:
        yield keys
        return
    axes = _axes_referred_to(keys, derived)
    if math.prod(map(axis_length, axes.values())) > MAX_POINTS:
        raise InputError(
            f"{derived[0]} refers to over {MAX_POINTS:,} points of the grid. Narrow it."
        )
    plain = {k: v for k, v in keys.items() if k != "settings" and not isinstance(v, LazyRange)}
    for point in combinations(axes):
        resolved = _resolve(plain | point, [*derived, *point])
        for key, value in resolved.items():
            if key in point or _is_list_parameter(key, keys[key], value):
                resolved[key] = [value]  # As an axis of length one, a list stays one value.
        yield keys | resolved


def resolve_to_lists(keys: Keys, context: Keys | None = None) -> Keys:
    """Return the keys with each `${…}` replaced by its value, or by a list if it has several.

    They may also refer to the keys in `context`.
    """
    found = interpolated_values(keys, list(resolve_per_point((context or {}) | keys)))
    return keys | {key: values[0] if len(values) == 1 else values for key, values in found.items()}


def interpolated_values(keys: Keys, points: list[Keys]) -> dict[str, list[Any]]:
    """Return the distinct values that each key with a `${…}` takes at the resolved points."""
    return {
        key: list({repr(point[key]): point[key] for point in points}.values())
        for key in _interpolated_keys(keys)
    }


def _interpolated_keys(keys: Keys) -> list[str]:
    return [key for key, value in keys.items() if key != "settings" and "${" in str(value)]


def _axes_referred_to(keys: Keys, derived: list[str]) -> Keys:
    """Return the axes whose last word occurs in a `${…}`, which finds relative references too."""
    references = (str(keys[key]).partition("${")[2] for key in derived)
    words = set(re.findall(r"[\w-]+", " ".join(references)))
    return {
        key: value
        for key, value in keys.items()
        if isinstance(value, list | LazyRange)
        and not key.endswith(_NEVER_SPLIT)
        and key.rpartition(".")[2] in words
    }


def _resolve(keys: Keys, wanted: list[str]) -> Keys:
    """Have OmegaConf resolve the wanted keys, and return their values."""
    found, key = {}, wanted[0]
    try:
        root = OmegaConf.create(nest(keys))
        for key in wanted:
            value: Any = root
            for name in split_key(key, own_algorithm_names(keys)):
                value = value[name]
            is_container = OmegaConf.is_config(value)
            found[key] = OmegaConf.to_container(value, resolve=True) if is_container else value
    except (OmegaConfBaseException, RecursionError) as error:
        culprit, reason = getattr(error, "full_key", "") or key, str(error).splitlines()[0]
        raise InputError(f"cannot resolve {culprit}: {reason}") from None
    return found


def _is_list_parameter(key: str, written: Any, resolved: Any) -> bool:
    """Return whether a `${…}` has resolved to one list, for a parameter of a user's algorithm."""
    is_parameter = key.startswith("algorithms.") and not key.endswith(_NEVER_SPLIT)
    return is_parameter and isinstance(written, str) and isinstance(resolved, list)
