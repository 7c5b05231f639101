"""The steps in which costs come, and what to do where pay dwarfs travel."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solver.exact.graph import Graph
from solver.model.problem import Problem


def cost_step(graph: Graph) -> float:
    """A step that all costs are multiples of, such as 0.1 under `trunc1`; or 0."""
    amounts = np.unique(np.append(graph.costs[graph.has_arc], graph.salaries))
    step, noise = 0.0, 1e-12 * amounts.max()
    for amount in amounts.tolist():
        while amount > 1e4 * noise:  # Euclid's algorithm
            step, amount = amount, abs(math.remainder(step, amount))
    if step <= 1e6 * noise:
        return 0.0
    step = amounts.max() / round(amounts.max() / step)
    return float(step) if np.abs(amounts - step * (amounts / step).round()).max() <= noise else 0.0


class Magnifier:
    """Raises the price of travel as far as that cannot change which plan is best.

    If all travel together costs less than a step in pay, the best plan is the shortest of those
    with the least pay. At a price of 1e-9, a linear program could not tell which that is.
    """

    def __init__(self, problem: Problem, graph: Graph) -> None:
        amounts = [Fraction(str(pay)) for pay in (problem.base_pay, *problem.skill_pay)]
        parts = math.lcm(*(amount.denominator for amount in amounts))
        self._pay_step = math.gcd(*(int(amount * parts) for amount in amounts)) / parts
        travel = graph.most_travel_cost
        self._factor = max(1.0, self._pay_step / 2 / travel) if travel else 1.0
        self.graph = replace(graph, costs=graph.costs * self._factor)

    def true_bound(self, bound: float) -> float:
        if self._factor == 1:
            return bound
        pay = self._pay_step * math.ceil(bound / self._pay_step - 0.6)
        return pay + max(0.0, bound - pay) / self._factor
