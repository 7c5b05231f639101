"""Numbers the combinations of values in some columns, and turns them into labels for readers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

_SELF_NAMING = ("study", "setting", "algorithm", "instance")
"""The columns whose values are labels by themselves, and need no `name=` before them."""


def value_text(value: Any) -> str:
    """Return a setting's value as text, with a whole float shown as an integer."""
    if pd.isna(value):
        return "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def setting_label(setting: Mapping[str, Any]) -> str:
    """Return a setting's label, such as `hsats, rand=0.1`.

    Missing values, which are parameters that the algorithm does not have, are left out.
    """
    parts = [
        str(value) if name in _SELF_NAMING else f"{name}={value_text(value)}"
        for name, value in setting.items()
        if pd.notna(value)
    ]
    return ", ".join(parts) or "default"


def setting_labels(frame: pd.DataFrame) -> list[str]:
    """Return the label of each row of a frame of settings, even if it has no columns."""
    rows: list[Any] = frame.to_dict("records") or [{}] * len(frame)
    return [setting_label(row) for row in rows]


def combination_numbers(columns: Iterable[Any], length: int) -> np.ndarray:
    """Return for each row the number of its combination of values in these columns.

    The combinations are numbered from 0 in order of appearance. `length` is the number of rows.
    """
    numbers = np.zeros(length, np.int64)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        if len(values) > 1:
            numbers = pd.factorize(numbers * len(values) + codes)[0]
    return numbers


def first_rows(numbers: np.ndarray) -> np.ndarray:
    """Return the row at which each distinct number first appears, from the lowest number up."""
    return np.unique(numbers, return_index=True)[1]


def combinations_of(frame: pd.DataFrame, names: Sequence[str]) -> tuple[pd.Series, pd.DataFrame]:
    """Number the combinations of values in the named columns, in order of appearance.

    Return each row's number, and a frame with one row for each combination.
    """
    numbers = combination_numbers((frame[name] for name in names), len(frame))
    distinct = frame[list(names)].iloc[first_rows(numbers)].reset_index(drop=True)
    return pd.Series(numbers, frame.index), distinct
