"""The restricted master problem: a linear program over the routes known so far, solved by HiGHS.

It has a column for each route. Its rows say that each task is served once, and that the node's
branching constraints and cuts hold. Its duals give the prices at which pricing seeks new routes.

The duals are stabilised by the boxstep method (Marsten, Hogan and Blankenship, 1975). Each row but
the cuts has two slack columns, whose costs keep its dual inside an interval, the box. Free duals
swing wildly where routes are long, which makes pricing slow. The slack columns also keep the
program feasible.

A cut limits the routes that serve two of some three tasks (see `cuts.py`), and its penalty is its
dual, negated. Effort is a count of work that does not depend on the clock (see `limits.py`).
"""

from typing import NamedTuple

import highspy
import numpy as np

from solver.exact.columns import Columns, FractionalPlan, concatenated
from solver.exact.cuts import MAX_CUTS, CutSet
from solver.exact.graph import Graph
from solver.exact.limits import RunLimits
from solver.exact.node import Node, Quantity
from solver.exact.pricing.bitsets import WORDS, to_bitsets
from solver.exact.pricing.labels import Prices
from solver.exact.pricing.pricer import Pricer
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array
from solver.lns.highs import add_columns, new_model

# The cutoff is the cost that a better plan must beat. HiGHS is given costs in which the cutoff has
# this value, so that its tolerances mean the same whatever the problem's units.
SCALED_CUTOFF = 1e5
# A reduced cost counts as zero below this, in HiGHS's units.
COST_TOLERANCE = 1e-6
# A column's value counts as zero below this.
FRACTION_TOLERANCE = 1e-7
# These are values of HiGHS's option `simplex_strategy`.
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1
# Strong branching may use this many simplex iterations for each side of a candidate.
STRONG_BRANCHING_ITERATIONS = 150
# A slack column can take up at most this much excess of a row, such as half a visit to a task.
MAX_SURPLUS = 0.5


class MasterSolution(NamedTuple):
    """An optimal solution of the restricted master problem, in the graph's costs."""

    dual_value: float
    """The dual objective. It is a lower bound if no route has a negative reduced cost."""
    duals: Array
    """The duals of the tasks, the branching constraints and the cuts, in that order."""
    fractions: Array
    """The value of each route's column."""
    reduced_costs: Array
    at_box_edge: Array
    """For each task and branching constraint, whether the box holds its dual back."""

    @property
    def is_box_binding(self) -> bool:
        """Whether any slack column is in use, so that the routes alone do not satisfy the rows."""
        return bool(self.at_box_edge.any())

    @property
    def is_used(self) -> Array:
        """Whether each route has a positive fraction."""
        return self.fractions > FRACTION_TOLERANCE


class RestrictedMaster:
    """The linear program of one node.

    `columns` holds its routes, which follow the slack columns in HiGHS's model. A reduced cost that
    is smaller than `tolerance` counts as zero.
    """

    def __init__(self, graph: Graph, node: Node, cutoff: float, limits: RunLimits) -> None:
        constraints, cuts = node.constraints, CutSet(node.cuts, graph.num_tasks + 1)
        self._graph, self._constraints, self.cuts, self._limits = graph, constraints, cuts, limits
        self._unit = cutoff / SCALED_CUTOFF
        self.tolerance = COST_TOLERANCE * self._unit
        self.columns = concatenated([])
        self._known: set[tuple[int, bytes]] = set()
        self._num_boxed = graph.num_tasks + len(constraints)
        once = [1.0] * graph.num_tasks
        self._lower = np.array(once + [row.lower for row in constraints] + [-np.inf] * len(cuts))
        self._upper = np.array(once + [row.upper for row in constraints] + [1.0] * len(cuts))
        self._highs = new_model(self._lower, self._upper, limits.stop)
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._add_slack_columns()

    def _add_slack_columns(self) -> None:
        """Add the two slack columns of each row but the cuts. `set_box` gives them their costs.

        First come the columns with a +1 in their row, which fill a shortfall and set the upper side
        of the box. Then come those with a -1, which take up a surplus and set its lower side.
        """
        slack = np.eye(self._num_boxed, len(self._upper))
        self._add_matrix(np.zeros(2 * self._num_boxed), np.vstack([slack, -slack]))
        # The lower sides of a route's duals may add up to more than its cost. The program could
        # then use the route without end, and be paid for the surplus. Capping the surplus prevents
        # that, and lets a dual fall below the box if it must. `surplus` lists the columns to cap:
        # those of the rows with a lower limit. A row with only an upper limit keeps an uncapped
        # column, so that the program stays feasible however far the routes exceed that limit.
        surplus = self._num_boxed + np.flatnonzero(np.isfinite(self._lower)).astype(np.int32)
        zeros = np.zeros(len(surplus))
        self._highs.changeColsBounds(len(surplus), surplus, zeros, zeros + MAX_SURPLUS)

    def set_box(self, centre: Array, widths: Array) -> None:
        """Keep the dual of each task and branching constraint within `widths` of `centre`."""
        costs = np.concatenate([centre + widths, widths - centre]) / self._unit
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def _coefficients(self, columns: Columns) -> Array:
        """Return the coefficient of each route in each row of the linear program."""
        visits = columns.visits(self._graph.num_tasks + 1)[:, 1:]
        counted = [constraint.quantity.coefficients(columns) for constraint in self._constraints]
        return np.column_stack([visits, *counted, self.cuts.coefficients(columns)])

    def add(self, columns: Columns) -> bool:
        """Add the routes that the program does not have yet, and return whether there were any."""
        indices = {key: index for index, key in enumerate(columns.keys()) if key not in self._known}
        if indices:
            new = columns[np.array(list(indices.values()))]
            self._known.update(indices)
            self._add_matrix(new.costs(self._graph) / self._unit, self._coefficients(new))
            self.columns = concatenated([self.columns, new])
        return bool(indices)

    def keep_best(self, solution: MasterSolution, count: int) -> None:
        """Keep the `count` routes of lowest reduced cost, and all of zero reduced cost."""
        worst = np.argsort(solution.reduced_costs, kind="stable")[count:]
        worst = np.sort(worst[solution.reduced_costs[worst] > self.tolerance])
        self._highs.deleteCols(len(worst), (2 * self._num_boxed + worst).astype(np.int32))
        self._known.difference_update(self.columns[worst].keys())
        self.columns = self.columns[np.delete(np.arange(len(self.columns)), worst)]

    def solve(self) -> MasterSolution:
        """Solve the program, from the last basis if there is one, and afresh if that fails."""
        self._run(PRIMAL_SIMPLEX if self._highs.getBasis().valid else DUAL_SIMPLEX)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._run(DUAL_SIMPLEX)
        raw, first = self._highs.getSolution(), 2 * self._num_boxed
        fractions = np.array(raw.col_value)
        duals, value = self._dual_objective(np.array(raw.row_dual) * self._unit)
        at_box_edge = fractions[:first].reshape(2, -1).max(axis=0) > FRACTION_TOLERANCE
        reduced_costs = np.array(raw.col_dual[first:]) * self._unit
        return MasterSolution(value, duals, fractions[first:], reduced_costs, at_box_edge)

    def fractional_plan(self, solution: MasterSolution) -> FractionalPlan:
        """Return the routes that a solution uses, with their fractions."""
        is_used, num_sites = solution.is_used, self._graph.num_tasks + 1
        return FractionalPlan(self.columns[is_used], solution.fractions[is_used], num_sites)

    def _dual_objective(self, duals: Array) -> tuple[Array, float]:
        """Return the duals, with any of the wrong sign set to zero, and their objective value.

        A positive dual belongs to its row's lower limit and a negative one to the upper, so the
        sign is wrong if that limit is infinite. The value is computed here, and not read from
        HiGHS, so that a lower bound that is derived from it holds whatever HiGHS's tolerances.
        """
        sides = np.where(duals > 0, self._lower, self._upper)
        has_valid_sign = np.isfinite(sides)
        return duals * has_valid_sign, float((duals[has_valid_sign] * sides[has_valid_sign]).sum())

    def increases(self, quantity: Quantity, value: float) -> list[float]:
        """Estimate how much the objective rises if a quantity's value is rounded down, and up.

        This is the trial of strong branching. It prices no new routes, limits the simplex
        iterations, and leaves the program as it was. An infeasible side gives infinity.
        """
        highs, row = self._highs, len(self._upper)
        before, basis = highs.getObjectiveValue(), highs.getBasis()
        coefficients = quantity.coefficients(self.columns)
        indices = np.flatnonzero(coefficients)
        entries = (2 * self._num_boxed + indices).astype(np.int32), coefficients[indices]
        highs.setOptionValue("simplex_iteration_limit", STRONG_BRANCHING_ITERATIONS)
        increases = []
        for lower, upper in ((-np.inf, np.floor(value)), (np.ceil(value), np.inf)):
            highs.addRow(lower, upper, len(indices), *entries)
            self._run(DUAL_SIMPLEX)
            is_infeasible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
            after = np.inf if is_infeasible else highs.getObjectiveValue()
            increases.append((after - before) * self._unit)
            highs.deleteRows(1, np.array([row], np.int32))
            highs.setBasis(basis)
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        self._run(DUAL_SIMPLEX)
        return increases

    def _run(self, strategy: int) -> None:
        """Run one of HiGHS's simplex methods, and count its effort."""
        self._highs.setOptionValue("simplex_strategy", strategy)
        self._highs.run()
        # The constants estimate the time: a call costs 20 iterations, and an iteration costs a
        # fixed effort plus some for each nonzero coefficient.
        iterations = 20 + self._highs.getInfo().simplex_iteration_count
        self._limits.add_effort(iterations * (5000 + self._highs.getNumNz() / 5))

    def _add_matrix(self, costs: Array, matrix: Array) -> None:
        """Add columns to HiGHS's model. Each row of `matrix` holds one column's coefficients."""
        columns, rows = np.nonzero(matrix)
        starts = np.searchsorted(columns, np.arange(len(costs)))
        add_columns(self._highs, costs, starts, rows, matrix[columns, rows])


class Duals:
    """Turns the duals of a master solution into the prices that pricing works with."""

    def __init__(self, graph: Graph, node: Node, solution: MasterSolution) -> None:
        ends = [graph.num_tasks, graph.num_tasks + len(node.constraints)]
        of_tasks, of_constraints, of_cuts = np.split(solution.duals, ends)
        self._salaries = graph.salaries
        self._arc_costs = graph.costs - np.append(0.0, of_tasks)
        self._constraint_duals = list(zip(node.constraints, of_constraints, strict=True))
        penalties = np.zeros(MAX_CUTS)
        penalties[: len(of_cuts)] = -of_cuts
        self._cut_prices = penalties.reshape(WORDS, -1), to_bitsets(penalties > 0)

    def prices_for(self, pricer: Pricer) -> Prices:
        """Return the reduced arc costs and the cut penalties for one technician type's pricer.

        An arc costs its travel, less the duals of the task that it enters and of the branching
        constraints that count it. The arcs that leave the depot also bear the technician's pay.
        """
        arcs = self._arc_costs.copy()
        arcs[DEPOT] += self._salaries[pricer.type_id]
        for (quantity, _, _), dual in self._constraint_duals:
            if dual:
                arcs[quantity.arcs] -= dual * quantity.weights[pricer.type_id]
        return Prices(np.ascontiguousarray(pricer.network.submatrix(arcs)), *self._cut_prices)
