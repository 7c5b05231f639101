"""The search: always the node with the lowest bound, which is solved, then tightened or split."""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from solver.exact.branching import Candidates, strongest
from solver.exact.column_generation import Generation
from solver.exact.columns import Mixture
from solver.exact.graph import Graph
from solver.exact.incumbent import Incumbent
from solver.exact.limits import Allowance, SpentError
from solver.exact.master import Solution
from solver.exact.node import MANY_REVISITS, Node, tightened
from solver.exact.pricing.networks import first_networks
from solver.exact.pricing.pricer import Sweeper, TooHardError

NARROW_BELOW = 0.04  # a gap, of the cost
NARROW_AGAIN = 0.8  # of the gap at which it last did


class Tree:
    def __init__(
        self,
        graph: Graph,
        incumbent: Incumbent,
        allowance: Allowance,
        on_bound: Callable[[float], None],
    ) -> None:
        self._graph, self._incumbent, self._allowance = graph, incumbent, allowance
        self._on_bound = on_bound
        self._sweeper = Sweeper(graph.num_tasks + 1, allowance)
        self._candidates = Candidates(graph)
        self._open: list[tuple[float, int, Node]] = []
        self._arrivals = count()

    def search(self) -> None:
        """Until no node can hold a cheaper plan."""
        graph, incumbent = self._graph, self._incumbent
        bound = graph.least_travel_cost + graph.salaries.min()
        self._add(Node(bound, first_networks(graph), incumbent.columns(), incumbent.cost_shares()))
        while self._lowest < incumbent.cutoff:
            self._on_bound(self._lowest)
            self._allowance.reserve(0)
            for node in self._successors(heapq.heappop(self._open)[-1]):
                self._add(node)
        self._on_bound(math.inf)

    @property
    def _lowest(self) -> float:
        return self._open[0][0] if self._open else math.inf

    def _add(self, node: Node) -> None:
        if node.bound < self._incumbent.cutoff:
            heapq.heappush(self._open, (node.bound, -next(self._arrivals), node))

    def _successors(self, node: Node) -> list[Node]:
        cutoff, others = self._incumbent.cutoff, self._lowest
        generation = Generation(self._graph, node, cutoff, self._sweeper, self._allowance)
        # Far above the others, a node can wait: they set the bound, and may yield a better plan.
        enough = min(cutoff, others + max(0.01 * others, (cutoff - others) / 2))
        try:
            solution = generation.run(enough, lambda bound: self._on_bound(min(bound, others)))
        except TooHardError:
            return [generation.node().eased(self._graph)]
        node = generation.node()
        if solution is None:
            return [node]
        columns, is_used = generation.master.columns, solution.is_used
        mixture = Mixture(columns[is_used], solution.shares[is_used], self._graph.num_tasks + 1)
        if not self._candidates.legs(mixture):
            return self._take_plan(node, mixture.routes())
        self._incumbent.improve(mixture)
        if node.bound >= self._incumbent.cutoff:
            return []
        return self._tighten_or_split(node, mixture, generation, solution)

    def _take_plan(self, node: Node, routes: list[list[int]]) -> list[Node]:
        """A new best plan sets a finer scale, at which its node is looked at again."""
        before = self._incumbent.cost
        if not self._incumbent.offer(routes):
            raise SpentError  # only rounding could part labels and checker; the bound still holds
        return [node] if self._incumbent.cost < before else []

    def _tighten_or_split(
        self, node: Node, mixture: Mixture, generation: Generation, solution: Solution
    ) -> list[Node]:
        cutoff = self._incumbent.cutoff
        gap = cutoff - node.bound
        if gap <= min(NARROW_BELOW * cutoff, NARROW_AGAIN * node.narrowed_at):
            node = replace(node, networks=generation.narrowed(solution, cutoff), narrowed_at=gap)
        candidates = self._candidates.of_the_crew(mixture)
        may_tighten = not candidates or mixture.revisits > MANY_REVISITS
        if may_tighten and (tighter := tightened(node, mixture, gap)):
            return [tighter]
        candidates = candidates or self._candidates.of_all_kinds(mixture)
        return [node.within(limit) for limit in strongest(generation.master, candidates, gap)]
