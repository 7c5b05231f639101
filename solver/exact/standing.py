"""How far the best plan and the bound are apart, for the trace and for the terminal."""

import logging
import math

from solver.exact.incumbent import Incumbent
from solver.exact.scales import Magnifier
from solver.model.progress import Stop, gap_text

log = logging.getLogger(__name__)


class Standing:
    """In the problem's own money."""

    def __init__(self, incumbent: Incumbent, magnifier: Magnifier, stop: Stop) -> None:
        self._incumbent, self._magnifier, self._stop = incumbent, magnifier, stop
        self.bound = 0.0
        self._next_report = 1.0  # in seconds; they grow rarer as the run goes on

    def raise_bound(self, bound: float) -> None:
        """To one in the graph's costs."""
        cost, is_proof = self._incumbent.true_cost, bound >= self._incumbent.cutoff
        proven = cost if is_proof else self._magnifier.true_bound(float(bound))
        self.bound = min(cost, max(self.bound, proven))

    def report(self) -> None:
        seconds, cost = self._stop.elapsed(), self._incumbent.true_cost
        if seconds >= self._next_report and cost < math.inf:
            self._next_report = max(seconds + 1, 1.2 * seconds)
            gap = gap_text(cost, self.bound)
            log.info(f"{seconds:4.0f} s: plan {cost:,.2f}, bound {self.bound:,.2f}, so {gap}")
