"""Column generation: solve the linear program, price the routes at its duals, and again.

Pricing guesses first, more broadly as the guesses dry up. Only exact pricing gives a bound. The
last gains come slowly, so it ends when they are small beside the gap that is left.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.exact.columns import Columns, joined
from solver.exact.graph import Graph
from solver.exact.limits import SECOND, Allowance
from solver.exact.master import Duals, Master, Solution
from solver.exact.node import Node
from solver.exact.pricing.networks import Networks, in_use, repaired
from solver.exact.pricing.pricer import Priced, Pricer, Sweeper, TooHardError
from solver.kernels.instance import DEPOT

NARROW, BROAD, BROADEST = 3, 9, 27  # labels a site
SMALL_GAIN = 0.06  # of the gap
TASK_WIDTH = 0.15  # of the box, in a task's mean cost
LIMIT_WIDTH = 0.02  # in the plan's cost
WIDENING = 4
TYPES_ADDED = 16  # at a time
COLUMNS_KEPT, MOST_COLUMNS = 1200, 1700
EASY_PRICING, HOPELESS_PRICING = SECOND / 15, 8 * SECOND
BOUND_EVERY = 10  # times the effort of one
NARROWING_EFFORT = 30  # likewise

Found = dict[int, Priced]


class Generation:
    """Of one node."""

    def __init__(
        self, graph: Graph, node: Node, cutoff: float, sweeper: Sweeper, allowance: Allowance
    ) -> None:
        self._graph, self._node, self._cutoff, self._allowance = graph, node, cutoff, allowance
        self.master = Master(graph, node, cutoff, allowance)
        self.master.add(repaired(graph, node.networks, node.columns))
        self._pricers = []
        for kind, network in node.networks.items():
            self._pricers.append(Pricer(graph, kind, network, self.master.cuts, sweeper))
            allowance.spend(SECOND / 1000)
        self._likely_arcs = graph.short_arcs.copy()
        self._likely_arcs[DEPOT] = self._likely_arcs[:, DEPOT] = True
        self._favour(self.master.columns)
        of_tasks = [TASK_WIDTH * cutoff / graph.num_tasks] * graph.num_tasks
        self._widths = np.array(of_tasks + [LIMIT_WIDTH * cutoff] * len(node.limits))
        self.bound, self._pricing_effort = node.bound, node.pricing_effort
        self._bounded_at, self._shortfall = allowance.effort, math.inf
        self._breadth, self._best_hope = NARROW, -math.inf

    def run(self, enough: float, on_bound: Callable[[float], None]) -> Solution | None:
        """The solution; or None, if the bound reaches `enough` first."""
        self.master.set_box(self._node.duals, self._widths)
        while True:
            solution = self._solve()
            duals = Duals(self._graph, self._node.limits, solution.duals)
            found = self._guess(solution, duals)
            is_high = _hope(solution, found) >= enough
            is_drying_up = is_high or _gain(solution, found) <= self._small_gain(solution)
            is_ending = is_high or (is_drying_up and not solution.is_held)
            is_exact = self._is_bound_due or (is_ending and self._is_done_guessing(solution, found))
            if is_ending:
                self._breadth = min(BROADEST, 3 * self._breadth)
            if is_exact:
                found = self._find_bound(solution, duals, found)
                on_bound(self.bound)
                if self.bound >= enough:
                    return None
                if self._is_near_enough(solution, found):
                    return solution
            has_grown = self._add(found)
            if not has_grown and not solution.is_held:
                if is_exact:
                    return solution
                self._bounded_at = -math.inf
            self._move_box(solution, _hope(solution, found), enough, is_drying_up or not has_grown)

    def _small_gain(self, solution: Solution) -> float:
        return max(SMALL_GAIN * abs(self._cutoff - solution.value), self.master.tolerance)

    def _is_done_guessing(self, solution: Solution, found: Found) -> bool:
        is_broad = self._breadth >= BROAD or self._pricing_effort < EASY_PRICING
        return is_broad or _gain(solution, found) <= self.master.tolerance

    def _is_near_enough(self, solution: Solution, found: Found) -> bool:
        """Never at the cutoff or above, where a little more may close the node."""
        is_near = _gain(solution, found) <= 2 * self._small_gain(solution)
        return is_near and not solution.is_held and solution.value < self._cutoff

    @property
    def _is_bound_due(self) -> bool:
        """So that a run that is stopped has a recent one."""
        since = self._allowance.effort - self._bounded_at
        return since > BOUND_EVERY * self._pricing_effort + SECOND / 2

    def _solve(self) -> Solution:
        solution = self._latest = self.master.solve()
        if len(self.master.columns) > MOST_COLUMNS:
            self.master.keep_best(solution, COLUMNS_KEPT)
            solution = self._latest = self.master.solve()
        return solution

    def _guess(self, solution: Solution, duals: Duals) -> Found:
        """For the types that the solution uses."""
        kinds = set(self.master.columns.kinds[solution.is_used].tolist())
        pricers = [pricer for pricer in self._pricers if pricer.kind in kinds]
        return {each.kind: each.guess(duals.prices_for(each), self._breadth) for each in pricers}

    def _find_bound(self, solution: Solution, duals: Duals, guessed: Found) -> Found:
        started = self._allowance.effort
        found = {kind: priced for kind, priced in guessed.items() if priced.is_exact}
        for pricer in self._pricers:
            if pricer.kind not in found:
                patience = HOPELESS_PRICING if self._node.can_be_eased else math.inf
                until = self._allowance.effort + patience
                found[pricer.kind] = pricer.solve(duals.prices_for(pricer), until)
        self._bounded_at = self._allowance.effort
        self._pricing_effort = self._bounded_at - started
        self._shortfall = self._most_saved(found)
        self.bound = max(self.bound, solution.value - self._shortfall)
        self._favour(joined([priced.columns for priced in found.values()]))
        return found

    def _most_saved(self, found: Found) -> float:
        """How far below the duals' value a plan under `cutoff` can cost, which gives Lagrange's bound.

        `lowest` has each type's lowest reduced cost. A plan cannot have many such routes, since each
        uses up a task, some of the cost, some of the pay, and some of each limit on the crew.
        """
        graph, limits, cutoff = self._graph, self._node.limits, self._cutoff
        kinds = [kind for kind, priced in found.items() if priced.lowest < 0]
        if not kinds:
            return 0.0
        savings = -np.array([found[kind].lowest for kind in kinds])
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

    def _favour(self, columns: Columns) -> None:
        self._likely_arcs |= columns.flows(np.ones(len(columns)), len(self._likely_arcs)) > 0
        for pricer in self._pricers:
            pricer.favour(self._likely_arcs)

    def _add(self, found: Found) -> bool:
        """Those of the most promising types. Says whether any was new."""
        useful = [priced for priced in found.values() if priced.lowest < -self.master.tolerance]
        useful.sort(key=lambda priced: priced.lowest)
        return self.master.add(joined([priced.columns for priced in useful[:TYPES_ADDED]])) > 0

    def _move_box(self, solution: Solution, hope: float, enough: float, is_spent: bool) -> None:
        """To duals that promise more than any before; or, wider, once this box is used up."""
        if is_spent and solution.is_held:
            self._widths[solution.strains | (hope < enough)] *= WIDENING
        if is_spent or hope > self._best_hope:
            self._best_hope = hope
            self.master.set_box(solution.duals[: len(self._widths)], self._widths)

    def narrowed(self, solution: Solution, cutoff: float) -> Networks:
        """Without what no plan under `cutoff` can use, by the solution's reduced costs."""
        duals = Duals(self._graph, self._node.limits, solution.duals)
        limit = cutoff - solution.value + self._shortfall
        networks = {}
        for pricer in self._pricers:
            until = self._allowance.effort + NARROWING_EFFORT * self._pricing_effort + SECOND / 3
            try:
                networks[pricer.kind] = pricer.narrowed(duals.prices_for(pricer), limit, until)
            except TooHardError:
                networks[pricer.kind] = pricer.network
        return in_use(networks)

    def node(self) -> Node:
        """With all that has been learnt. It keeps the cuts that bind, and the best columns."""
        duals, of_cuts = np.split(self._latest.duals, [len(self._widths)])
        best = np.argsort(self._latest.reduced_costs, kind="stable")[:COLUMNS_KEPT]
        return replace(
            self._node,
            bound=self.bound,
            columns=self.master.columns[best],
            duals=duals,
            cuts=[cut for cut, dual in zip(self._node.cuts, of_cuts, strict=True) if dual < 0],
            pricing_effort=self._pricing_effort,
        )


def _gain(solution: Solution, found: Found) -> float:
    """A guess at how far the value can still fall."""
    lowest = min((priced.lowest for priced in found.values()), default=0.0)
    return -lowest * max(1.0, solution.shares.sum())


def _hope(solution: Solution, found: Found) -> float:
    """A guess at the bound that these duals would give."""
    return solution.value - _gain(solution, found)
