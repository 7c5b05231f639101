"""The parameters that a search may set: intervals, and lists of choices."""

import math
import re
from dataclasses import dataclass, fields
from typing import Any

from runner.config.keys import Keys, Steps, axis, section
from runner.config.overrides import parse_interval
from runner.study.own_algorithms import DEFINING_KEYS
from solver.algorithms import ALGORITHMS
from solver.errors import InputError

MAX_CHOICES = 1000


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    is_log: bool
    is_whole: bool

    @property
    def middle(self) -> float:
        return self.at(0.5)

    def at(self, share: float) -> float:
        """The value that far along, from 0 to 1."""
        if self.is_log:
            return self.tidy(self.low * (self.high / self.low) ** share)
        return self.tidy(self.low + share * (self.high - self.low))

    def share(self, value: float) -> float:
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def tidy(self, value: float) -> float:
        """To about a thousandth of the interval: no search does better, and people can read it."""
        if self.is_whole:
            return round(value)
        scale = min(value, self.high - self.low) if self.is_log else self.high - self.low
        return min(self.high, max(self.low, round(value, 3 - math.floor(math.log10(scale)))))


Space = dict[str, Interval | list[Any]]
"""By full key, such as `hsats.rand`."""


def is_interval(value: Any) -> bool:
    pattern = r"\s*((int|float|tag)\(.*)?interval\(.*\)\s*"
    return isinstance(value, str) and re.fullmatch(pattern, value) is not None


def interval_keys(keys: Keys) -> list[str]:
    """Named settings count too."""
    named = {
        f"settings.{name}.{key}": value
        for name, own in keys.get("settings", {}).items()
        for key, value in own.items()
    }
    return [
        key
        for key, value in (keys | named).items()
        if any(map(is_interval, value if isinstance(value, list) else [value]))
    ]


def check_interval_keys(keys: Keys) -> None:
    for key in interval_keys(keys):
        _section_of(key)


def read_space(keys: Keys) -> tuple[str, Space]:
    """The algorithm that the intervals are for, and all its parameters that have several values."""
    given = interval_keys(keys)
    sections = list(dict.fromkeys(map(_section_of, given)))
    if len(sections) > 1:
        raise InputError(
            f"a search tunes one algorithm, but has intervals in {' and '.join(sections)}."
        )
    space: Space = {}
    for name, value in section(keys, sections[0]).items():
        key = f"{sections[0]}.{name}"
        if key in given:
            space[key] = _interval(key, value)
        elif name not in DEFINING_KEYS and isinstance(value, list | Steps):
            space |= _choices(key, value)
    return _algorithm(keys, sections[0]), space


def _section_of(key: str) -> str:
    first, _, rest = key.partition(".")
    name, _, parameter = rest.partition(".")
    if first in ALGORITHMS:
        return first
    if first == "algorithms" and parameter and parameter not in DEFINING_KEYS:
        return f"{first}.{name}"
    raise InputError(
        f"{key} cannot be an interval: only an algorithm's parameter can, such as hsats.rand. "
        "For several values, write a list or range(start,stop,step)."
    )


def _algorithm(keys: Keys, where: str) -> str:
    names = [str(name) for name in axis(keys["algorithm"])]
    readers = [
        name
        for name in names
        if where == (ALGORITHMS[name].package if name in ALGORITHMS else f"algorithms.{name}")
    ]
    if len(readers) != 1:
        wanted = readers[0] if readers else where.rpartition(".")[2]
        raise InputError(f"a search of {where}.* needs one algorithm: set algorithm={wanted}.")
    return readers[0]


def _choices(key: str, values: list[Any] | Steps) -> Space:
    count = values.length if isinstance(values, Steps) else len(values)
    if count > MAX_CHOICES:
        raise InputError(f"{key} has over {MAX_CHOICES:,} choices. Make it an interval.")
    return {key: list(values)} if count > 1 else {}


def _interval(key: str, text: Any) -> Interval:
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
