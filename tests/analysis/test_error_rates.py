"""Tests that the analysis seldom finds an effect that is not there, and finds one that is."""

import pytest

from tests.analysis.known_truth import rates

SHAPES = [(2, 1, 30), (4, 6, 5), (30, 1, 30)]
"""The numbers of settings, instances and seeds of the made-up studies."""


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_with_no_effect_few_studies_find_one(tmp_path, shape):
    """At a true 5%, 150 repeats give over 9% once in a hundred times."""
    found = rates(tmp_path, *shape, effect=0, repeats=150)
    assert found["beats any"] <= 0.09
    assert found["covers"] >= 0.91


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_planted_effect_is_found(tmp_path, shape):
    found = rates(tmp_path, *shape, effect=3, repeats=20)
    assert found["wins"] >= 0.9
    assert found["covers"] >= 0.8
