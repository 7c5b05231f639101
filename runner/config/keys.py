"""A config as dotted keys, and the grid that its lists span."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

Keys = dict[str, Any]
"""A list or `Steps` is an axis of the grid."""


@dataclass(frozen=True)
class Steps:
    """A `range(...)`, whose length is known before its values are built."""

    start: float
    step: float
    length: int

    def __iter__(self) -> Iterator[float]:
        return (round(self.start + index * self.step, 12) for index in range(self.length))


def section(keys: Keys, name: str) -> Keys:
    """The keys under `name.`, without that prefix."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): v for key, v in keys.items() if key.startswith(prefix)}


def axis(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | Steps) else [value]


def axis_length(value: Any) -> int:
    return value.length if isinstance(value, Steps) else len(axis(value))


def grid(axes: Keys) -> Iterator[Keys]:
    """Every combination of the axes' values."""
    for values in product(*map(axis, axes.values())):
        yield dict(zip(axes, values, strict=True))


def flat(tree: dict[str, Any], prefix: str = "") -> Keys:
    keys: Keys = {}
    for name, value in tree.items():
        key = f"{prefix}{name}"
        is_own_parameter = key.startswith("algorithms.") and key.count(".") > 1
        is_named = key.partition(".")[0] in ("settings", "include")  # an empty one must not vanish
        is_section = isinstance(value, dict) and not is_own_parameter and not is_named
        keys |= flat(value, f"{key}.") if is_section else {key: value}
    return keys


def nested(keys: Keys) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in keys.items():
        *sections, last = key.split(".", 2)
        branch = tree
        for name in sections:
            branch = branch.setdefault(name, {})
        branch[last] = list(value) if isinstance(value, Steps) else value
    return tree


def differing(keys: Keys, others: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key not in others or value != others[key]}
