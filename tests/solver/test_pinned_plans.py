"""A seed gives the plan that it gave when the algorithm's revision was last raised."""

import pytest

from solver.algorithms import ALGORITHMS
from tests.solver.pinned_plans import make_pins, saved_pins


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_plans_are_the_pinned_ones(algorithm):
    assert make_pins(algorithm) == saved_pins()[algorithm]
