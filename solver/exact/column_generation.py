"""Column generation: solve the linear program, price the routes at its duals, and again.

Pricing guesses first, more broadly as the guesses dry up. Only exact pricing gives a bound. The
last gains come slowly, so it ends when they are small beside the gap that is left.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.exact.columns import Columns, FractionalPlan, concatenated
from solver.exact.graph import Graph
from solver.exact.limits import ONE_SECOND, RunLimits
from solver.exact.master import Duals, MasterSolution, RestrictedMaster
from solver.exact.node import Node
from solver.exact.pricing.networks import Networks, drop_unusable, feasible_columns
from solver.exact.pricing.pricer import Labeller, Pricer, PricingResult, PricingTooHardError
from solver.kernels.instance import DEPOT

NARROW_BEAM, WIDE_BEAM, WIDEST_BEAM = 3, 9, 27  # labels a site
TAILING_OFF = 0.06  # of the gap
TASK_WIDTH = 0.15  # of the box, in a task's mean cost
CONSTRAINT_WIDTH = 0.02  # in the plan's cost
BOX_WIDENING = 4
MAX_TYPES_ADDED = 16  # at a time
COLUMNS_KEPT, MAX_COLUMNS = 1200, 1700
CHEAP_PRICING, MAX_PRICING_EFFORT = ONE_SECOND / 15, 8 * ONE_SECOND
BOUND_INTERVAL = 10  # times the effort of one
ELIMINATION_EFFORT = 30  # likewise

Results = dict[int, PricingResult]


class ColumnGeneration:
    """Of one node."""

    def __init__(
        self, graph: Graph, node: Node, cutoff: float, labeller: Labeller, limits: RunLimits
    ) -> None:
        self._graph, self._node, self._cutoff, self._limits = graph, node, cutoff, limits
        self.master = RestrictedMaster(graph, node, cutoff, limits)
        self.master.add(feasible_columns(graph, node.networks, node.columns))
        self._pricers = []
        for type_id, network in node.networks.items():
            self._pricers.append(Pricer(graph, type_id, network, self.master.cuts, labeller))
            limits.add_effort(ONE_SECOND / 1000)
        self._heuristic_arcs = graph.short_arcs.copy()
        self._heuristic_arcs[DEPOT] = self._heuristic_arcs[:, DEPOT] = True
        self._add_heuristic_arcs(self.master.columns)
        of_tasks = [TASK_WIDTH * cutoff / graph.num_tasks] * graph.num_tasks
        self._widths = np.array(of_tasks + [CONSTRAINT_WIDTH * cutoff] * len(node.constraints))
        self.bound, self._pricing_effort = node.bound, node.pricing_effort
        self._last_bound_effort, self._correction = limits.effort, math.inf
        self._beam_width, self._best_estimate = NARROW_BEAM, -math.inf

    def run(self, target: float, on_bound: Callable[[float], None]) -> FractionalPlan | None:
        self.master.set_box(self._node.duals, self._widths)
        while True:
            solution = self._solve_master()
            duals = Duals(self._graph, self._node, solution)
            results = self._price_heuristically(solution, duals)
            gain = _estimated_gain(solution, results)
            may_reach_target = solution.dual_value - gain >= target
            is_tailing_off = may_reach_target or gain <= self._small_gain(solution)
            is_ending = may_reach_target or (is_tailing_off and not solution.is_box_binding)
            is_exact = self._is_bound_due or (is_ending and self._is_heuristic_done(gain))
            if is_ending:
                self._beam_width = min(WIDEST_BEAM, 3 * self._beam_width)
            if is_exact:
                results = self._price_exactly(solution, duals, results)
                gain = _estimated_gain(solution, results)
                on_bound(self.bound)
                if self.bound >= target:
                    return None
                if self._has_converged(solution, gain):
                    return self.master.fractional_plan(solution)
            has_grown = self._add_columns(results)
            if not has_grown and not solution.is_box_binding:
                if is_exact:
                    return self.master.fractional_plan(solution)
                self._last_bound_effort = -math.inf
            self._move_box(solution, gain, target, is_tailing_off or not has_grown)

    def _small_gain(self, solution: MasterSolution) -> float:
        return max(TAILING_OFF * abs(self._cutoff - solution.dual_value), self.master.tolerance)

    def _is_heuristic_done(self, gain: float) -> bool:
        is_thorough = self._beam_width >= WIDE_BEAM or self._pricing_effort < CHEAP_PRICING
        return is_thorough or gain <= self.master.tolerance

    def _has_converged(self, solution: MasterSolution, gain: float) -> bool:
        is_near = gain <= 2 * self._small_gain(solution)
        return is_near and not solution.is_box_binding and solution.dual_value < self._cutoff

    @property
    def _is_bound_due(self) -> bool:
        """So that a run that is stopped has a recent one."""
        since = self._limits.effort - self._last_bound_effort
        return since > BOUND_INTERVAL * self._pricing_effort + ONE_SECOND / 2

    def _solve_master(self) -> MasterSolution:
        solution = self._latest = self.master.solve()
        if len(self.master.columns) > MAX_COLUMNS:
            self.master.keep_best(solution, COLUMNS_KEPT)
            solution = self._latest = self.master.solve()
        return solution

    def _price_heuristically(self, solution: MasterSolution, duals: Duals) -> Results:
        """For the types that the solution uses."""
        type_ids = set(self.master.columns.type_ids[solution.is_used].tolist())

        return {
            pricer.type_id: pricer.price_heuristically(duals.prices_for(pricer), self._beam_width)
            for pricer in self._pricers
            if pricer.type_id in type_ids
        }

    def _price_exactly(self, solution: MasterSolution, duals: Duals, heuristic: Results) -> Results:
        started = self._limits.effort
        results = {type_id: result for type_id, result in heuristic.items() if result.is_exact}
        for pricer in self._pricers:
            if pricer.type_id not in results:
                max_effort = MAX_PRICING_EFFORT if self._node.can_be_relaxed else math.inf
                until = self._limits.effort + max_effort
                results[pricer.type_id] = pricer.price_exactly(duals.prices_for(pricer), until)
        self._last_bound_effort = self._limits.effort
        self._pricing_effort = self._last_bound_effort - started
        self._correction = self._lagrangian_correction(results)
        self.bound = max(self.bound, solution.dual_value - self._correction)
        self._add_heuristic_arcs(concatenated([result.columns for result in results.values()]))
        return results

    def _lagrangian_correction(self, results: Results) -> float:
        """How far below the duals' value a plan under `cutoff` can cost, which gives Lagrange's bound.

        `lowest` has each type's lowest reduced cost. A plan cannot have many such routes, since each
        uses up a task, some of the cost, some of the pay, and some of each limit on the crew.
        """
        graph, cutoff = self._graph, self._cutoff
        type_ids = [type_id for type_id, result in results.items() if result.min_cost < 0]
        if not type_ids:
            return 0.0
        savings = -np.array([results[type_id].min_cost for type_id in type_ids])
        shortest_trip = graph.costs[DEPOT, 1:].min() + graph.costs[1:, DEPOT].min()
        budgets = [
            (np.ones(len(graph.type_skills)), graph.num_tasks),
            (graph.salaries + shortest_trip, cutoff),
            (graph.salaries, max(0.0, cutoff - graph.min_travel_cost)),
        ]
        for quantity, _, upper in self._node.constraints:
            if quantity.counts_routes:
                budgets.append((quantity.weights, upper))
        return min(
            float(total * (savings / uses[type_ids]).max())
            for uses, total in budgets
            if total < math.inf and uses[type_ids].all()
        )

    def _add_heuristic_arcs(self, columns: Columns) -> None:
        self._heuristic_arcs |= columns.flows(np.ones(len(columns)), len(self._heuristic_arcs)) > 0
        for pricer in self._pricers:
            pricer.set_heuristic_arcs(self._heuristic_arcs)

    def _add_columns(self, results: Results) -> bool:
        """Those of the most promising types. Says whether any was new."""
        useful = [result for result in results.values() if result.min_cost < -self.master.tolerance]
        useful.sort(key=lambda result: result.min_cost)
        return self.master.add(concatenated([each.columns for each in useful[:MAX_TYPES_ADDED]]))

    def _move_box(
        self, solution: MasterSolution, gain: float, target: float, is_exhausted: bool
    ) -> None:
        """To duals that promise more than any before; or, wider, once this box is used up."""
        estimate = solution.dual_value - gain
        if is_exhausted and solution.is_box_binding:
            self._widths[solution.at_box_edge | (estimate < target)] *= BOX_WIDENING
        if is_exhausted or estimate > self._best_estimate:
            self._best_estimate = estimate
            self.master.set_box(solution.duals[: len(self._widths)], self._widths)

    def eliminate_arcs(self, cutoff: float) -> Networks:
        """Without what no plan under `cutoff` can use, by the solution's reduced costs."""
        duals = Duals(self._graph, self._node, self._latest)
        threshold = cutoff - self._latest.dual_value + self._correction
        networks = dict(self._node.networks)
        for pricer in self._pricers:
            until = self._limits.effort + ELIMINATION_EFFORT * self._pricing_effort + ONE_SECOND / 3
            prices = duals.prices_for(pricer)
            with suppress(PricingTooHardError):
                networks[pricer.type_id] = pricer.eliminate_arcs(prices, threshold, until)
        return drop_unusable(networks)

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


def _estimated_gain(solution: MasterSolution, results: Results) -> float:
    """A guess at how far the value can still fall."""
    min_cost = min((result.min_cost for result in results.values()), default=0.0)
    return -min_cost * max(1.0, solution.fractions.sum())
