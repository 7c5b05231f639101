"""A share of all plans that is still to be searched, with what is known about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.exact.columns import Columns, FractionalPlan
from solver.exact.cuts import Cut, with_violated_cuts
from solver.exact.graph import Graph
from solver.exact.limits import ONE_SECOND
from solver.exact.pricing.networks import (
    INITIAL_NG_SIZE,
    Networks,
    drop_unusable,
    grow_ng_sets,
    new_ng_sets,
)
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array

MAX_WEAK_ROUNDS = 2
MANY_REVISITS = 10.0  # with so many, longer memories gain more than anything else
WEAK_GAIN = 0.03  # of the gap
EASY_PRICING, HARD_PRICING = ONE_SECOND / 8, 1.5 * ONE_SECOND


@dataclass(frozen=True)
class Quantity:
    """How often some arcs are driven, with a weight for each type of driver."""

    weights: Array
    arcs: Array

    @cached_property
    def counts_routes(self) -> bool:
        return bool(self.arcs[DEPOT, 1:].all())

    def coefficients(self, columns: Columns) -> Array:
        return self.weights[columns.type_ids] * columns.sum_over_arcs(self.arcs)


class Constraint(NamedTuple):
    quantity: Quantity
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Node:
    bound: float
    """None of its plans that beats the best known one costs less."""
    networks: Networks
    columns: Columns
    """To start from."""
    duals: Array
    """A guess, for the tasks and the limits."""
    constraints: Sequence[Constraint] = ()
    cuts: Sequence[Cut] = ()
    elimination_gap: float = math.inf
    """The gap at which its networks were last narrowed."""
    previous_bound: float | None = None
    """The bound before the last cuts and memories were added, unless it has branched since."""
    weak_rounds: int = 0
    """How often those have gained little."""
    pricing_effort: float = 0.0
    """Of the last exact pricing."""
    ng_size: int = INITIAL_NG_SIZE
    """How many tasks a site remembered before any cycle was forbidden."""

    @property
    def can_be_relaxed(self) -> bool:
        return self.ng_size > 1

    def relaxed(self, graph: Graph) -> "Node":
        """With no cuts and shorter memories, where pricing would hardly end. The bound stays."""
        size = self.ng_size * 2 // 3
        networks = {
            type_id: replace(network, ng_sets=new_ng_sets(graph, network.sites, size))
            for type_id, network in self.networks.items()
        }
        return replace(self, networks=networks, cuts=(), ng_size=size, weak_rounds=MAX_WEAK_ROUNDS)

    def child(self, constraint: Constraint) -> "Node":

        node = replace(self, previous_bound=None, weak_rounds=min(1, self.weak_rounds))
        if constraint.upper > 0:
            constraints = (*self.constraints, constraint)
            return replace(node, constraints=constraints, duals=np.append(self.duals, 0.0))
        restricted = {
            type_id: network.without_arcs(constraint.quantity.arcs)
            for type_id, network in self.networks.items()
            if constraint.quantity.weights[type_id]
        }
        return replace(node, networks=drop_unusable(self.networks | restricted))


def strengthened(node: Node, lp_plan: FractionalPlan, gap: float) -> Node | None:
    """None if that has stopped paying, or would make pricing too slow."""
    is_weak = node.previous_bound is not None and node.bound - node.previous_bound < WEAK_GAIN * gap
    weak_rounds = node.weak_rounds + is_weak
    if weak_rounds >= MAX_WEAK_ROUNDS or node.pricing_effort > HARD_PRICING:
        return None
    has_many_cycles = lp_plan.revisits > MANY_REVISITS
    may_grow = has_many_cycles or node.pricing_effort < EASY_PRICING
    networks = grow_ng_sets(node.networks, lp_plan.columns) if may_grow else None
    cuts = None if networks and has_many_cycles else with_violated_cuts(node.cuts, lp_plan)
    if not networks and not cuts:
        return None
    return replace(
        node,
        networks=networks or node.networks,
        cuts=cuts or node.cuts,
        previous_bound=node.bound,
        weak_rounds=weak_rounds,
    )
