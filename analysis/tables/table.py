"""A finished table: its figures as a tidy frame, and as text in the paper's shape."""

from dataclasses import dataclass, field
from itertools import groupby

import pandas as pd


@dataclass(frozen=True)
class Display:
    """Cells as text. Each column has a heading, under that of its group, which may be empty."""

    columns: list[tuple[str, str]]
    rows: list[list[str]]
    num_labels: int
    """How many columns, from the left, say what a row is. They are repeated if it is split."""

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each group's heading, and how many columns it spans."""
        return [(name, len(list(run))) for name, run in groupby(g for g, _ in self.columns)]

    @property
    def has_groups(self) -> bool:
        return any(group for group, _ in self.columns)

    def is_text(self, column: int) -> bool:
        return column < self.num_labels or self.columns[column][1] in ("Path", "Outcome")


@dataclass(frozen=True)
class Table:
    stem: str
    """Its files' name, such as `table5`."""
    caption: str
    tidy: pd.DataFrame
    display: Display
    beside_paper: Display | None = None
    notes: list[str] = field(default_factory=list)
    slips: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Section:
    """A table with the runs and the tests behind it."""

    table: Table
    runs: pd.DataFrame
    compared: tuple[str, ...] | None = None
    """The factors that are tested. None for a table of routes, whose `runs` are those shown."""
    within: list[str] = field(default_factory=list)
    """The factors that are held fixed in a comparison, such as the instance."""
    tests: Table | None = None
    ranks: Table | None = None
    prints_tests: bool = False
