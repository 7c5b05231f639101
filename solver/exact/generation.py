"""Column generation: solve the linear program, price the routes at its duals, and again.

Pricing guesses first, more broadly as the guesses dry up. Only exact pricing gives a bound. The
last gains come slowly, so it ends when they are small beside the gap that is left.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.exact.allowance import SECOND, Allowance
from solver.exact.columns import Columns, joined
from solver.exact.cuts import Cuts
from solver.exact.duals import Duals, most_saved
from solver.exact.graph import Graph
from solver.exact.master import NEGLIGIBLE, Master, Solution
from solver.exact.networks import Networks, repaired
from solver.exact.node import Node, in_use
from solver.exact.pricing.pricer import Priced, Pricer
from solver.exact.pricing.sweeper import Sweeper, TooHardError
from solver.kernels.instance import DEPOT

NARROW, BROAD, BROADEST = 3, 9, 27  # labels a site
SMALL_GAIN = 0.06  # of the gap
TASK_WIDTH = 0.15  # of the box, in a task's mean cost
LIMIT_WIDTH = 0.02  # in the plan's cost
WIDENING = 4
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
        cuts = Cuts(node.cuts, graph.num_tasks + 1)
        self.master = Master(graph, node.limits, cuts, cutoff, allowance)
        self.master.add(repaired(graph, node.networks, node.columns))
        self._pricers = []
        for kind, network in node.networks.items():
            self._pricers.append(Pricer(graph, kind, network, cuts, sweeper))
            allowance.spend(SECOND / 1000)
        self._likely_arcs = graph.short_arcs.copy()
        self._likely_arcs[DEPOT] = self._likely_arcs[:, DEPOT] = True
        self._favour(self.master.columns)
        of_tasks = [TASK_WIDTH * cutoff / graph.num_tasks] * graph.num_tasks
        self._widths = np.array(of_tasks + [LIMIT_WIDTH * cutoff] * len(node.limits))
        self.bound, self._pricing_effort = node.bound, node.pricing_effort
        self._bounded_at, self._shortfall = allowance.effort, math.inf

    def run(self, enough: float, on_bound: Callable[[float], None]) -> Solution | None:
        """The solution; or None, if the bound reaches `enough` first."""
        master, breadth, best_hope = self.master, NARROW, -math.inf
        master.set_box(self._node.duals, self._widths)
        while True:
            solution = self._solve()
            duals = Duals(self._graph, self._node.limits, solution.duals)
            found = self._guess(solution, duals, breadth)
            gain, is_held = _gain(solution, found), bool(solution.strains.any())
            small_gain = max(SMALL_GAIN * abs(self._cutoff - solution.value), self._negligible)
            is_high = solution.value - gain >= enough
            is_drying_up = gain <= small_gain or is_high
            is_ending = is_drying_up and (is_high or not is_held)
            is_broad = breadth >= BROAD or self._pricing_effort < EASY_PRICING
            is_exact = self._is_bound_due or (is_ending and (is_broad or gain <= self._negligible))
            if is_ending:
                breadth = min(BROADEST, 3 * breadth)
            if is_exact:
                found = self._find_bound(solution, duals, found)
                gain = _gain(solution, found)
                on_bound(self.bound)
                if self.bound >= enough:
                    return None
                if gain <= 2 * small_gain and not is_held and solution.value < self._cutoff:
                    return solution
            has_grown = self._add(found)
            if not has_grown and not is_held:
                if is_exact:
                    return solution
                self._bounded_at = -math.inf
            hope = solution.value - gain
            if is_drying_up or not has_grown or best_hope < hope:
                best_hope = hope
                self._move_box(solution, is_held and (is_drying_up or not has_grown), hope < enough)

    @property
    def _negligible(self) -> float:
        return NEGLIGIBLE * self.master.unit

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

    def _guess(self, solution: Solution, duals: Duals, breadth: int) -> Found:
        """For the types that the solution uses."""
        kinds = set(self.master.columns.kinds[solution.is_used].tolist())
        pricers = [pricer for pricer in self._pricers if pricer.kind in kinds]
        return {pricer.kind: pricer.guess(duals.prices_for(pricer), breadth) for pricer in pricers}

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
        lowest = {kind: priced.lowest for kind, priced in found.items()}
        self._shortfall = most_saved(self._graph, self._node.limits, self._cutoff, lowest)
        self.bound = max(self.bound, solution.value - self._shortfall)
        self._favour(joined([priced.columns for priced in found.values()]))
        return found

    def _favour(self, columns: Columns) -> None:
        self._likely_arcs |= columns.flows(np.ones(len(columns)), len(self._likely_arcs)) > 0
        for pricer in self._pricers:
            pricer.favour(self._likely_arcs)

    def _add(self, found: Found) -> bool:
        """Those of the most promising types. Says whether any was new."""
        useful = [priced for priced in found.values() if priced.lowest < -self._negligible]
        useful.sort(key=lambda priced: priced.lowest)
        return self.master.add(joined([priced.columns for priced in useful[:16]])) > 0

    def _move_box(self, solution: Solution, is_too_tight: bool, is_all_too_tight: bool) -> None:
        if is_too_tight:
            self._widths[solution.strains | is_all_too_tight] *= WIDENING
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
