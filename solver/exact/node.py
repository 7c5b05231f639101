"""A share of all plans that is still to be searched, with what is known about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.exact.columns import Columns, Mixture
from solver.exact.cuts import Cut, with_violated_cuts
from solver.exact.graph import Graph
from solver.exact.limits import SECOND
from solver.exact.pricing.networks import FIRST_MEMORY, Networks, in_use, nearest, without_cycles
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

MOST_WEAK_ROUNDS = 2
MANY_REVISITS = 10.0  # with so many, longer memories gain more than anything else
WEAK_GAIN = 0.03  # of the gap
EASY_PRICING, HARD_PRICING = SECOND / 8, 1.5 * SECOND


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


@dataclass(frozen=True)
class Node:
    bound: float
    """None of its plans that beats the best known one costs less."""
    networks: Networks
    columns: Columns
    """To start from."""
    duals: Array
    """A guess, for the tasks and the limits."""
    limits: Sequence[Limit] = ()
    cuts: Sequence[Cut] = ()
    narrowed_at: float = math.inf
    """The gap at which its networks were last narrowed."""
    tightened_from: float | None = None
    """The bound before the last cuts and memories were added, unless it has branched since."""
    weak_rounds: int = 0
    """How often those have gained little."""
    pricing_effort: float = 0.0
    """Of the last exact pricing."""
    memory_size: int = FIRST_MEMORY
    """How many tasks a site remembered before any cycle was forbidden."""

    @property
    def can_be_eased(self) -> bool:
        return self.memory_size > 1

    def eased(self, graph: Graph) -> "Node":
        """With no cuts and shorter memories, where pricing would hardly end. The bound stays."""
        size = self.memory_size * 2 // 3
        networks = {
            kind: replace(network, remembers=nearest(graph, network.sites, size))
            for kind, network in self.networks.items()
        }
        rounds = MOST_WEAK_ROUNDS
        return replace(self, networks=networks, cuts=(), memory_size=size, weak_rounds=rounds)

    def within(self, limit: Limit) -> "Node":
        networks, tally = self.networks, limit.tally
        child = replace(self, tightened_from=None, weak_rounds=min(1, self.weak_rounds))
        if limit.most > 0:
            return replace(child, limits=(*self.limits, limit), duals=np.append(self.duals, 0.0))
        banned = {k: each.without(tally.arcs) for k, each in networks.items() if tally.weights[k]}
        return replace(child, networks=in_use(networks | banned))


def tightened(node: Node, mixture: Mixture, gap: float) -> Node | None:
    """None if that has stopped paying, or would make pricing too slow."""
    is_weak = node.tightened_from is not None and node.bound - node.tightened_from < WEAK_GAIN * gap
    weak_rounds = node.weak_rounds + is_weak
    if weak_rounds >= MOST_WEAK_ROUNDS or node.pricing_effort > HARD_PRICING:
        return None
    is_circling = mixture.revisits > MANY_REVISITS
    may_remember = is_circling or node.pricing_effort < EASY_PRICING
    networks = without_cycles(node.networks, mixture.columns) if may_remember else None
    cuts = None if networks and is_circling else with_violated_cuts(node.cuts, mixture)
    if not networks and not cuts:
        return None
    return replace(
        node,
        networks=networks or node.networks,
        cuts=cuts or node.cuts,
        tightened_from=node.bound,
        weak_rounds=weak_rounds,
    )
