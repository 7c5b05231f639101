"""The best-first search of the branch-and-price tree.

It always takes the open node with the lowest bound, and solves it by column generation. The node is
then pruned, strengthened or split. The cutoff is the cost that a plan must beat to improve on the
incumbent, the best plan so far. A node's gap is the distance from its bound to the cutoff.

To strengthen a node is to raise its bound without splitting it: by cuts, or by larger ng-sets,
which forbid more cycles in the routes of its linear program (see `node.py`). The skill mix is the
number of technicians who hold each set of skills.
"""

import heapq
import math
from dataclasses import replace
from itertools import count

from solver.exact.branching import CandidateFinder, strong_branch
from solver.exact.column_generation import ColumnGeneration
from solver.exact.columns import FractionalPlan
from solver.exact.graph import Graph
from solver.exact.incumbent import Incumbent
from solver.exact.limits import LimitReachedError, RunLimits
from solver.exact.node import MANY_REVISITS, Node, strengthened
from solver.exact.pricing.networks import root_networks
from solver.exact.pricing.pricer import Labeller, PricingTooHardError

# Arcs are eliminated by reduced cost once a node's gap is at most this share of the cutoff.
MAX_ELIMINATION_GAP = 0.04
# They are eliminated again when the gap has shrunk to this share of what it was the last time.
GAP_REDUCTION = 0.8


class SearchTree:
    """The open nodes of a search. It hands each plan and bound that it finds to the incumbent."""

    def __init__(self, graph: Graph, incumbent: Incumbent, limits: RunLimits) -> None:
        self._graph, self._incumbent, self._limits = graph, incumbent, limits
        self._labeller = Labeller(graph.num_tasks + 1, limits)
        self._finder = CandidateFinder(graph)
        self._open: list[tuple[float, int, Node]] = []
        self._counter = count()

    def search(self) -> None:
        """Process nodes until none can hold a better plan, or `LimitReachedError` is raised."""
        graph, incumbent = self._graph, self._incumbent
        bound = graph.min_travel_cost + graph.salaries.min()
        root = Node(bound, root_networks(graph), incumbent.columns(), incumbent.estimated_duals())
        self._push(root)
        while self._lowest_bound < incumbent.cutoff:
            incumbent.raise_bound(self._lowest_bound)
            self._limits.check_memory(0)
            for node in self._process(heapq.heappop(self._open)[-1]):
                self._push(node)
        incumbent.raise_bound(math.inf)

    @property
    def _lowest_bound(self) -> float:
        """The lowest bound of an open node, or infinity if there is none."""
        return self._open[0][0] if self._open else math.inf

    def _push(self, node: Node) -> None:
        """Open a node, unless its bound prunes it. Of equal bounds, the newest is taken first."""
        if node.bound < self._incumbent.cutoff:
            heapq.heappush(self._open, (node.bound, -next(self._counter), node))

    def _process(self, node: Node) -> list[Node]:
        """Solve a node's linear relaxation, and return the nodes that take its place."""
        cutoff, next_bound = self._incumbent.cutoff, self._lowest_bound
        generation = ColumnGeneration(self._graph, node, cutoff, self._labeller, self._limits)
        # A node goes back among the open ones once its bound is far above the next one's. The
        # others then set the overall bound, and may yield a plan that prunes this node. Far means
        # halfway from the next bound to the cutoff, and at least 1% above that bound.
        target = min(cutoff, next_bound + max(0.01 * next_bound, (cutoff - next_bound) / 2))
        raise_bound = self._incumbent.raise_bound
        try:
            lp_plan = generation.run(target, lambda bound: raise_bound(min(bound, next_bound)))
        except PricingTooHardError:
            return [generation.node().relaxed(self._graph)]
        node = generation.node()
        if lp_plan is None:
            return [node]
        if not self._finder.on_arcs(lp_plan):  # No arc is used by a fraction, so this is a plan.
            return self._accept_plan(node, lp_plan.routes())
        self._incumbent.improve(lp_plan)
        if node.bound >= self._incumbent.cutoff:
            return []
        return self._strengthen_or_branch(node, lp_plan, generation)

    def _accept_plan(self, node: Node, routes: list[list[int]]) -> list[Node]:
        """Offer a node's integer solution to the incumbent, and return the node if it stays open.

        It stays open if the plan is a new best. The linear program's tolerances are in proportion
        to the cutoff, which has then fallen. Solved again with finer tolerances, the node may yield
        a still cheaper plan. Raise `LimitReachedError` if the checker finds the plan infeasible.
        """
        before = self._incumbent.cost
        if not self._incumbent.offer(routes):
            # Only rounding could make pricing and the checker disagree. The bound still holds.
            raise LimitReachedError
        return [node] if self._incumbent.cost < before else []

    def _strengthen_or_branch(
        self, node: Node, lp_plan: FractionalPlan, generation: ColumnGeneration
    ) -> list[Node]:
        """Return a fractional node with new cuts or larger ng-sets, or else its two children.

        Arcs are eliminated first, if the gap is small enough. Branching on the skill mix comes
        before strengthening, unless the fractional plan has many cycles.
        """
        cutoff = self._incumbent.cutoff
        gap = cutoff - node.bound
        if gap <= min(MAX_ELIMINATION_GAP * cutoff, GAP_REDUCTION * node.elimination_gap):
            node = replace(node, networks=generation.eliminate_arcs(cutoff), elimination_gap=gap)
        candidates = self._finder.on_skill_mix(lp_plan)
        may_strengthen = not candidates or lp_plan.revisits > MANY_REVISITS
        if may_strengthen and (stronger := strengthened(node, lp_plan, gap)):
            return [stronger]
        candidates = candidates or self._finder.of_all_kinds(lp_plan)
        return [node.child(side) for side in strong_branch(generation.master, candidates, gap)]
