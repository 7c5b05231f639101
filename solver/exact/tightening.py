"""What raises a node's bound without a split: longer memories, and cuts."""

from dataclasses import replace

from solver.exact.allowance import SECOND
from solver.exact.columns import Mixture
from solver.exact.cuts import with_violated_cuts
from solver.exact.networks import without_cycles
from solver.exact.node import MOST_WEAK_ROUNDS, Node

MANY_REVISITS = 10.0  # with so many, longer memories gain more than anything else
WEAK_GAIN = 0.03  # of the gap
EASY_PRICING, HARD_PRICING = SECOND / 8, 1.5 * SECOND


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
