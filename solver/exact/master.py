"""The linear program over known routes, in HiGHS: each task once, within the limits and the cuts.

Its duals are kept in a box (Marsten, Hogan and Blankenship, 1975), by two slack columns a row. Free
duals swing wildly where routes are long, and make pricing slow. The box also keeps it feasible.
"""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from solver.exact.columns import Columns, joined
from solver.exact.cuts import MOST_CUTS, Cuts
from solver.exact.graph import Graph
from solver.exact.limits import Allowance
from solver.exact.node import Limit, Node, Tally
from solver.exact.pricing.bitsets import WORDS, packed
from solver.exact.pricing.labels import Prices
from solver.exact.pricing.pricer import Pricer
from solver.kernels.instance import DEPOT
from solver.kernels.jit import Array
from solver.lns.highs import add_columns, new_model

# HiGHS sees costs in which the plan to beat costs this, whatever the problem's units.
TO_BEAT = 1e5
NEGLIGIBLE = 1e-6  # a reduced cost, in those units
NOTHING = 1e-7  # of a column's share
PRIMAL_SIMPLEX, DUAL_SIMPLEX = 4, 1
TRIAL_ITERATIONS = 150
FLOOR_STRENGTH = 0.5  # in visits


class Solution(NamedTuple):
    value: float
    """What the duals prove, if no route has a reduced cost below 0."""
    duals: Array
    """Of the tasks, the limits and the cuts, in that order."""
    shares: Array
    reduced_costs: Array
    strains: Array
    """For the tasks and the limits: whether the box holds the dual back."""

    @property
    def is_held(self) -> bool:
        return bool(self.strains.any())

    @property
    def is_used(self) -> Array:
        return self.shares > NOTHING


class Master:
    def __init__(self, graph: Graph, node: Node, cutoff: float, allowance: Allowance) -> None:
        limits, cuts = node.limits, Cuts(node.cuts, graph.num_tasks + 1)
        self._graph, self._limits, self.cuts, self._allowance = graph, limits, cuts, allowance
        self._unit = cutoff / TO_BEAT
        self.tolerance = NEGLIGIBLE * self._unit
        self.columns = joined([])
        self._known: set[tuple[int, bytes]] = set()
        self._num_boxed = graph.num_tasks + len(limits)
        once = [1.0] * graph.num_tasks
        self._least = np.array(once + [limit.least for limit in limits] + [-np.inf] * len(cuts))
        self._most = np.array(once + [limit.most for limit in limits] + [1.0] * len(cuts))
        self._highs = new_model(self._least, self._most, allowance.stop)
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._add_slack_columns()

    def _add_slack_columns(self) -> None:
        slack = np.eye(self._num_boxed, len(self._most))
        self._add_matrix(np.zeros(2 * self._num_boxed), np.vstack([slack, -slack]))
        # A floor under the duals must give way, or it could shut out all that the routes allow.
        floors = self._num_boxed + np.flatnonzero(np.isfinite(self._least)).astype(np.int32)
        nothing = np.zeros(len(floors))
        self._highs.changeColsBounds(len(floors), floors, nothing, nothing + FLOOR_STRENGTH)

    def set_box(self, centre: Array, widths: Array) -> None:
        costs = np.concatenate([centre + widths, widths - centre]) / self._unit
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def _coefficients(self, columns: Columns) -> Array:
        visits = columns.visits(self._graph.num_tasks + 1)[:, 1:]
        tallied = [limit.tally.coefficients(columns) for limit in self._limits]
        return np.column_stack([visits, *tallied, self.cuts.coefficients(columns)])

    def add(self, columns: Columns) -> int:
        """Returns how many were new."""
        places = {key: place for place, key in enumerate(columns.keys()) if key not in self._known}
        if places:
            new = columns[np.array(list(places.values()))]
            self._known.update(places)
            self._add_matrix(new.costs(self._graph) / self._unit, self._coefficients(new))
            self.columns = joined([self.columns, new])
        return len(places)

    def keep_best(self, solution: Solution, count: int) -> None:
        """Of the columns that the solution knew."""
        worst = np.argsort(solution.reduced_costs, kind="stable")[count:]
        worst = np.sort(worst[solution.reduced_costs[worst] > self.tolerance])
        self._highs.deleteCols(len(worst), (2 * self._num_boxed + worst).astype(np.int32))
        self._known.difference_update(self.columns[worst].keys())
        self.columns = self.columns[np.delete(np.arange(len(self.columns)), worst)]

    def solve(self) -> Solution:
        self._run(PRIMAL_SIMPLEX if self._highs.getBasis().valid else DUAL_SIMPLEX)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._run(DUAL_SIMPLEX)
        found, first = self._highs.getSolution(), 2 * self._num_boxed
        shares = np.array(found.col_value)
        duals, value = self._proven_by(np.array(found.row_dual) * self._unit)
        strains = shares[:first].reshape(2, -1).max(axis=0) > NOTHING
        reduced_costs = np.array(found.col_dual[first:]) * self._unit
        return Solution(value, duals, shares[first:], reduced_costs, strains)

    def _proven_by(self, duals: Array) -> tuple[Array, float]:
        """A bound rests on the duals alone, so HiGHS's tolerances cannot make it wrong."""
        sides = np.where(duals > 0, self._least, self._most)
        is_sound = np.isfinite(sides)
        return duals * is_sound, float((duals[is_sound] * sides[is_sound]).sum())

    def rises(self, tally: Tally, value: float) -> list[float]:
        """By how much the value would rise on either side of a tally, with no new routes."""
        highs, row = self._highs, len(self._most)
        before, basis = highs.getObjectiveValue(), highs.getBasis()
        coefficients = tally.coefficients(self.columns)
        places = np.flatnonzero(coefficients)
        entries = (2 * self._num_boxed + places).astype(np.int32), coefficients[places]
        highs.setOptionValue("simplex_iteration_limit", TRIAL_ITERATIONS)
        rises = []
        for least, most in ((-np.inf, np.floor(value)), (np.ceil(value), np.inf)):
            highs.addRow(least, most, len(places), *entries)
            self._run(DUAL_SIMPLEX)
            is_empty = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
            rises.append(np.inf if is_empty else (highs.getObjectiveValue() - before) * self._unit)
            highs.deleteRows(1, np.array([row], np.int32))
            highs.setBasis(basis)
        highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        self._run(DUAL_SIMPLEX)
        return rises

    def _run(self, strategy: int) -> None:
        self._highs.setOptionValue("simplex_strategy", strategy)
        self._highs.run()
        iterations = 20 + self._highs.getInfo().simplex_iteration_count
        self._allowance.spend(iterations * (5000 + self._highs.getNumNz() / 5))

    def _add_matrix(self, costs: Array, matrix: Array) -> None:
        """A row of the matrix for each new column."""
        columns, rows = np.nonzero(matrix)
        starts = np.searchsorted(columns, np.arange(len(costs)))
        add_columns(self._highs, costs, starts, rows, matrix[columns, rows])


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
