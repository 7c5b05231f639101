"""A network as the kernels take it, in one direction.

Backwards, every arc is turned round and every time negated, so one set of kernels serves both.
"""

from typing import Any, NamedTuple

import numpy as np

from solver.exact.graph import Graph
from solver.exact.pricing.bitsets import packed
from solver.exact.pricing.networks import NO_ARC, Network
from solver.kernels.instance import SLACK
from solver.kernels.jit import Array, records

PERIODS = 32


class Roads(NamedTuple):
    arcs: Array
    sites: Array
    successors: Array
    """For each site, the set of sites that may come next."""
    neighbours: Array
    """For each site, the tasks that it remembers, itself first. A memory has a bit for each."""
    bit_at: Array
    """bit_at[site, task] is the task's bit in a memory at that site, or 0."""
    rememberers: Array
    """For each site and neighbour, the set of sites that remember that neighbour."""
    last_chance: Array
    """For each site and neighbour, the latest time from which that neighbour can be visited."""
    cuts_with: Array
    """For each site, the set of cuts that it is a member of."""
    cuts_kept: Array
    """For each arc, the set of cuts that remember it."""
    capacity: float
    most_quick: int


def both_ways(
    graph: Graph, network: Network, cuts_with: Array, cuts_kept: Array
) -> tuple[Roads, Roads]:
    """Forwards and backwards. The cuts' sets are given for all sites."""
    order = _remembered_first(network.remembers)
    sites, mirrored = _site_records(graph, network)
    neighbours = np.ascontiguousarray(order[:, : max(1, sites["num_neighbours"].max())])
    places = order.argsort(axis=1).clip(max=63).astype(np.uint64)
    shared: dict[str, Any] = {
        "sites": sites,
        "neighbours": neighbours,
        "bit_at": network.remembers.astype(np.uint64) << places,
        "rememberers": packed(network.remembers.T)[neighbours],
        "cuts_with": cuts_with[network.sites],
        "capacity": float(graph.capacity),
        "most_quick": int(sites["quick"].sum()),
    }
    steps, quickest, kept = map(network.part_of, (graph.steps, graph.quickest, cuts_kept))

    def roads(
        steps: Array, quickest: Array, earliest: Array, deadline: Array, kept: Array
    ) -> Roads:
        arcs = records(steps.shape, step="f8", earliest="f8", deadline="f8")
        arcs["step"], arcs["earliest"], arcs["deadline"] = steps, earliest, deadline
        last_chance = np.take_along_axis(deadline.max(axis=1) - quickest, neighbours, axis=1)
        return Roads(
            arcs=arcs,
            successors=packed(deadline > NO_ARC),
            last_chance=np.ascontiguousarray(last_chance),
            cuts_kept=np.ascontiguousarray(kept),
            **shared,
        )

    latest = np.where(network.has_arc, -network.earliest, NO_ARC)
    forwards = roads(steps, quickest, network.earliest, network.deadline, kept)
    backwards = roads(steps.T, quickest.T, -network.deadline.T, latest.T, kept.swapaxes(0, 1))
    return forwards, backwards._replace(sites=mirrored)


def _remembered_first(remembers: Array) -> Array:
    """For each site, all sites in order: itself, those that it remembers, and the rest."""
    return np.argsort(~remembers * 2 - np.eye(len(remembers)), axis=1, kind="stable")


def _site_records(graph: Graph, network: Network) -> tuple[Array, Array]:
    """Forwards and backwards."""
    own = network.sites
    sites = records(
        len(own), opens="f8", periods_a_minute="f8", demand="f8", quick="i4", num_neighbours="i4"
    )
    sites["demand"], sites["quick"] = graph.demands[own], graph.is_quick[own]
    sites["num_neighbours"] = network.remembers.sum(axis=1)
    opens, closes = graph.opens[own], graph.closes[own]
    sites["periods_a_minute"] = PERIODS / np.maximum(closes - opens, SLACK)
    mirrored = sites.copy()
    sites["opens"], mirrored["opens"] = opens, -closes
    return sites, mirrored
