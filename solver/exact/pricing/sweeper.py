"""Runs the sweeps, a moment at a time, and gives their labels more room as they need it."""

import numpy as np

from solver.exact.allowance import SECOND, Allowance
from solver.exact.pricing.labels import BYTES_A_LABEL, Labels, Prices, new_labels
from solver.exact.pricing.roads import Roads
from solver.exact.pricing.sweep import Goal, sweep

FORWARD, BACKWARD = 0, 1
FIRST_ROOM = 255  # odd, or all shelves would contend for the same lines of the processor's cache
EFFORT_A_CALL = SECOND // 40
CALLING = SECOND // 5000


class TooHardError(Exception):
    """The labels took more effort than they were worth."""


class Sweeper:
    def __init__(self, num_sites: int, allowance: Allowance) -> None:
        self._num_sites, self._allowance = num_sites, allowance
        self.labels = [new_labels(num_sites, FIRST_ROOM) for _ in (FORWARD, BACKWARD)]
        self.halfway: dict[int, float] = {}
        """By type: the share of the day at which the two directions were last in balance."""

    def forget(self, direction: int) -> None:
        self.labels[direction].shelved[:] = 0
        self.labels[direction].state[:] = 0

    def run(self, direction: int, roads: Roads, prices: Prices, goal: Goal, until: float) -> None:
        """`until` is the whole proof's effort at which to give up."""
        if direction == BACKWARD:
            prices = prices._replace(arcs=np.ascontiguousarray(prices.arcs.T))
        while True:
            self.forget(direction)
            labels, opposite = self.labels[direction], self.labels[1 - direction]
            self._sweep(roads, prices, labels, opposite, goal, until)
            if not labels.state["is_full"][0]:
                return
            room = 2 * labels.shelves.shape[1] + 1
            self._allowance.reserve(self._num_sites * room * BYTES_A_LABEL)
            self.labels[direction] = new_labels(self._num_sites, room)

    def _sweep(
        self, roads: Roads, prices: Prices, own: Labels, opposite: Labels, goal: Goal, until: float
    ) -> None:
        has_ended = False
        while not has_ended:
            own.state["effort"] = opposite.state["effort"] = 0
            has_ended = sweep(roads, prices, own, opposite, goal, EFFORT_A_CALL)
            self._allowance.spend(CALLING + own.state["effort"][0] + opposite.state["effort"][0])
            if self._allowance.effort > until:
                raise TooHardError
