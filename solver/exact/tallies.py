"""Things that every plan has a whole number of, and limits on them. Branching sets the limits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from solver.exact.columns import Columns
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array


@dataclass(frozen=True)
class Tally:
    """How often some arcs are driven, with a weight for each type of driver."""

    weights: Array
    arcs: Array

    @cached_property
    def counts_routes(self) -> bool:
        return bool(self.arcs[DEPOT, 1:].all())

    def coefficients(self, columns: Columns) -> Array:
        return self.weights[columns.kinds] * columns.along(self.arcs)


class Limit(NamedTuple):
    tally: Tally
    least: float = -math.inf
    most: float = math.inf
