"""Numbers the combinations of values in some columns, and gives them labels and names.

A label identifies a setting, in the code and in the CSV files. A name is what a reader is shown.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Names:
    """The names under which a study's algorithms, settings, parameters and instances are shown."""

    texts: Mapping[str, Mapping[str, str]]
    """For some columns, the text that is shown in place of each of some values."""
    only_algorithm: str | None = None
    """The study's algorithm, if it has just one. Its parameters then need no prefix."""

    def value(self, column: str, value: Any) -> str:
        """Return the name of one value of a column."""
        text = value_text(value)
        return self.texts.get(column, {}).get(text, text)

    def column(self, column: str, algorithm: str | None = None) -> str:
        """Return a column's name, without the prefix of the only algorithm or of the given one."""
        owner = algorithm or self.only_algorithm
        return column.removeprefix(f"{owner}.") if owner else column

    def setting(self, setting: Mapping[str, Any]) -> str:
        """Return a setting's name, such as `anneal (penalty=2)` or `rand=0.1, t0=10`."""
        known = {column: value for column, value in setting.items() if pd.notna(value)}
        own = " with ".join(self.value(c, known[c]) for c in known if c in _SELF_NAMING)
        parameters = ", ".join(
            f"{self.column(column, known.get('algorithm'))}={value_text(value)}"
            for column, value in known.items()
            if column not in _SELF_NAMING
        )
        return f"{own} ({parameters})" if own and parameters else own or parameters or "default"

    def settings(self, frame: pd.DataFrame) -> list[str]:
        """Return the name of each row of a frame of settings, even if it has no columns."""
        rows: list[Any] = frame.to_dict("records") or [{}] * len(frame)
        return [self.setting(row) for row in rows]

    def frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return a frame with names in place of those values that have one."""
        columns = [column for column, texts in self.texts.items() if texts and column in frame]
        return frame.assign(**{c: [self.value(c, value) for value in frame[c]] for c in columns})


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
