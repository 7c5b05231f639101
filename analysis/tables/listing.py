"""Figures as text, and a frame as rows of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.statistics.comparisons import is_missing, show_value
from analysis.tables.table import Display


@dataclass(frozen=True)
class Measure:
    """A column of figures: its name in the tidy frame, its heading, and its format."""

    name: str
    heading: str
    format: str


TECHNICIANS = Measure("technicians", "Technicians", ".2f")
SECONDS = Measure("seconds", "Time (s)", ".2f")
FAILED = Measure("failed", "Failed", ".0f")


def figure(value: Any, format_spec: str) -> str:
    if is_missing(value):
        return "n/a"
    text = format(value, format_spec)
    return text.removeprefix("-") if not text.strip("-0.%") else text


def listing(frame: pd.DataFrame, labels: Sequence[str], measures: Sequence[Measure]) -> Display:
    """A frame as it is, row for row."""
    columns = [("", name) for name in labels] + [("", m.heading) for m in measures]
    rows = [
        [show_value(row[name]) for name in labels]
        + [figure(row[m.name], m.format) for m in measures]
        for row in frame.to_dict("records")
    ]
    return Display(columns, rows, len(labels))
