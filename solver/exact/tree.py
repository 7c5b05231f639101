"""The search: always the node with the lowest bound, which is solved, then tightened or split."""

import heapq
import math
from collections.abc import Callable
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

MAX_ELIMINATION_GAP = 0.04  # a gap, of the cost
GAP_REDUCTION = 0.8  # of the gap at which it last did


class SearchTree:
    def __init__(
        self,
        graph: Graph,
        incumbent: Incumbent,
        limits: RunLimits,
        on_bound: Callable[[float], None],
    ) -> None:
        self._graph, self._incumbent, self._limits = graph, incumbent, limits
        self._on_bound = on_bound
        self._labeller = Labeller(graph.num_tasks + 1, limits)
        self._finder = CandidateFinder(graph)
        self._open: list[tuple[float, int, Node]] = []
        self._counter = count()

    def search(self) -> None:
        """Until no node can hold a cheaper plan."""
        graph, incumbent = self._graph, self._incumbent
        bound = graph.min_travel_cost + graph.salaries.min()
        root = Node(bound, root_networks(graph), incumbent.columns(), incumbent.estimated_duals())
        self._push(root)
        while self._lowest_bound < incumbent.cutoff:
            self._on_bound(self._lowest_bound)
            self._limits.check_memory(0)
            for node in self._process(heapq.heappop(self._open)[-1]):
                self._push(node)
        self._on_bound(math.inf)

    @property
    def _lowest_bound(self) -> float:
        return self._open[0][0] if self._open else math.inf

    def _push(self, node: Node) -> None:
        if node.bound < self._incumbent.cutoff:
            heapq.heappush(self._open, (node.bound, -next(self._counter), node))

    def _process(self, node: Node) -> list[Node]:
        cutoff, next_bound = self._incumbent.cutoff, self._lowest_bound
        generation = ColumnGeneration(self._graph, node, cutoff, self._labeller, self._limits)
        # Far above the others, a node can wait: they set the bound, and may yield a better plan.
        target = min(cutoff, next_bound + max(0.01 * next_bound, (cutoff - next_bound) / 2))
        try:
            lp_plan = generation.run(target, lambda bound: self._on_bound(min(bound, next_bound)))
        except PricingTooHardError:
            return [generation.node().relaxed(self._graph)]
        node = generation.node()
        if lp_plan is None:
            return [node]
        if not self._finder.on_arcs(lp_plan):
            return self._accept_plan(node, lp_plan.routes())
        self._incumbent.improve(lp_plan)
        if node.bound >= self._incumbent.cutoff:
            return []
        return self._strengthen_or_branch(node, lp_plan, generation)

    def _accept_plan(self, node: Node, routes: list[list[int]]) -> list[Node]:
        """A new best plan sets a finer scale, at which its node is looked at again."""
        before = self._incumbent.cost
        if not self._incumbent.offer(routes):
            # Only rounding could make the labels and the checker disagree. The bound still holds.
            raise LimitReachedError
        return [node] if self._incumbent.cost < before else []

    def _strengthen_or_branch(
        self, node: Node, lp_plan: FractionalPlan, generation: ColumnGeneration
    ) -> list[Node]:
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
