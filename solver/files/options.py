"""What a user may have to say about a file for it to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from solver.errors import InputError
from solver.files.sheets.jobs import Job
from solver.model.problem import SPEED

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class FileOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    speed: float | None = None
    matrix: Path | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.speed is not None:
            SPEED.check("speed", self.speed)
            if self.matrix is not None:
                raise InputError("speed and matrix both give the travel times. Pass only one.")

    def travel_times(self, jobs: list[Job]) -> "np.ndarray | None":
        """The matrix, if there is one, in the order of `jobs`, which has the depot first."""
        if self.matrix is None:
            return None
        from solver.files.matrices.matrix import read_matrix

        return read_matrix(self.matrix, jobs, self.decimal)
