"""`Objective`, which says what a study compares, in which direction, and on what scale.

A reference is the value that a run's is measured against: the best known, or the best in the study.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

DECIMALS = 6
"""Values are rounded to this many decimals before they are compared."""
TOLERANCE = 1e-6
"""Values closer than this are equal, as they may be one sum added up in two orders."""
MEASURE_PREFIX = "measure."
"""The start of the name of each column that holds a measure of the user's own."""
_RESERVED_NAMES = {
    *("cost", "value", "seconds", "time (s)", "iterations"),
    *("runs", "best", "mean", "gap", "hit", "failed"),
}
"""Words with a meaning of their own in a report. A measure of such a name keeps its prefix."""


@dataclass(frozen=True)
class Objective:
    """A numeric column of the runs, and how its values are to be judged."""

    column: str = "cost"
    maximise: bool = False
    reference_kind: str = "study"
    """Where its references come from, as the study's note on references names it."""
    is_relative: bool = True
    """Whether gaps and differences are in per cent. If not, they are plain differences."""
    unit: float = 1.0
    """A power of ten, at most 1, of the size of a typical value. Rounding is relative to it."""

    def fitted_to(self, values: np.ndarray, references: np.ndarray, kind: str) -> "Objective":
        """Return the objective with the scale that suits these values and references of a `kind`.

        A percentage of zero does not exist, and one of a negative value misleads, so a single such
        value rules percentages out.
        """
        is_relative = not ((values <= 0).any() or (references <= 0).any())
        return replace(self, reference_kind=kind, is_relative=is_relative, unit=unit_of(values))

    @property
    def is_cost(self) -> bool:
        return self.column == "cost"

    @property
    def minimises_cost(self) -> bool:
        """Whether words such as "costs more" fit it."""
        return self.is_cost and not self.maximise

    @property
    def sign(self) -> int:
        """The factor that makes a better value a lower one."""
        return -1 if self.maximise else 1

    @property
    def tolerance(self) -> float:
        return TOLERANCE * self.unit

    @property
    def reference_column(self) -> str:
        """The column of the runs that holds each one's reference."""
        return "reference" if self.is_cost else "compared_reference"

    def margin(self, percent: float) -> float:
        """Return the difference below which none matters, which is 0 without percentages."""
        return percent if self.is_relative else 0.0

    def targets(self, references: np.ndarray, percent: float) -> np.ndarray:
        """Return the worst values that are within a margin of `percent` of these references."""
        factor = 1 + self.sign * self.margin(percent) / 100
        return references * factor + self.sign * self.tolerance

    def gaps(self, values: ArrayLike, references: ArrayLike) -> np.ndarray:
        """Return how much worse values are than their references, in per cent if that is apt."""
        values, references = np.asarray(values), np.asarray(references)
        excess = ((values - references) * (self.sign / self.unit)).round(DECIMALS) * self.unit + 0.0
        return np.asarray(100 * excess / references if self.is_relative else excess)

    @property
    def phrase(self) -> str:
        """Its name in a sentence."""
        return "value" if self.is_cost and self.maximise else column_phrase(self.column)

    @property
    def percent_sign(self) -> str:
        """What follows a gap or a difference in a sentence."""
        return "%" if self.is_relative else ""

    def with_percent_sign(self, label: str) -> str:
        """Return the label of a column or an axis of gaps or differences."""
        return f"{label} (%)" if self.is_relative else label

    @property
    def value_format(self) -> str:
        return number_format(self.unit)

    @property
    def difference_format(self) -> str:
        """The format of a gap or a difference."""
        return ".2f" if self.is_relative else self.value_format


MINIMUM_COST = Objective()


def column_phrase(column: str) -> str:
    """Return a column's name in a sentence, which for a measure is the name that the user gave."""
    name = column.removeprefix(MEASURE_PREFIX)
    return column if name.casefold() in _RESERVED_NAMES else name


def column_heading(column: str) -> str:
    """Return a column's name as a heading. That of a measure is spelled as the user gave it."""
    return column_phrase(column) if column.startswith(MEASURE_PREFIX) else column.capitalize()


def unit_of(values: np.ndarray | pd.Series) -> float:
    """Return the power of ten just below the median size of the values but 0, and at most 1."""
    sizes = np.abs(np.asarray(values, float))
    sizes = sizes[sizes > 0]
    median = float(np.median(sizes)) if len(sizes) else 1.0
    return 10.0 ** math.floor(math.log10(min(max(median, 1e-100), 1.0)))


def number_format(unit: float) -> str:
    """Return a format that shows at least three digits of a number of the size of `unit`."""
    return f".{2 - round(math.log10(unit))}f" if unit >= 1e-4 else ".2e"
