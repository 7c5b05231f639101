"""The nodes of the branch-and-price tree, their branching constraints, and their strengthening.

To strengthen a node is to raise its bound without branching. That is done by subset-row cuts, and
by larger ng-sets. Pricing, the search for new routes, may return to a task only by way of a site
whose ng-set lacks that task, so larger sets forbid more cycles. The gap is the distance from a
node's bound to the cost that a better plan must beat. Effort is a count of work that does not
depend on the clock, and a technician type is one set of skills.
"""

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

# A node is strengthened no further after this many weak rounds.
MAX_WEAK_ROUNDS = 2
# If a fractional plan has more repeated visits than this, larger ng-sets gain more than cuts or
# branching would.
MANY_REVISITS = 10.0
# A round of strengthening is weak if it raises the bound by less than this share of the gap.
WEAK_GAIN = 0.03
# The ng-sets may grow freely while exact pricing takes less effort than EASY_PRICING. Above
# HARD_PRICING, a node is not strengthened at all.
EASY_PRICING, HARD_PRICING = ONE_SECOND / 8, 1.5 * ONE_SECOND


@dataclass(frozen=True)
class Quantity:
    """An integer quantity to branch on, such as the number of technicians of one type.

    It counts how often a plan uses some arcs, with a weight for each technician type.
    """

    weights: Array
    """The weight of each technician type."""
    arcs: Array
    """A mask of the arcs that are counted."""

    @cached_property
    def counts_routes(self) -> bool:
        """Whether it counts every arc that leaves the depot, and so every route once."""
        return bool(self.arcs[DEPOT, 1:].all())

    def coefficients(self, columns: Columns) -> Array:
        """Return what each route contributes to the quantity."""
        return self.weights[columns.type_ids] * columns.sum_over_arcs(self.arcs)


class Constraint(NamedTuple):
    """A branching decision: a lower or an upper limit on a quantity."""

    quantity: Quantity
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Node:
    """A node of the branch-and-price tree: its branching decisions, bound and warm start."""

    bound: float
    """A lower bound on the cost of any of its plans that beats the best known plan."""
    networks: Networks
    """The arcs that each technician type may still use, and its ng-sets."""
    columns: Columns
    """The routes with which its master problem starts."""
    duals: Array
    """Estimated duals of the tasks and the constraints, on which stabilisation centres."""
    constraints: Sequence[Constraint] = ()
    cuts: Sequence[Cut] = ()
    elimination_gap: float = math.inf
    """The gap when the arcs that no better plan can use were last removed from the networks."""
    previous_bound: float | None = None
    """The bound before the last strengthening, or None if there was none since branching.
    """
    weak_rounds: int = 0
    """How many rounds of strengthening have gained little."""
    pricing_effort: float = 0.0
    """The effort that the last exact pricing took."""
    ng_size: int = INITIAL_NG_SIZE
    """The size that the ng-sets had before any were grown to forbid a cycle."""

    @property
    def can_be_relaxed(self) -> bool:
        """Whether the ng-sets can still shrink."""
        return self.ng_size > 1

    def relaxed(self, graph: Graph) -> "Node":
        """Return the node with no cuts and smaller ng-sets, for when pricing takes too long.

        It keeps its bound, which is still valid, and is not strengthened again before it branches.
        """
        size = self.ng_size * 2 // 3
        networks = {
            type_id: replace(network, ng_sets=new_ng_sets(graph, network.sites, size))
            for type_id, network in self.networks.items()
        }
        return replace(self, networks=networks, cuts=(), ng_size=size, weak_rounds=MAX_WEAK_ROUNDS)

    def child(self, constraint: Constraint) -> "Node":
        """Return the child node in which one more branching constraint holds.

        An upper limit of zero removes the arcs from the networks, and any other limit becomes a row
        of the master problem. The child counts at most one weak round, so it may be
        strengthened again.
        """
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
    """Return the node with larger ng-sets or new cuts that exclude its fractional plan.

    Return None if there are none, if strengthening has stopped paying, or if pricing is too slow.
    """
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
