"""Prices one technician type's routes by bidirectional labelling (Righini and Salani, 2006).

A backward pass builds paths from the end of the day back to a halfway time. A forward pass builds
paths up to that time, and joins them to the backward ones. `Pricer` decides which passes to make,
and `Labeller` runs them.

To price is to seek routes of negative reduced cost, and a technician type is one set of skills. A
label stands for one path, and a site's labels are in its bucket. A heuristic pass drops a label if
its site has `beam_width` labels that cost no more. The horizon is the length of the day.

Effort is a count of work that does not depend on the clock. An argument named `until` is the run's
total effort at which to give up and raise `PricingTooHardError`.
"""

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
"""A beam width so large that no label is dropped, which makes a pass exact."""
# One pricing returns at most this many routes.
ROUTES_PER_TYPE = 20
# Arc elimination widens the times that it keeps by this share of the horizon, against rounding.
TIME_TOLERANCE = 1e-12
FORWARD, BACKWARD = 0, 1
# The labels that a bucket holds at first. The number is odd, or all buckets would contend for the
# same lines of the processor's cache.
INITIAL_CAPACITY = 255
# Each call of the labelling kernel itself counts as this much effort.
CALL_EFFORT = ONE_SECOND // 5000

FlatPair = tuple[FlatNetwork, FlatNetwork]
"""A network's arrays in the forward and the backward direction."""


class PricingTooHardError(Exception):
    """Labelling has used up the effort that it was allowed."""


class Labeller:
    """Runs the labelling passes of a whole search, and owns the label storage that they share."""

    def __init__(self, num_sites: int, limits: RunLimits) -> None:
        self._num_sites, self._limits = num_sites, limits
        self.labels = [new_labels(num_sites, INITIAL_CAPACITY) for _ in (FORWARD, BACKWARD)]
        self.halfway: dict[int, float] = {}
        """Each type's halfway time, as a share of the horizon, kept from node to node."""

    def clear(self, direction: int) -> None:
        """Discard the labels of one direction."""
        self.labels[direction].bucket_sizes[:] = 0
        self.labels[direction].state[:] = 0

    def run(
        self, direction: int, flat: FlatNetwork, prices: Prices, spec: PassSpec, until: float
    ) -> None:
        """Make one pass in one direction, which leaves its labels in `labels[direction]`.

        A pass that runs out of room starts again with twice as much.
        """
        if direction == BACKWARD:
            prices = prices._replace(arc_costs=np.ascontiguousarray(prices.arc_costs.T))
        self.clear(direction)
        opposite, has_ended = self.labels[1 - direction], False
        while not has_ended:
            labels = self.labels[direction]
            labels.state["effort"] = opposite.state["effort"] = 0
            has_ended = label_pass(flat, prices, labels, opposite, spec)
            effort = labels.state["effort"][0] + opposite.state["effort"][0]
            self._limits.add_effort(CALL_EFFORT + effort)
            if self._limits.effort > until:
                raise PricingTooHardError
            if labels.state["is_full"][0]:
                capacity = 2 * labels.buckets.shape[1] + 1
                self._limits.check_memory(self._num_sites * capacity * BYTES_PER_LABEL)
                self.labels[direction], has_ended = new_labels(self._num_sites, capacity), False


class PricingResult(NamedTuple):
    """The routes that one pricing has found for one technician type."""

    columns: Columns
    """Some routes with a negative reduced cost, the lowest first."""
    min_cost: float
    """The lowest reduced cost among them, or 0 if there are none."""
    is_exact: bool
    """Whether it is certain that no route has a lower reduced cost."""


class Pricer:
    """Solves the pricing problem of one technician type at one node of the search tree."""

    def __init__(
        self, graph: Graph, type_id: int, network: Network, cuts: CutSet, labeller: Labeller
    ) -> None:
        self.type_id, self.network, self._labeller = type_id, network, labeller
        # Exact pricing uses the full network, and heuristic pricing the sparse one.
        self._full = self._sparse = flatten(graph, network, cuts)
        self._horizon = float(graph.closes[DEPOT])
        # No route has more stops than this, however much it cycles.
        self._max_stops = 2 + (MAX_TIMED_VISITS + 2) * len(network.sites)

    def set_heuristic_arcs(self, arcs: Array) -> None:
        """Restrict heuristic pricing to the arcs that a mask over all sites marks."""
        own = self.network.submatrix(arcs) & self.network.has_arc
        forwards, backwards = self._sparse = self._full
        if own.sum() < self.network.has_arc.sum():
            forwards = forwards._replace(successors=to_bitsets(own))
            self._sparse = forwards, backwards._replace(successors=to_bitsets(own.T))

    def price_heuristically(self, prices: Prices, beam_width: int) -> PricingResult:
        """Look for improving routes on the heuristic arcs, with a beam of labels at each site."""
        return self._run(self._sparse, prices, beam_width, math.inf)

    def price_exactly(self, prices: Prices, until: float) -> PricingResult:
        """Find the route with the lowest reduced cost, and some others, if any is negative."""
        return self._run(self._full, prices, NO_BEAM_LIMIT, until)

    def eliminate_arcs(self, prices: Prices, threshold: float, until: float) -> Network:
        """Return the network cut down to what routes with a reduced cost below `threshold` use.

        An arc that no such route uses is removed, and the others are limited to the times at which
        one does. It takes four passes in alternating directions. Each pass after the first uses the
        labels of the one before to see which of its own can still be completed cheaply enough, and
        drops the rest.
        """
        network, size = self.network, len(self.network.sites)

        def first_uses(direction: int, halfway: float) -> Array:
            """Make a pass, and return the earliest time at which a cheap route ends each arc."""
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
        """Make a backward and a forward pass, and return the best routes that they join.

        This also moves the halfway time for the type's next pricing.
        """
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
        """The time at which the forward and the backward labels meet."""
        return self._horizon * self._labeller.halfway.get(self.type_id, 0.5)

    def _balance_halfway(self, forward: int, backward: int) -> None:
        """Move the halfway time so that the direction that kept more labels gets less to do.

        It moves by at most 3% of the horizon at a time, and stays between 10% and 90% of it.
        """
        shift = 0.03 * (backward - forward) / (backward + forward)
        share = self._halfway / self._horizon + shift
        self._labeller.halfway[self.type_id] = min(0.9, max(0.1, share))

    def _backward_half(self, flat: FlatPair, prices: Prices, beam_width: int, until: float) -> None:
        """Build the backward labels from the end of the day to the halfway time, joining none."""
        self._labeller.clear(FORWARD)
        no_joins = new_joins(len(self.network.sites), -np.inf)
        spec = PassSpec(-self._halfway, beam_width, no_joins)
        self._labeller.run(BACKWARD, flat[BACKWARD], prices, spec, until)

    def _routes(self, joins: Array) -> Columns:
        """Return the routes of some joins as columns, in the problem's site numbers."""
        forward, backward = (labels.settled for labels in self._labeller.labels)
        stops = np.zeros((len(joins), self._max_stops), np.uint8)
        longest = write_routes(forward, backward, joins, stops)
        stops = self.network.sites.astype(np.uint8)[stops[:, : longest + 2]]
        return Columns(np.full(len(joins), self.type_id), stops)
