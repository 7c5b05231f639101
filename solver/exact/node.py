"""A share of all plans that is still to be searched, with what is known about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.exact.columns import Columns
from solver.exact.cuts import Cut
from solver.exact.graph import Graph
from solver.exact.networks import FIRST_MEMORY, Networks, nearest
from solver.exact.tallies import Limit
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

MOST_WEAK_ROUNDS = 2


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


def in_use(networks: Networks) -> Networks:
    return {kind: network for kind, network in networks.items() if network.has_arc[DEPOT].any()}
