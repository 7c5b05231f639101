"""The ranges of numeric options, and the base class of each algorithm's parameters.

An algorithm declares each parameter once, with its default and its allowed range. Checking a value
also puts it in *canonical form*, so that 10 and 10.0 give the same run and the same run id.
"""

import math
from dataclasses import Field, dataclass, field, fields
from numbers import Real
from typing import Any

from solver.errors import InputError, Option


class Keyword(Option):
    """An option that a plain string shows as its Python keyword, such as `base_pay`.

    A caller from Python then reads the name that they typed, and a command can still spell it in
    its own way, such as `--base-pay`.
    """

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Range:
    """The finite numbers from `low` to `high`, or only the whole ones among them."""

    low: float
    high: float = math.inf
    whole: bool = False
    exclude_low: bool = False

    def __str__(self) -> str:
        """Describe the range, in words that can follow "must be"."""
        kind = "a whole number" if self.whole else "a number"
        if self.high == math.inf:
            return f"{kind} {'above' if self.exclude_low else 'of at least'} {self.low:,}"
        if self.exclude_low:
            return f"{kind} above {self.low:,} and at most {self.high:,}"
        return f"{kind} from {self.low:,} to {self.high:,}"

    def check(self, name: str | Option, value: Any) -> float:
        """Return the value in canonical form, or raise an `InputError` that calls it `name`.

        The canonical form is an int in a range of whole numbers, and otherwise a float.
        """
        if not self._contains(value):
            raise InputError(name, f" must be {self}, not {value!r}.")
        return int(value) if self.whole else float(value) + 0.0  # Adding 0.0 turns -0.0 into 0.0.

    def _contains(self, value: Any) -> bool:
        """Return whether the value is a number in this range. True and False are not numbers."""
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        number: Any = value
        # The limit of 1e300 refuses infinity, and any integer that is too large to become a float.
        if not self.low <= number <= self.high or abs(number) > 1e300:
            return False
        return not (self.exclude_low and number == self.low) and not (self.whole and number % 1)


PROBABILITY = Range(0, 1)


def parameter(default: float | None, allowed: Range) -> Any:
    """Declare a field of `Parameters`. Its value may be None only if its default is."""
    return field(default=default, metadata={"range": allowed})


def optional_parameter(allowed: Range) -> Any:
    """Declare a field of `Parameters` that is no part of a run's id while it is left at None.

    Use this for a parameter that is added after a release, so that stored runs keep their ids.
    """
    return field(default=None, metadata={"range": allowed, "is_optional": True})


def checked_parameter(spec: Field[Any], value: Any, name: str | Option) -> float | None:
    """Return a value for a field of `Parameters` in canonical form, or raise an `InputError`."""
    if value is None and spec.default is None:
        return None
    allowed: Range = spec.metadata["range"]
    return allowed.check(name, value)


@dataclass(frozen=True)
class Parameters:
    """The base class of an algorithm's parameters. Construction checks each one's range."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = checked_parameter(spec, getattr(self, spec.name), spec.name)
            object.__setattr__(self, spec.name, value)

    def identity(self) -> dict[str, Any]:
        """Return the values that enter a run's id: all but optional parameters left at None."""
        return {
            spec.name: getattr(self, spec.name)
            for spec in fields(self)
            if getattr(self, spec.name) is not None or "is_optional" not in spec.metadata
        }

    def resolved(self, has_skills: bool) -> "Parameters":
        """Return the parameters with the defaults that depend on the problem filled in."""
        return self

    def check_problem(self, problem: Any) -> None:
        """Raise an `InputError` if the algorithm cannot take this problem. By default, it can."""
