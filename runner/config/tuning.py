"""The config of a tuning: a study in which a parameter is given as `interval(a,b)`.

The space of a tuning holds each parameter that the tuner may set, as an interval or as a list of
choices. A setting is a dict that gives each of those keys one value.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

from analysis.folder import DEFAULT, TUNED
from runner.config.grids import algorithm_section, checked_grids, split_into_grids, typed_grid
from runner.config.hydra_files import default_keys
from runner.config.keys import (
    DEFINING_KEYS,
    Keys,
    LazyRange,
    axis,
    axis_length,
    own_algorithm_names,
    split_key,
)
from runner.config.overrides import parse_interval
from runner.config.schema import Grid
from solver.algorithms import ALGORITHMS
from solver.errors import InputError
from solver.model.parameters import Range

MAX_CHOICES = 1000
RUNS = Range(40, 100_000, whole=True)
"""The budget of a tuning. With fewer runs, not even one round of the race would finish."""


@dataclass(frozen=True)
class Interval:
    """The range of a numeric parameter, on a linear or a logarithmic scale."""

    low: float
    high: float
    is_log: bool
    is_whole: bool

    def value_at(self, position: float) -> float:
        """Return the value at a position along the interval, from 0 at `low` to 1 at `high`."""
        if self.is_log:
            return self.rounded(self.low * (self.high / self.low) ** position)
        return self.rounded(self.low + position * (self.high - self.low))

    def position_of(self, value: float) -> float:
        """Return how far along the interval a value lies. This is the inverse of `value_at`."""
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def rounded(self, value: float) -> float:
        """Round to about a thousandth of the interval, which is readable and precise enough."""
        if self.is_whole:
            return round(value)
        scale = min(value, self.high - self.low) if self.is_log else self.high - self.low
        return min(self.high, max(self.low, round(value, 3 - math.floor(math.log10(scale)))))


Domain = Interval | list[Any]
Space = dict[str, Domain]
Setting = dict[str, Any]
"""Both a space and a setting name each parameter by its full key, such as `hsats.rand`."""


@dataclass(frozen=True)
class TuningConfig:
    """What is tuned, with what budget, and the grid of runs that each setting stands for."""

    sweep: str
    algorithm: str
    space: Space
    defaults: Setting
    """The values without tuning. It lacks those that a user's function keeps in its own code."""
    runs: int
    seed: int
    written: Keys
    has_no_defaults: bool = False
    """Whether `defaults` only stands in for those of a program, which can have none."""

    @property
    def middle(self) -> Setting:
        """The defaults, completed by the middle of each interval or the first of the choices."""
        return {
            key: domain.value_at(0.5) if isinstance(domain, Interval) else domain[0]
            for key, domain in self.space.items()
        } | self.defaults

    def keys_with(self, setting: Setting) -> Keys:
        """Return the config as it would be written for an ordinary study of one setting."""
        fixed = {key: value for key, value in self.written.items() if key not in self.space}
        # A value that is a list must not be taken for an axis.
        values = {key: [v] if isinstance(v, list) else v for key, v in setting.items()}
        return fixed | values | {"algorithm": self.algorithm}

    def grid(self, setting: Setting) -> Grid:
        """Return the grid that runs one setting on the instances of the race."""
        return typed_grid(split_into_grids(self.sweep, self.keys_with(setting))[0])

    def test_grids(self, default: Setting, tuned: Setting) -> list[Grid]:
        """Return the grids of the final test, which compares the winner with the defaults."""
        instances = {"instances": self.written["tune.test"] or self.written["instances"]}
        grids = [
            grid._replace(setting=name)
            for name, setting in ((DEFAULT, default), (TUNED, tuned))
            for grid in split_into_grids(self.sweep, self.keys_with(setting) | instances)
        ]
        return checked_grids(grids)


def read_tuning(
    sweep: str, written: Keys, resolved: Keys, from_files: Callable[[], Keys]
) -> TuningConfig | None:
    """Return the config of a tuning, or None if no parameter is given as an interval.

    `from_files` gives the keys as they were before the overrides, which hold the defaults.
    """
    prefixes = list(dict.fromkeys(_prefix_of(key, written) for key in _interval_keys(written)))
    if not prefixes:
        return None
    if len(prefixes) > 1:
        raise InputError(
            f"a tuning tunes one algorithm, but {' and '.join(prefixes)} have intervals."
        )
    _refuse_other_comparisons(resolved)
    algorithm = _tuned_algorithm(written, prefixes[0])
    own_keys = algorithm_section(written, algorithm)
    space = _space({f"{prefixes[0]}.{k}": v for k, v in own_keys.items() if k not in DEFINING_KEYS})
    runs = int(RUNS.check("tune.runs", resolved["tune.runs"]))
    seed = int(Range(0, 2**31, whole=True).check("tune.seed", resolved["tune.seed"]))
    defaults = _defaults(from_files(), space)
    tuning = TuningConfig(sweep, algorithm, space, defaults, runs, seed, written)
    if "_command_" in own_keys:
        tuning = replace(tuning, defaults=tuning.middle, has_no_defaults=tuning.middle != defaults)
    if len(checked_grids(split_into_grids(sweep, tuning.keys_with(tuning.middle)))) > 1:
        raise InputError("in a tuning, ${…} can refer to no axis but the tuned parameters.")
    return tuning


def _has_interval(value: Any) -> bool:
    """Return whether a value is the text of an interval, or a list that holds one."""
    pattern = r"\s*((int|float|tag)\(.*)?interval\(.*\)\s*"
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, str) and re.fullmatch(pattern, item) for item in items)


def _interval_keys(keys: Keys) -> list[str]:
    """Return the keys that are given as intervals, those of the named settings included."""
    of_settings = {
        f"settings.{name}.{key}": value
        for name, own in keys["settings"].items()
        for key, value in own.items()
    }
    found = (key for key, value in (keys | of_settings).items() if _has_interval(value))
    return [key for key in found if not key.startswith("labels.")]


def _prefix_of(key: str, keys: Keys) -> str:
    """Return the section of the algorithm whose parameter a key is, and refuse any other key."""
    first, *rest = split_key(key, own_algorithm_names(keys))
    if first in ALGORITHMS:
        return first
    if first == "algorithms" and len(rest) == 2 and rest[1] not in DEFINING_KEYS:
        return f"algorithms.{rest[0]}"
    raise InputError(
        f"{key} cannot be an interval: only an algorithm's parameter can, such as hsats.rand. "
        "For several values, write a list or range(start,stop,step)."
    )


def _refuse_other_comparisons(keys: Keys) -> None:
    """Refuse the keys that would make runs differ in more than the tuned parameters."""
    for key in ("settings", "include"):
        if keys[key]:
            raise InputError(f"a tuning cannot have {key}. Tune one algorithm, in one sweep.")
    if axis_length(keys["time_limit"]) > 1:
        raise InputError("a tuning takes one time_limit: the longer would always win.")
    if keys["old_code"] == "keep":
        raise InputError(
            "old_code=keep does not apply to a tuning, whose runs must share one code."
        )


def _tuned_algorithm(keys: Keys, prefix: str) -> str:
    """Return the one algorithm of the study that reads the keys under a prefix."""
    readers = [
        name
        for name in map(str, axis(keys["algorithm"]))
        if prefix == (ALGORITHMS[name].package if name in ALGORITHMS else f"algorithms.{name}")
    ]
    if len(readers) != 1:
        wanted = readers[0] if readers else prefix.removeprefix("algorithms.")
        raise InputError(f"a tuning of {prefix}.* needs one algorithm: set algorithm={wanted}.")
    return readers[0]


def _space(parameters: Keys) -> Space:
    """Return the domain of each parameter that has an interval or several values."""
    space: Space = {}
    for key, value in parameters.items():
        if _has_interval(value):
            space[key] = _interval(key, value)
        elif axis_length(value) > MAX_CHOICES:
            raise InputError(f"{key} has over {MAX_CHOICES:,} choices. Make it an interval.")
        elif axis_length(value) > 1:
            space[key] = axis(value)
    return space


def _interval(key: str, text: Any) -> Interval:
    """Parse an interval, and check it against the range that a built-in parameter allows."""
    if not isinstance(text, str):
        raise InputError(f"{key} takes one interval, not a list with an interval in it.")
    low, high, tags = parse_interval(key, text)
    package, _, name = key.partition(".")
    known = fields(ALGORITHMS[package].parameter_class) if package in ALGORITHMS else ()
    allowed = next((spec.metadata["range"] for spec in known if spec.name == name), None)
    is_whole = isinstance(low, int) or bool(allowed and allowed.whole)
    if tags - {"log"}:
        raise InputError(f"{key}: the only tag is log, not {min(tags - {'log'})!r}.")
    if not math.isfinite(high - low):
        raise InputError(f"{key}: both ends of {text} must be finite.")
    if low >= high:
        fault = "empty" if low == high else "reversed"
        raise InputError(f"{key}: {text} is {fault}. Its first end must be below its second.")
    if tags and low <= 0:
        raise InputError(f"{key}: on a log scale, {text} must lie above 0.")
    if allowed:
        low, high = (allowed.check(f"each end of {key}", end) for end in (low, high))
    return Interval(low, high, bool(tags), is_whole)


def _defaults(from_files: Keys, space: Space) -> Setting:
    """Return each tuned key's single value in the sweep file, or else our own default for it."""
    single = {
        key: value
        for key, value in from_files.items()
        if not isinstance(value, list | LazyRange) and not _has_interval(value)
    }
    known = default_keys() | single
    return {key: known[key] for key in space if key in known}
