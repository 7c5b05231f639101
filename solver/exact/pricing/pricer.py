"""Prices one type of technician's routes, with labels from both ends (Righini and Salani, 2006)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.exact.columns import Columns
from solver.exact.cuts import CutSet
from solver.exact.graph import MAX_TIMED_VISITS, Graph
from solver.exact.limits import ONE_SECOND, RunLimits
from solver.exact.pricing.bitsets import to_bitsets
from solver.exact.pricing.flat_network import FlatNetwork, flatten
from solver.exact.pricing.labelling import NO_MATCH, PassSpec, label_pass, new_joins, write_routes
from solver.exact.pricing.labels import BYTES_PER_LABEL, Prices, new_labels
from solver.exact.pricing.networks import NO_ARC, Network
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

NO_BEAM_LIMIT = 2**40
"""A breadth that drops no label."""
ROUTES_PER_TYPE = 20
TIME_TOLERANCE = 1e-12  # of the day's length
FORWARD, BACKWARD = 0, 1
# The labels that a bucket holds at first. The number is odd, or all buckets would contend for the
# same lines of the processor's cache.
INITIAL_CAPACITY = 255
EFFORT_PER_CALL = ONE_SECOND // 40
CALL_EFFORT = ONE_SECOND // 5000

FlatPair = tuple[FlatNetwork, FlatNetwork]


class PricingTooHardError(Exception):
    """The labels took more effort than they were worth."""


class Labeller:
    def __init__(self, num_sites: int, limits: RunLimits) -> None:
        self._num_sites, self._limits = num_sites, limits
        self.labels = [new_labels(num_sites, INITIAL_CAPACITY) for _ in (FORWARD, BACKWARD)]
        self.halfway: dict[int, float] = {}
        """By type: the share of the day at which the two directions were last in balance."""

    def clear(self, direction: int) -> None:
        self.labels[direction].bucket_sizes[:] = 0
        self.labels[direction].state[:] = 0

    def run(
        self, direction: int, flat: FlatNetwork, prices: Prices, spec: PassSpec, until: float
    ) -> None:
        """`until` is the whole proof's effort at which to give up."""
        if direction == BACKWARD:
            prices = prices._replace(arc_costs=np.ascontiguousarray(prices.arc_costs.T))
        self.clear(direction)
        opposite, has_ended = self.labels[1 - direction], False
        while not has_ended:
            labels = self.labels[direction]
            labels.state["effort"] = opposite.state["effort"] = 0
            has_ended = label_pass(flat, prices, labels, opposite, spec, EFFORT_PER_CALL)
            effort = labels.state["effort"][0] + opposite.state["effort"][0]
            self._limits.add_effort(CALL_EFFORT + effort)
            if self._limits.effort > until:
                raise PricingTooHardError
            if labels.state["is_full"][0]:
                capacity = 2 * labels.buckets.shape[1] + 1
                self._limits.check_memory(self._num_sites * capacity * BYTES_PER_LABEL)
                self.labels[direction], has_ended = new_labels(self._num_sites, capacity), False


class PricingResult(NamedTuple):
    columns: Columns
    """Some with a reduced cost below 0, the lowest first."""
    min_cost: float
    """Their lowest reduced cost, or 0."""
    is_exact: bool
    """Whether no route's is lower."""


class Pricer:
    def __init__(
        self, graph: Graph, type_id: int, network: Network, cuts: CutSet, labeller: Labeller
    ) -> None:
        self.type_id, self.network, self._labeller = type_id, network, labeller
        self._full = self._sparse = flatten(graph, network, cuts)
        self._horizon = float(graph.closes[DEPOT])
        self._max_stops = 2 + (MAX_TIMED_VISITS + 2) * len(network.sites)

    def set_heuristic_arcs(self, arcs: Array) -> None:
        """From now on, `guess` drives only these."""
        own = self.network.submatrix(arcs) & self.network.has_arc
        forwards, backwards = self._sparse = self._full
        if own.sum() < self.network.has_arc.sum():
            forwards = forwards._replace(successors=to_bitsets(own))
            self._sparse = forwards, backwards._replace(successors=to_bitsets(own.T))

    def price_heuristically(self, prices: Prices, beam_width: int) -> PricingResult:
        return self._run(self._sparse, prices, beam_width, math.inf)

    def price_exactly(self, prices: Prices, until: float) -> PricingResult:
        return self._run(self._full, prices, NO_BEAM_LIMIT, until)

    def eliminate_arcs(self, prices: Prices, threshold: float, until: float) -> Network:
        """Only the arcs of routes with a reduced cost under `limit`, at the times that those drive.

        Each sweep keeps just the labels that the one before can complete for so little.
        """
        network, size = self.network, len(self.network.sites)

        def first_uses(direction: int, halfway: float) -> Array:
            uses = np.full((size, size), np.inf)
            spec = PassSpec(halfway, NO_BEAM_LIMIT, new_joins(size, threshold), True, uses)
            self._labeller.run(direction, self._full[direction], prices, spec, until)
            return uses - TIME_TOLERANCE * self._horizon

        self._backward_half(self._full, prices, NO_BEAM_LIMIT, until)
        first_uses(FORWARD, self._halfway)
        deadline = np.minimum(network.deadline, -first_uses(BACKWARD, -np.inf).T)
        earliest = np.maximum(network.earliest, first_uses(FORWARD, -np.inf))
        deadline[earliest == np.inf] = NO_ARC
        return replace(network, earliest=earliest, deadline=deadline)

    def _run(self, flat: FlatPair, prices: Prices, beam_width: int, until: float) -> PricingResult:
        joins = new_joins(len(self.network.sites), 0.0)
        self._backward_half(flat, prices, beam_width, until)
        spec = PassSpec(self._halfway, beam_width, joins)
        self._labeller.run(FORWARD, flat[FORWARD], prices, spec, until)
        forward, backward = (labels.state[0] for labels in self._labeller.labels)
        self._balance_halfway(forward["settled"], backward["settled"])
        joins = joins[joins["match"] != NO_MATCH]
        joins = joins[joins["cost"].argsort(kind="stable")[:ROUTES_PER_TYPE]]
        is_truncated = forward["is_truncated"] or backward["is_truncated"]
        min_cost = float(joins["cost"].min(initial=0))
        return PricingResult(self._routes(joins), min_cost, flat is self._full and not is_truncated)

    @property
    def _halfway(self) -> float:
        return self._horizon * self._labeller.halfway.get(self.type_id, 0.5)

    def _balance_halfway(self, forward: int, backward: int) -> None:
        shift = 0.03 * (backward - forward) / (backward + forward)
        share = self._halfway / self._horizon + shift
        self._labeller.halfway[self.type_id] = min(0.9, max(0.1, share))

    def _backward_half(self, flat: FlatPair, prices: Prices, beam_width: int, until: float) -> None:
        self._labeller.clear(FORWARD)
        no_joins = new_joins(len(self.network.sites), -np.inf)
        spec = PassSpec(-self._halfway, beam_width, no_joins)
        self._labeller.run(BACKWARD, flat[BACKWARD], prices, spec, until)

    def _routes(self, joins: Array) -> Columns:
        forward, backward = (labels.settled for labels in self._labeller.labels)
        stops = np.zeros((len(joins), self._max_stops), np.uint8)
        longest = write_routes(forward, backward, joins, stops)
        stops = self.network.sites.astype(np.uint8)[stops[:, : longest + 2]]
        return Columns(np.full(len(joins), self.type_id), stops)
