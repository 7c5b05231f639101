"""Combinations of columns' values: their numbers, and their names for readers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

_SELF_NAMING = ("study", "setting", "algorithm", "instance")


def is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or value != value


def value_text(value: Any) -> str:
    if is_missing(value):
        return "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def setting_label(setting: Mapping[str, Any]) -> str:
    """`hsats, rand=0.1`. Parameters that the algorithm does not have are left out."""
    parts = [
        str(value) if name in _SELF_NAMING else f"{name}={value_text(value)}"
        for name, value in setting.items()
        if not is_missing(value)
    ]
    return ", ".join(parts) or "default"


def setting_labels(frame: pd.DataFrame) -> list[str]:
    rows: list[Any] = frame.to_dict("records") or [{}] * len(frame)
    return [setting_label(row) for row in rows]


def combination_numbers(columns: Iterable[Any], length: int) -> np.ndarray:
    """For each row, the number of its combination of values, counted in order of appearance."""
    numbers = np.zeros(length, np.int64)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        if len(values) > 1:
            numbers = pd.factorize(numbers * len(values) + codes)[0]
    return numbers


def first_rows(numbers: np.ndarray) -> np.ndarray:
    """Where each number first appears."""
    return np.unique(numbers, return_index=True)[1]


def combinations_of(frame: pd.DataFrame, names: Sequence[str]) -> tuple[pd.Series, pd.DataFrame]:
    """Each row's combination of these columns, and the distinct combinations."""
    numbers = combination_numbers((frame[name] for name in names), len(frame))
    distinct = frame[list(names)].iloc[first_rows(numbers)].reset_index(drop=True)
    return pd.Series(numbers, frame.index), distinct
