"""The parts of a finished table, and the formatting of its values.

A `Table` holds its numbers as a tidy frame, for the CSV file, and as one or more `Panel`s of text,
for readers. A `Section` is a main table with all that goes with it in the report, where a `Fold`
keeps details out of the way. A `summary` is a frame of statistics with one row for each group of
runs.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from analysis.runs.labels import value_text
from analysis.statistics.comparisons import Comparison
from analysis.statistics.design import Design

FACTOR_FROM = 100.0
"""A rise of this many per cent or more is shown as a factor."""
_TEXT_HEADINGS = ("Path", "Outcome", "Holds for", "Finding")
"""The headings of the columns that hold words, although they are not labels."""


@dataclass(frozen=True)
class Panel:
    """A grid of text under one row of headings, ready to be written in any format."""

    headings: list[tuple[str, str]]
    """For each column, the heading of its group, which may be empty, and its own heading."""
    rows: list[list[str]]
    num_labels: int
    """How many columns, from the left, say what a row is. They repeat if the panel is split."""
    title: str = ""
    """A line above the panel, for a table that has several."""
    bold: frozenset[tuple[int, int]] = frozenset()
    """The row and column of each cell that is marked as the best."""
    ends_in_average: bool = False
    averages: frozenset[int] = frozenset()
    """Any further rows that hold averages."""

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The heading of each group of adjacent columns, and how many columns it spans."""
        return [(name, len(list(run))) for name, run in groupby(g for g, _ in self.headings)]

    @property
    def has_groups(self) -> bool:
        return any(group for group, _ in self.headings)

    def is_text(self, column: int) -> bool:
        """Return whether a column holds words, which are aligned left, and not numbers."""
        return column < self.num_labels or self.headings[column][1] in _TEXT_HEADINGS

    def is_average(self, row: int) -> bool:
        return row in self.averages or (self.ends_in_average and row == len(self.rows) - 1)

    def with_columns(self, headings: Collection[str]) -> "Panel":
        """Return the panel with only its labels and the columns that have one of these headings."""
        kept = [
            column
            for column, (_, heading) in enumerate(self.headings)
            if column < self.num_labels or heading in headings
        ]
        return replace(
            self,
            headings=[self.headings[column] for column in kept],
            rows=[[row[column] for column in kept] for row in self.rows],
            bold=frozenset((row, kept.index(at)) for row, at in self.bold if at in kept),
        )

    def renamed(self, names: Mapping[str, str]) -> "Panel":
        """Return the panel with these names in place of the headings and labels that have one."""
        headings = [(names.get(group, group), names.get(own, own)) for group, own in self.headings]
        rows = [
            [*(names.get(cell, cell) for cell in row[: self.num_labels]), *row[self.num_labels :]]
            for row in self.rows
        ]
        return replace(self, headings=headings, rows=rows)

    def cells(self, escape: Callable[[str], str], bold_format: str) -> list[list[str]]:
        """Return the rows as markup: each cell escaped, and the bold ones in `bold_format`."""
        rows = [list(map(escape, row)) for row in self.rows]
        for row, column in self.bold:
            rows[row][column] = bold_format.format(rows[row][column])
        return rows


@dataclass(frozen=True)
class Table:
    """A table with its caption and notes, independent of any output format."""

    stem: str
    """The name of its files without their suffix, such as `table5`."""
    caption: str
    tidy: pd.DataFrame
    """Its numbers at full precision, for the CSV file."""
    panels: list[Panel]
    notes: list[str] = field(default_factory=list)


class Plot(NamedTuple):
    """A finished plot, which is saved as `figures/{stem}.svg` and `figures/{stem}.pdf`."""

    stem: str
    caption: str
    svg: str
    pdf: bytes
    is_map: bool = False


@dataclass(frozen=True)
class Fold:
    """Details that report.html shows when a reader opens them, and that are never printed.

    Its tables and plots are saved as files too.
    """

    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    draw: Callable[[], list[Plot]] = list
    """Returns its plots. It is called only when the report's files are written."""


@dataclass(frozen=True)
class Section:
    """One part of a report: a main table, with the runs and the tests behind it."""

    table: Table
    design: Design | None = None
    """The runs, arranged for tests and plots. None if the table compares no settings directly."""
    comparison: Comparison | None = None
    evidence: list[Table] = field(default_factory=list)
    """The tables of the parameters' effects, the mean ranks and the paired tests."""
    mapped_runs: list[int] = field(default_factory=list)
    """The rows in runs.parquet of the runs whose routes are drawn as maps."""
    answer: list[str] | None = None
    """Paragraphs that replace the usual statement of which setting won."""
    plot_kinds: tuple[str, ...] | None = None
    """The kinds of chart to draw, or None for all."""
    brief: Table | None = None
    """A short form of the main table, with only the columns and notes that a reader needs first.

    The terminal shows it instead, and report.html folds the main table away under it. It is not
    saved as a file.
    """
    folds: list[Fold] = field(default_factory=list)

    @property
    def first_table(self) -> Table:
        """The table that a reader sees first."""
        return self.brief or self.table

    @property
    def tables(self) -> list[Table]:
        """The main table, followed by the tables of evidence and those in folds."""
        return [self.table, *self.evidence, *(each for fold in self.folds for each in fold.tables)]


@dataclass(frozen=True)
class Column:
    """How one column of a frame is shown in a panel."""

    name: str
    """Its name in the frame."""
    heading: str
    format: str
    """A format specification, such as `.2f`."""
    missing: str = "n/a"
    """The text for a missing value."""


BEST = Column("best", "Best", ".2f")
MEAN = Column("mean", "Mean", ".2f")
SD = Column("sd", "S.D.", ".2f")
CV = Column("cv", "C.V.", ".2%")
TECHNICIANS = Column("technicians", "Technicians", ".2f")
SECONDS = Column("seconds", "Time (s)", ".2f")
FAILED = Column("failed", "Failed", ".0f")
OVERSHOT = Column("overshot", "Overshot", ".0f")
UNMEASURED = Column("unmeasured", "No value", ".0f")
FINDING = Column("finding", "Finding", "", missing="")
HIT_RATE = Column("hit_rate", "On target", ".0%")


def target_time_column(summary: pd.DataFrame) -> Column:
    """Return the column for the expected running time (ERT) to the target cost.

    It is in seconds, or in iterations for runs of format 1, whose traces have no seconds.
    """
    if summary["seconds_to_target"].isna().any():
        return Column("iterations_to_target", "Iterations to target", ".0f")
    return Column("seconds_to_target", "Time to target (s)", ".3f")


def failure_columns(summary: pd.DataFrame) -> list[Column]:
    """Return the columns that count failed, unmeasured and late runs, where there are any."""
    counts = [column for column in (FAILED, UNMEASURED, OVERSHOT) if column.name in summary]
    return [column for column in counts if summary[column.name].any()]


def format_value(value: Any, column: Column) -> str:
    """Return a cell's text. An infinite time is "never", and a rounded zero has no minus sign."""
    if pd.isna(value):
        return column.missing
    if value == math.inf:
        return "never"
    text = format(value, column.format)
    return text.removeprefix("-") if not text.strip("-0.%") else text


def frame_panel(frame: pd.DataFrame, labels: Sequence[str], columns: Sequence[Column]) -> Panel:
    """Return a frame as a panel, with its `labels` columns first and then the `columns`."""
    headings = [("", name) for name in labels] + [("", c.heading) for c in columns]
    texts = [[value_text(value) for value in frame[name].tolist()] for name in labels]
    texts += [[format_value(value, c) for value in frame[c.name].tolist()] for c in columns]
    return Panel(headings, list(map(list, zip(*texts, strict=True))), len(labels))


def factor_text(percent: float) -> str:
    """Return a change in per cent as a factor, such as "2.50" for 150 or "2,069" for 206,800."""
    factor = max(0.0, 1 + percent / 100)
    return f"{factor:,.{2 if factor < 10 else 1 if factor < 100 else 0}f}"


def count_text(count: float, noun: str) -> str:
    """Return a count with its noun, such as "1 run" or "2,000 runs"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
