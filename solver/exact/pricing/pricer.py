"""Prices one type of technician's routes, with labels from both ends (Righini and Salani, 2006)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.exact.columns import Columns
from solver.exact.cuts import Cuts
from solver.exact.graph import MOST_TIMED_STEPS, Graph
from solver.exact.limits import SECOND, Allowance
from solver.exact.pricing.bitsets import packed
from solver.exact.pricing.flat_network import Roads, both_ways
from solver.exact.pricing.labelling import NO_MATCH, Goal, new_joins, sweep, write_routes
from solver.exact.pricing.labels import BYTES_A_LABEL, Labels, Prices, new_labels
from solver.exact.pricing.networks import NO_ARC, Network
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

EXHAUSTIVE = 2**40
"""A breadth that drops no label."""
ROUTES_A_TYPE = 20
ROUNDING = 1e-12  # of the day's length
FORWARD, BACKWARD = 0, 1
FIRST_ROOM = 255  # odd, or all shelves would contend for the same lines of the processor's cache
EFFORT_A_CALL = SECOND // 40
CALLING = SECOND // 5000

BothWays = tuple[Roads, Roads]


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


class Priced(NamedTuple):
    columns: Columns
    """Some with a reduced cost below 0, the lowest first."""
    lowest: float
    """Their lowest reduced cost, or 0."""
    is_exact: bool
    """Whether no route's is lower."""


class Pricer:
    def __init__(
        self, graph: Graph, kind: int, network: Network, cuts: Cuts, sweeper: Sweeper
    ) -> None:
        self.kind, self.network, self._sweeper = kind, network, sweeper
        self._roads = self._likely_roads = both_ways(graph, network, cuts.by_site, cuts.by_arc)
        self._day = float(graph.closes[DEPOT])
        self._longest = 2 + (MOST_TIMED_STEPS + 2) * len(network.sites)

    def favour(self, arcs: Array) -> None:
        """From now on, `guess` drives only these."""
        own = self.network.part_of(arcs) & self.network.has_arc
        forwards, backwards = self._likely_roads = self._roads
        if own.sum() < self.network.has_arc.sum():
            forwards = forwards._replace(successors=packed(own))
            self._likely_roads = forwards, backwards._replace(successors=packed(own.T))

    def guess(self, prices: Prices, breadth: int) -> Priced:
        return self._price(self._likely_roads, prices, breadth, math.inf)

    def solve(self, prices: Prices, until: float) -> Priced:
        return self._price(self._roads, prices, EXHAUSTIVE, until)

    def narrowed(self, prices: Prices, limit: float, until: float) -> Network:
        """Only the arcs of routes with a reduced cost under `limit`, at the times that those drive.

        Each sweep keeps just the labels that the one before can complete for so little.
        """
        network, size = self.network, len(self.network.sites)

        def first_uses(direction: int, halfway: float) -> Array:
            uses = np.full((size, size), np.inf)
            goal = Goal(halfway, EXHAUSTIVE, new_joins(size, limit), True, uses)
            self._sweeper.run(direction, self._roads[direction], prices, goal, until)
            return uses - ROUNDING * self._day

        self._sweep_back_halfway(self._roads, prices, EXHAUSTIVE, until)
        first_uses(FORWARD, self._halfway)
        deadline = np.minimum(network.deadline, -first_uses(BACKWARD, -np.inf).T)
        earliest = np.maximum(network.earliest, first_uses(FORWARD, -np.inf))
        deadline[earliest == np.inf] = NO_ARC
        return replace(network, earliest=earliest, deadline=deadline)

    def _price(self, roads: BothWays, prices: Prices, breadth: int, until: float) -> Priced:
        joins = new_joins(len(self.network.sites), 0.0)
        self._sweep_back_halfway(roads, prices, breadth, until)
        goal = Goal(self._halfway, breadth, joins)
        self._sweeper.run(FORWARD, roads[FORWARD], prices, goal, until)
        forward, backward = (labels.state[0] for labels in self._sweeper.labels)
        self._balance(forward["settled"], backward["settled"])
        joins = joins[joins["match"] != NO_MATCH]
        joins = joins[joins["cost"].argsort(kind="stable")[:ROUTES_A_TYPE]]
        is_cut_short = forward["is_cut_short"] or backward["is_cut_short"]
        lowest = float(joins["cost"].min(initial=0))
        return Priced(self._routes(joins), lowest, roads is self._roads and not is_cut_short)

    @property
    def _halfway(self) -> float:
        return self._day * self._sweeper.halfway.get(self.kind, 0.5)

    def _balance(self, forward: int, backward: int) -> None:
        shift = 0.03 * (backward - forward) / (backward + forward)
        self._sweeper.halfway[self.kind] = min(0.9, max(0.1, self._halfway / self._day + shift))

    def _sweep_back_halfway(
        self, roads: BothWays, prices: Prices, breadth: int, until: float
    ) -> None:
        self._sweeper.forget(FORWARD)
        no_joins = new_joins(len(self.network.sites), -np.inf)
        goal = Goal(-self._halfway, breadth, no_joins)
        self._sweeper.run(BACKWARD, roads[BACKWARD], prices, goal, until)

    def _routes(self, joins: Array) -> Columns:
        forward, backward = (labels.settled for labels in self._sweeper.labels)
        stops = np.zeros((len(joins), self._longest), np.uint8)
        longest = write_routes(forward, backward, joins, stops)
        stops = self.network.sites.astype(np.uint8)[stops[:, : longest + 2]]
        return Columns(np.full(len(joins), self.kind), stops)
