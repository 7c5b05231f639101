"""The options of `read_problem` that decide how the files are interpreted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from solver.errors import InputError, Option
from solver.model.problem import SPEED

MATRIX_UNITS = ("seconds", "minutes", "hours")


@dataclass(frozen=True)
class FileOptions:
    """The reading options, which are checked when they are created.

    Each is the keyword of `read_problem` that has the same name, and is documented there.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    speed: float | None = None
    matrix: Path | None = None
    matrix_unit: str | None = None
    depot: str | None = None
    day: str | None = None
    date: str | None = None
    crew: Any = None
    """The roster of technicians, as a path or a DataFrame."""
    hire: bool = False
    capacity: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.speed is not None:
            SPEED.check("speed", self.speed)
            if self.matrix is not None:
                raise InputError("speed and matrix both give the travel times. Pass only one.")
        unit = Option("matrix_unit")
        if self.matrix_unit not in (None, *MATRIX_UNITS):
            raise InputError(unit, f" must be seconds, minutes or hours, not {self.matrix_unit!r}.")
        if self.matrix_unit and self.matrix is None:
            raise InputError(unit, " is the unit of a ", Option("matrix"), ". Pass that too.")


def column_option(name: str = "FIELD", header: str = "HEADER") -> Option:
    """Return the option that names the column of a field, for use in a message."""
    return Option("columns", f"{name}={header}")


def as_typed(value: object) -> str | None:
    """Return an option's value as the text that a user would type on the command line.

    From Python, the value may be a date or a pair. The pair `(1, 2)` becomes `1,2`.
    """
    if value is None:
        return None
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
