"""What the linear program's duals mean for the routes that it lacks: their prices, and a bound."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from solver.exact.cuts import MOST_CUTS
from solver.exact.graph import Graph
from solver.exact.pricing.bits import WORDS, packed
from solver.exact.pricing.labels import Prices
from solver.exact.pricing.pricer import Pricer
from solver.exact.tallies import Limit
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array


class Duals:
    def __init__(self, graph: Graph, limits: Sequence[Limit], duals: Array) -> None:
        ends = [graph.num_tasks, graph.num_tasks + len(limits)]
        of_tasks, of_limits, of_cuts = np.split(duals, ends)
        self._salaries = graph.salaries
        self._arcs = graph.costs - np.append(0.0, of_tasks)
        self._tallies = [(limit.tally, d) for limit, d in zip(limits, of_limits, strict=True) if d]
        penalties = np.zeros(MOST_CUTS)
        penalties[: len(of_cuts)] = -of_cuts
        self._cuts = penalties.reshape(WORDS, -1), packed(penalties > 0)

    def prices_for(self, pricer: Pricer) -> Prices:
        arcs = self._arcs.copy()
        arcs[DEPOT] += self._salaries[pricer.kind]
        for tally, dual in self._tallies:
            arcs[tally.arcs] -= dual * tally.weights[pricer.kind]
        return Prices(np.ascontiguousarray(pricer.network.part_of(arcs)), *self._cuts)


def most_saved(
    graph: Graph, limits: Sequence[Limit], cutoff: float, lowest: Mapping[int, float]
) -> float:
    """How far below the duals' value a plan under `cutoff` can cost, which gives Lagrange's bound.

    `lowest` has each type's lowest reduced cost. A plan cannot have many such routes, since each
    uses up a task, some of the cost, some of the pay, and some of each limit on the crew.
    """
    kinds = [kind for kind, cost in lowest.items() if cost < 0]
    if not kinds:
        return 0.0
    savings = -np.array([lowest[kind] for kind in kinds])
    there_and_back = graph.costs[DEPOT, 1:].min() + graph.costs[1:, DEPOT].min()
    budgets = [
        (np.ones(len(graph.types)), graph.num_tasks),
        (graph.salaries + there_and_back, cutoff),
        (graph.salaries, max(0.0, cutoff - graph.least_travel_cost)),
        *((tally.weights, most) for tally, _, most in limits if tally.counts_routes),
    ]
    return min(
        float(total * (savings / uses[kinds]).max())
        for uses, total in budgets
        if total < math.inf and uses[kinds].all()
    )
