"""A pricing network in one direction, flattened into the arrays that the labelling kernels read.

In the backward direction, every arc is reversed and every time is negated, so the same kernels
serve both directions.

A label stands for a path from the depot. Each site has an ng-set of tasks, called its neighbours. A
label's ng-memory holds the tasks that it may not visit next: a visited task stays in it while each
later site has the task in its ng-set. A cut counts pairs of visits to its three member tasks, but
only across the arcs in its own memory (see `cuts.py`).
"""

from typing import Any, NamedTuple

import numpy as np

from solver.exact.cuts import CutSet
from solver.exact.graph import Graph
from solver.exact.pricing.bitsets import to_bitsets
from solver.exact.pricing.networks import NO_ARC, Network
from solver.kernels.instance import SLACK
from solver.kernels.jit import Array, records

# Each site's time window is divided into this many periods, for a quick test of dominance.
PERIODS = 32


class FlatNetwork(NamedTuple):
    """One technician type's network in one direction. Sites are numbered as in that network."""

    arcs: Array
    """For each arc: its `duration`, the `earliest` time at its end and the `deadline` at its start.
    """
    sites: Array
    """For each site, the record that `_site_records` makes."""
    successors: Array
    """For each site, the bitset of the sites that may come next."""
    neighbours: Array
    """For each site, its neighbours, itself first. A label's ng-memory has a bit for each."""
    bit_at: Array
    """`bit_at[site, task]` is the task's bit in an ng-memory at that site, or 0 if it has none."""
    in_ng_set_of: Array
    """For each site and each of its neighbours, the bitset of the sites with it in their ng-set."""
    reachable_until: Array
    """For each site and each of its neighbours, the latest time from which it can still be visited.
    """
    cuts_by_site: Array
    """For each site, the bitset of the cuts that it is a member of."""
    cuts_by_arc: Array
    """For each arc, the bitset of the cuts that have it in their memory."""
    capacity: float
    max_quick: int
    """The most visits that a route may make to quick tasks, whose windows do not limit cycles."""


def flatten(graph: Graph, network: Network, cuts: CutSet) -> tuple[FlatNetwork, FlatNetwork]:
    """Return a network and the master's cuts as the kernels' arrays, forwards and backwards."""
    order = _neighbours_first(network.ng_sets)
    sites, backward_sites = _site_records(graph, network)
    neighbours = np.ascontiguousarray(order[:, : max(1, sites["num_neighbours"].max())])
    # A neighbour's bit is its position in `order`. Other tasks get no bit, but their positions are
    # clipped to keep the shift below within 64 bits.
    bits = order.argsort(axis=1).clip(max=63).astype(np.uint64)
    shared: dict[str, Any] = {
        "sites": sites,
        "neighbours": neighbours,
        "bit_at": network.ng_sets.astype(np.uint64) << bits,
        "in_ng_set_of": to_bitsets(network.ng_sets.T)[neighbours],
        "cuts_by_site": cuts.by_site[network.sites],
        "capacity": float(graph.capacity),
        "max_quick": int(sites["is_quick"].sum()),
    }
    durations, shortest = map(network.submatrix, (graph.durations, graph.min_durations))
    by_arc = network.submatrix(cuts.by_arc)

    def one_direction(
        durations: Array, shortest: Array, earliest: Array, deadline: Array, by_arc: Array
    ) -> FlatNetwork:
        arcs = records(durations.shape, duration="f8", earliest="f8", deadline="f8")
        arcs["duration"], arcs["earliest"], arcs["deadline"] = durations, earliest, deadline
        reachable_until = np.take_along_axis(deadline.max(axis=1) - shortest, neighbours, axis=1)
        return FlatNetwork(
            arcs=arcs,
            successors=to_bitsets(deadline > NO_ARC),
            reachable_until=np.ascontiguousarray(reachable_until),
            cuts_by_arc=np.ascontiguousarray(by_arc),
            **shared,
        )

    forwards = one_direction(durations, shortest, network.earliest, network.deadline, by_arc)
    earliest, deadline = -network.deadline.T, np.where(network.has_arc, -network.earliest, NO_ARC).T
    backwards = one_direction(durations.T, shortest.T, earliest, deadline, by_arc.swapaxes(0, 1))
    return forwards, backwards._replace(sites=backward_sites)


def _neighbours_first(ng_sets: Array) -> Array:
    """Return for each site a list of all sites: itself, its other neighbours, and the rest."""
    # The sort key is 0 for a neighbour and 2 for any other site, less 1 for the site itself.
    return np.argsort(~ng_sets * 2 - np.eye(len(ng_sets)), axis=1, kind="stable")


def _site_records(graph: Graph, network: Network) -> tuple[Array, Array]:
    """Return what the kernels need to know of each site, forwards and backwards.

    `periods_per_time` converts the time since a site opened into a period of its window.
    """
    own = network.sites
    sites = records(
        len(own), opens="f8", periods_per_time="f8", demand="f8", is_quick="i4", num_neighbours="i4"
    )
    sites["demand"], sites["is_quick"] = graph.demands[own], graph.is_quick[own]
    sites["num_neighbours"] = network.ng_sets.sum(axis=1)
    opens, closes = graph.opens[own], graph.closes[own]
    sites["periods_per_time"] = PERIODS / np.maximum(closes - opens, SLACK)
    backward_sites = sites.copy()
    sites["opens"], backward_sites["opens"] = opens, -closes
    return sites, backward_sites
