"""A config as a flat dict of dotted keys, such as `{"hsats.rand": [0.1, 0.2]}`.

Files and overrides are merged in this form, before they become dataclasses. A key whose value is a
list or a `LazyRange` is an axis: the study runs every combination of its axes' values.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

Keys = dict[str, Any]

DEFINING_KEYS = ("_target_", "_command_", "_depends_", "_warm_up_")
"""The keys that define a user's own algorithm. Its other keys are its parameters."""


@dataclass(frozen=True)
class LazyRange:
    """The values of `range(start,stop,step)`, whose number is known before they are built."""

    start: float
    step: float
    length: int

    def __iter__(self) -> Iterator[float]:
        return (round(self.start + index * self.step, 12) for index in range(self.length))


def axis(value: Any) -> list[Any]:
    """Return the values that a key takes. A single value is an axis of length one."""
    return list(value) if isinstance(value, list | LazyRange) else [value]


def axis_length(value: Any) -> int:
    """Return how many values a key takes, without building them."""
    return value.length if isinstance(value, LazyRange) else len(axis(value))


def combinations(axes: Keys) -> Iterator[Keys]:
    """Yield every combination of the axes' values. The last axis varies fastest."""
    for values in product(*map(axis, axes.values())):
        yield dict(zip(axes, values, strict=True))


def section(keys: Keys, name: str) -> Keys:
    """Return the keys that start with `name.`, without that prefix."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): v for key, v in keys.items() if key.startswith(prefix)}


def differing(keys: Keys, others: Keys) -> Keys:
    """Return those of `keys` that `others` lacks, or gives another value."""
    return {key: value for key, value in keys.items() if key not in others or value != others[key]}


def own_algorithm_names(keys: Keys) -> list[str]:
    """Return the names of the algorithms for which the keys give a function or a program.

    Names may hold dots. But beside an algorithm `a`, the key `a.model._target_` is one of its
    parameters, as in Hydra's nested configs, unless `a.model` is listed as an algorithm to run.
    """
    paths = (key.rpartition(".") for key in section(keys, "algorithms"))
    names = [name for name, _, last in paths if last in ("_target_", "_command_")]
    settings = (keys, *keys.get("settings", {}).values())
    listed = {str(name) for own in settings for name in axis(own.get("algorithm"))}
    nested = {b for a, b in product(names, names) if re.match(rf"{re.escape(a)}\.\D", b)}
    return [name for name in names if name in listed or name not in nested]


def split_key(key: str, own_names: Collection[str]) -> list[str]:
    """Split a key into at most three levels, such as `["algorithms", "v1.2", "tries"]`.

    The name of an algorithm may hold dots, so it is recognised among `own_names`.
    """
    if key.startswith("labels."):
        return key.split(".", 1)
    owners = [name for name in own_names if key.startswith(f"algorithms.{name}.")]
    if not owners:
        return key.split(".", 2)
    name = max(owners, key=len)
    return ["algorithms", name, key.removeprefix(f"algorithms.{name}.")]


def escaped(value: Any) -> Any:
    """Escape each `${` in a text, or in a list of texts, so that it is not resolved."""
    if isinstance(value, list):
        return [escaped(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def flatten(tree: dict[str, Any], prefix: str = "") -> Keys:
    """Turn nested dicts into dotted keys.

    Some dicts are values, and stay whole: a parameter of a user's algorithm, and the named
    settings and included sweeps, of which an empty one must not vanish.
    """
    keys: Keys = {}
    for name, value in tree.items():
        key = f"{prefix}{name}"
        is_in_algorithm = key.startswith("algorithms.") and key.count(".") > 1
        is_parameter = is_in_algorithm and prefix != "algorithms."
        is_value = is_parameter or key.partition(".")[0] in ("settings", "include")
        is_section = isinstance(value, dict) and not is_value
        keys |= flatten(value, f"{key}.") if is_section else {key: value}
    return keys


def nest(keys: Keys) -> dict[str, Any]:
    """Turn dotted keys into nested dicts, as a YAML file has them."""
    tree: dict[str, Any] = {}
    own_names = own_algorithm_names(keys)
    for key, value in keys.items():
        *sections, last = split_key(key, own_names)
        branch = tree
        for name in sections:
            branch = branch.setdefault(name, {})
        branch[last] = list(value) if isinstance(value, LazyRange) else value
    return tree
