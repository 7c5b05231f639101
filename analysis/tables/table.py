"""A finished table: its figures as a tidy frame, and as text for readers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pandas as pd

from analysis.runs.labels import is_missing, value_text
from analysis.statistics.comparisons import Comparison
from analysis.statistics.design import Design


@dataclass(frozen=True)
class Panel:
    """Cells as text. Each column has a heading, under that of its group, which may be empty."""

    headings: list[tuple[str, str]]
    rows: list[list[str]]
    num_labels: int
    """How many columns, from the left, say what a row is. They are repeated if it is split."""
    title: str = ""
    """For a panel under the first."""
    bold: frozenset[tuple[int, int]] = frozenset()
    """Rows and columns."""
    ends_in_average: bool = False

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each group's heading, and how many columns it spans."""
        return [(name, len(list(run))) for name, run in groupby(g for g, _ in self.headings)]

    @property
    def has_groups(self) -> bool:
        return any(group for group, _ in self.headings)

    def is_text(self, column: int) -> bool:
        return column < self.num_labels or self.headings[column][1] in ("Path", "Outcome", "Scope")

    def is_average(self, row: int) -> bool:
        return self.ends_in_average and row == len(self.rows) - 1

    def cells(self, escape: Callable[[str], str], bold_format: str) -> list[list[str]]:
        """The rows in some markup."""
        rows = [list(map(escape, row)) for row in self.rows]
        for row, column in self.bold:
            rows[row][column] = bold_format.format(rows[row][column])
        return rows


@dataclass(frozen=True)
class Table:
    stem: str
    """Its files' name, such as `table5`."""
    caption: str
    tidy: pd.DataFrame
    panels: list[Panel]
    screen_panels: list[Panel] | None = None
    """What the terminal and the report show, if that is not `panels`."""
    notes: list[str] = field(default_factory=list)
    paper_notes: list[str] = field(default_factory=list)
    """Notes on the cells marked †."""

    @property
    def shown(self) -> list[Panel]:
        return self.panels if self.screen_panels is None else self.screen_panels


@dataclass(frozen=True)
class Section:
    """A table with the runs and the tests behind it."""

    table: Table
    design: Design | None = None
    """None for a table of routes."""
    comparison: Comparison | None = None
    evidence: list[Table] = field(default_factory=list)
    """The effects, the tests and the ranks."""
    mapped_runs: list[int] = field(default_factory=list)
    """The runs whose routes are drawn."""
    prints_evidence: bool = False
    answer: list[str] | None = None
    """In place of the usual one."""
    plot_kinds: tuple[str, ...] | None = None
    """If not all are wanted."""

    @property
    def tables(self) -> list[Table]:
        return [self.table, *self.evidence]


@dataclass(frozen=True)
class Column:
    """A column of figures: its name in the tidy frame, its heading, and its format."""

    name: str
    heading: str
    format: str
    missing: str = "n/a"


BEST = Column("best", "Best", ".2f")
MEAN = Column("mean", "Mean", ".2f")
SD = Column("sd", "S.D.", ".2f")
CV = Column("cv", "C.V.", ".2%")
TECHNICIANS = Column("technicians", "Technicians", ".2f")
SECONDS = Column("seconds", "Time (s)", ".2f")
FAILED = Column("failed", "Failed", ".0f")
OVERSHOT = Column("overshot", "Overshot", ".0f")
GAP = Column("gap", "Gap (%)", ".2f")
HIT_RATE = Column("hit_rate", "Hit", ".0%")


def target_time_column(summary: pd.DataFrame) -> Column:
    """In iterations where the runs are of format 1, whose traces have no seconds."""
    if summary["seconds_to_target"].isna().any():
        return Column("iterations_to_target", "Iter.", ".0f")
    return Column("seconds_to_target", "ERT (s)", ".3f")


def failure_columns(summary: pd.DataFrame) -> list[Column]:
    """The columns that count failed and overshooting runs, where there are any."""
    return [column for column in (FAILED, OVERSHOT) if summary[column.name].any()]


def format_value(value: Any, column: Column) -> str:
    if is_missing(value):
        return column.missing
    if value == math.inf:
        return "never"
    text = format(value, column.format)
    return text.removeprefix("-") if not text.strip("-0.%") else text


def frame_panel(frame: pd.DataFrame, labels: Sequence[str], columns: Sequence[Column]) -> Panel:
    """A frame as it is, row for row."""
    headings = [("", name) for name in labels] + [("", c.heading) for c in columns]
    texts = [[value_text(value) for value in frame[name].tolist()] for name in labels]
    texts += [[format_value(value, c) for value in frame[c.name].tolist()] for c in columns]
    return Panel(headings, list(map(list, zip(*texts, strict=True))), len(labels))


def count_text(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
