"""`${…}`, resolved as Hydra would: after the overrides, and anew for each point of a grid."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.config.keys import Keys, Steps, axis_length, grid, nested
from solver.errors import InputError

MAX_POINTS = 20_000
_WHOLE_LISTS = ("include", "seeds", "cluster.sbatch", "tune.test", "_command_", "_depends_")


def resolved_points(keys: Keys) -> Iterator[Keys]:
    """The keys with no interpolation left. An axis that one refers to is split into its points."""
    derived = [key for key, value in keys.items() if key != "settings" and "${" in _text(value)]
    if not derived:
        yield keys
        return
    axes = _axes_referred_to(keys, derived)
    if math.prod(map(axis_length, axes.values())) > MAX_POINTS:
        raise InputError(
            f"{derived[0]} refers to over {MAX_POINTS:,} points of the grid. Narrow it."
        )
    plain = {k: v for k, v in keys.items() if k != "settings" and not isinstance(v, Steps)}
    for point in grid(axes):
        found = _resolved(plain | point, [*derived, *point])
        yield keys | {
            key: _as_given(key, keys[key], value, key in point) for key, value in found.items()
        }


def _text(value: Any) -> str:
    return "" if isinstance(value, Steps) else str(value)


def _axes_referred_to(keys: Keys, derived: list[str]) -> Keys:
    """By their last names, which is enough for relative references too."""
    inside = (text[text.index("${") :] for text in (_text(keys[key]) for key in derived))
    words = set(re.findall(r"[\w-]+", " ".join(inside)))
    return {
        key: value
        for key, value in keys.items()
        if isinstance(value, list | Steps)
        and not key.endswith(_WHOLE_LISTS)
        and key.rpartition(".")[2] in words
    }


def _resolved(keys: Keys, wanted: list[str]) -> Keys:
    found, key = {}, wanted[0]
    try:
        root = OmegaConf.create(nested(keys))
        for key in wanted:
            value: Any = root
            for name in key.split(".", 2):
                value = value[name]
            is_container = OmegaConf.is_config(value)
            found[key] = OmegaConf.to_container(value, resolve=True) if is_container else value
    except (OmegaConfBaseException, RecursionError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"cannot resolve {getattr(error, 'full_key', '') or key}: {reason}"
        ) from None
    return found


def _as_given(key: str, given: Any, value: Any, is_point: bool) -> Any:
    """One value that is a list must not pass for an axis."""
    is_one_list = (
        isinstance(given, str) and isinstance(value, list) and key.startswith("algorithms.")
    )
    return [value] if is_point or (is_one_list and not key.endswith(_WHOLE_LISTS)) else value


def summarised(keys: Keys, points: list[Keys], varying: Callable[[Any, list[Any]], Any]) -> Keys:
    """The keys with their interpolations resolved. `varying` gives one that has several values."""
    summary = dict(keys)
    for key, given in keys.items():
        if key != "settings" and "${" in _text(given):
            values = list({repr(point[key]): point[key] for point in points}.values())
            summary[key] = values[0] if len(values) == 1 else varying(given, values)
    return summary
