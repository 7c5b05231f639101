"""Column generation: solve the master problem, add the routes that pricing finds, and repeat.

The master problem is a linear program over the routes (columns) known so far. Pricing uses its
duals to seek routes of negative reduced cost, for each technician type, which is a set of skills.

Most rounds use heuristic pricing, which keeps to a subset of the arcs and to a few partial routes
(labels) at each site. Their number is the beam width, which grows as the gains dry up. Only exact
pricing gives a lower bound. It is the Lagrangian bound, which is valid for any duals, so the loop
need not run until no route is left. The last gains come slowly, which is called tailing off, and
the loop stops when they are small beside the gap.

The cutoff is the cost that a better plan must beat, and the gap is the distance to it. A gain is a
fall in the master problem's objective. The box is the interval in which the master problem keeps
each dual. It binds if it holds a dual back, and is exhausted if little more can be gained inside
it. Effort is a count of work that does not depend on the clock; `ONE_SECOND` of it takes about a
second.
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

# Heuristic pricing drops a label if its site has this many labels that cost no more.
NARROW_BEAM, WIDE_BEAM, WIDEST_BEAM = 3, 9, 27
# A gain counts as small if it is at most this share of the gap.
TAILING_OFF = 0.06
# The box's first half-width for a task's dual is this share of the cutoff per task.
TASK_WIDTH = 0.15
# For a branching constraint's dual, it is this share of the whole cutoff.
CONSTRAINT_WIDTH = 0.02
# A box that binds when it is exhausted grows by this factor.
BOX_WIDENING = 4
# One round adds the routes of at most this many technician types.
MAX_TYPES_ADDED = 16
# A master problem with more than MAX_COLUMNS routes is cut back to about COLUMNS_KEPT.
COLUMNS_KEPT, MAX_COLUMNS = 1200, 1700
# Exact pricing that takes less effort than CHEAP_PRICING is not worth putting off. It gives up on a
# type after MAX_PRICING_EFFORT, if the node can be relaxed: simplified so that it prices faster.
CHEAP_PRICING, MAX_PRICING_EFFORT = ONE_SECOND / 15, 8 * ONE_SECOND
# A bound is due after about this many times the effort of the last exact pricing.
BOUND_INTERVAL = 10
# Arc elimination may spend about this many times that effort on each type.
ELIMINATION_EFFORT = 30

Results = dict[int, PricingResult]
"""The outcome of pricing, by the id of the technician type."""


class ColumnGeneration:
    """Solves the linear relaxation of one node. `bound` is the best lower bound so far."""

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
        """Generate columns until the gains are small, and return the master's fractional plan.

        Return None if the bound reaches `target` first. `on_bound` is called with the bound after
        each exact pricing. Raise `PricingTooHardError` if exact pricing gives up.
        """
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
                self._last_bound_effort = -math.inf  # The next round must price exactly.
            self._move_box(solution, gain, target, is_tailing_off or not has_grown)

    def _small_gain(self, solution: MasterSolution) -> float:
        """Return the fall in the objective below which column generation is tailing off."""
        return max(TAILING_OFF * abs(self._cutoff - solution.dual_value), self.master.tolerance)

    def _is_heuristic_done(self, gain: float) -> bool:
        """Return whether to turn to exact pricing, rather than try a wider beam first."""
        is_thorough = self._beam_width >= WIDE_BEAM or self._pricing_effort < CHEAP_PRICING
        return is_thorough or gain <= self.master.tolerance

    def _has_converged(self, solution: MasterSolution, gain: float) -> bool:
        """Return whether the gain that exact pricing still promises is too small to pursue.

        That is never so while the objective is at the cutoff or above, where a little more work may
        prune the node.
        """
        is_near = gain <= 2 * self._small_gain(solution)
        return is_near and not solution.is_box_binding and solution.dual_value < self._cutoff

    @property
    def _is_bound_due(self) -> bool:
        """Whether it is time to price exactly, so that a run that is stopped has a recent bound."""
        since = self._limits.effort - self._last_bound_effort
        return since > BOUND_INTERVAL * self._pricing_effort + ONE_SECOND / 2

    def _solve_master(self) -> MasterSolution:
        """Solve the master problem. If it has too many routes, drop the worst and solve again."""
        solution = self._latest = self.master.solve()
        if len(self.master.columns) > MAX_COLUMNS:
            self.master.keep_best(solution, COLUMNS_KEPT)
            solution = self._latest = self.master.solve()
        return solution

    def _price_heuristically(self, solution: MasterSolution, duals: Duals) -> Results:
        """Look quickly for improving routes of the technician types that the solution uses."""
        type_ids = set(self.master.columns.type_ids[solution.is_used].tolist())
        return {
            pricer.type_id: pricer.price_heuristically(duals.prices_for(pricer), self._beam_width)
            for pricer in self._pricers
            if pricer.type_id in type_ids
        }

    def _price_exactly(self, solution: MasterSolution, duals: Duals, heuristic: Results) -> Results:
        """Find the best routes of every technician type, and raise the bound accordingly.

        A heuristic result that happens to be exact is reused. This also records the effort that it
        took, and lets heuristic pricing use the arcs of the routes that it found.
        """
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
        """Return how far below the dual objective a plan that beats the cutoff can cost.

        Each route of a plan lowers its cost by at most the lowest reduced cost of its type, which
        `results` must give exactly. A plan cannot have many routes, since each uses up part of
        several budgets: the tasks, the total cost, the total pay, and each upper limit on a number
        of technicians. The total saving is at most a budget's total times the best saving for each
        unit of it that a route uses. The tightest of these limits is returned.
        """
        graph, cutoff = self._graph, self._cutoff
        type_ids = [type_id for type_id, result in results.items() if result.min_cost < 0]
        if not type_ids:
            return 0.0
        savings = -np.array([results[type_id].min_cost for type_id in type_ids])
        shortest_trip = graph.costs[DEPOT, 1:].min() + graph.costs[1:, DEPOT].min()
        # A budget is the least that one route of each type uses, and the total that there is.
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
        """Let heuristic pricing also use the arcs of these routes."""
        self._heuristic_arcs |= columns.flows(np.ones(len(columns)), len(self._heuristic_arcs)) > 0
        for pricer in self._pricers:
            pricer.set_heuristic_arcs(self._heuristic_arcs)

    def _add_columns(self, results: Results) -> bool:
        """Add the improving routes of the most promising types, and return whether any was new."""
        useful = [result for result in results.values() if result.min_cost < -self.master.tolerance]
        useful.sort(key=lambda result: result.min_cost)
        return self.master.add(concatenated([each.columns for each in useful[:MAX_TYPES_ADDED]]))

    def _move_box(
        self, solution: MasterSolution, gain: float, target: float, is_exhausted: bool
    ) -> None:
        """Centre the box on the solution's duals, if they promise the best bound so far.

        If the box `is_exhausted`, so that little more is to be gained inside it, it moves anyway.
        If it binds, it also widens: for the duals that it holds back, or for all of them if the
        promised bound is short of the target.
        """
        estimate = solution.dual_value - gain
        if is_exhausted and solution.is_box_binding:
            self._widths[solution.at_box_edge | (estimate < target)] *= BOX_WIDENING
        if is_exhausted or estimate > self._best_estimate:
            self._best_estimate = estimate
            self.master.set_box(solution.duals[: len(self._widths)], self._widths)

    def eliminate_arcs(self, cutoff: float) -> Networks:
        """Return the networks without the arcs and times that no plan below `cutoff` can use.

        This is arc elimination by reduced cost. Call it only after `run` has returned a plan, since
        it needs exactly priced duals. A type for which it takes too long keeps its network.
        """
        duals = Duals(self._graph, self._node, self._latest)
        # A plan that has a route with a reduced cost this high costs at least the cutoff.
        threshold = cutoff - self._latest.dual_value + self._correction
        networks = dict(self._node.networks)
        for pricer in self._pricers:
            until = self._limits.effort + ELIMINATION_EFFORT * self._pricing_effort + ONE_SECOND / 3
            prices = duals.prices_for(pricer)
            with suppress(PricingTooHardError):
                networks[pricer.type_id] = pricer.eliminate_arcs(prices, threshold, until)
        return drop_unusable(networks)

    def node(self) -> Node:
        """Return the node with its new bound and duals, its best routes, and the cuts that bind."""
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
    """Estimate how far the master's objective can still fall.

    The estimate is that every route in the solution could improve as much as the best one found.
    """
    min_cost = min((result.min_cost for result in results.values()), default=0.0)
    return -min_cost * max(1.0, solution.fractions.sum())
