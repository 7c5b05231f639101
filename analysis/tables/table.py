"""A finished table: its figures as a tidy frame, and as text for readers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pandas as pd

from analysis.runs.labels import is_missing, show_value
from analysis.statistics.comparisons import Comparison
from analysis.statistics.design import Design


@dataclass(frozen=True)
class Display:
    """Cells as text. Each column has a heading, under that of its group, which may be empty."""

    columns: list[tuple[str, str]]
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
        return [(name, len(list(run))) for name, run in groupby(g for g, _ in self.columns)]

    @property
    def has_groups(self) -> bool:
        return any(group for group, _ in self.columns)

    def is_text(self, column: int) -> bool:
        return column < self.num_labels or self.columns[column][1] in ("Path", "Outcome", "Scope")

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
    panels: list[Display]
    on_screen: list[Display] | None = None
    """What the terminal and the report show, if that is not `panels`."""
    notes: list[str] = field(default_factory=list)
    slips: list[str] = field(default_factory=list)
    """Notes on the cells marked †."""

    @property
    def shown(self) -> list[Display]:
        return self.panels if self.on_screen is None else self.on_screen


@dataclass(frozen=True)
class Section:
    """A table with the runs and the tests behind it."""

    table: Table
    design: Design | None = None
    """None for a table of routes."""
    comparison: Comparison | None = None
    evidence: list[Table] = field(default_factory=list)
    """The effects, the tests and the ranks."""
    plans: list[int] = field(default_factory=list)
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
class Measure:
    """A column of figures: its name in the tidy frame, its heading, and its format."""

    name: str
    heading: str
    format: str
    missing: str = "n/a"


BEST = Measure("best", "Best", ".2f")
MEAN = Measure("mean", "Mean", ".2f")
SD = Measure("sd", "S.D.", ".2f")
CV = Measure("cv", "C.V.", ".2%")
TECHNICIANS = Measure("technicians", "Technicians", ".2f")
SECONDS = Measure("seconds", "Time (s)", ".2f")
FAILED = Measure("failed", "Failed", ".0f")
OVERSHOT = Measure("overshot", "Overshot", ".0f")
GAP = Measure("gap", "Gap (%)", ".2f")
HIT_RATE = Measure("hit_rate", "Hit", ".0%")


def time_to_target(summary: pd.DataFrame) -> Measure:
    """In iterations where the runs are of format 1, whose traces have no seconds."""
    if summary["seconds_to_target"].isna().any():
        return Measure("iterations_to_target", "Iter.", ".0f")
    return Measure("seconds_to_target", "ERT (s)", ".3f")


def marks(summary: pd.DataFrame) -> list[Measure]:
    """The columns that count failed and overshooting runs, where there are any."""
    return [measure for measure in (FAILED, OVERSHOT) if summary[measure.name].any()]


def figure(value: Any, measure: Measure) -> str:
    if is_missing(value):
        return measure.missing
    if value == math.inf:
        return "never"
    text = format(value, measure.format)
    return text.removeprefix("-") if not text.strip("-0.%") else text


def listing(frame: pd.DataFrame, labels: Sequence[str], measures: Sequence[Measure]) -> Display:
    """A frame as it is, row for row."""
    columns = [("", name) for name in labels] + [("", m.heading) for m in measures]
    texts = [[show_value(value) for value in frame[name].tolist()] for name in labels]
    texts += [[figure(value, m) for value in frame[m.name].tolist()] for m in measures]
    return Display(columns, list(map(list, zip(*texts, strict=True))), len(labels))


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
