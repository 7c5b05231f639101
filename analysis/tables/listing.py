"""Figures as text, and a frame as rows of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.runs.labels import is_missing, show_value
from analysis.tables.table import Display


@dataclass(frozen=True)
class Measure:
    """A column of figures: its name in the tidy frame, its heading, and its format."""

    name: str
    heading: str
    format: str
    missing: str = "n/a"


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
