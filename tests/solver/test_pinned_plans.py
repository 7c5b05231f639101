"""A seed gives its pinned plan, and solver/revisions.json describes the code as it is."""

import json

import pytest

from solver.algorithms import ALGORITHMS
from solver.revisions import PARTS, REVISIONS_FILE, source_digest
from tests.solver.pinned_plans import PINS_OF_PART, make_pins, saved_pins
from tests.solver.record_revisions import next_revisions

ADVICE = "If you mean to release this change, run `make revisions`. See docs/contributing.md."
REVISIONS = json.loads(REVISIONS_FILE.read_bytes())


@pytest.mark.parametrize("name", [*ALGORITHMS, "checker", "program inputs"])
def test_the_results_are_the_pinned_ones(name):
    assert make_pins(name) == saved_pins()[name], ADVICE


def test_the_code_is_as_it_was_recorded():
    """Otherwise users of a release would find that none of their stored runs counts."""
    recorded = {part: entry["source"] for part, entry in REVISIONS.items()}
    assert recorded == {part: source_digest(part) for part in PARTS}, ADVICE


@pytest.mark.parametrize(
    ("changed_pin", "named", "raised"),
    [
        (None, [], set()),
        ("ls", [], {"hsats", "own_function_calling_solver"}),
        ("lns", [], {"lns", "exact", "own_function_calling_solver"}),
        ("program inputs", [], {"own_program"}),
        (None, ["lns"], {"lns", "exact", "own_function_calling_solver"}),
        (None, ["exact"], {"exact", "own_function_calling_solver"}),
    ],
)
def test_a_revision_is_raised_with_those_that_rest_on_it(changed_pin, named, raised):
    before = {part: {"revision": "old"} for part in PINS_OF_PART}
    pins = saved_pins() | ({changed_pin: {}} if changed_pin else {})
    after = next_revisions(before, saved_pins(), pins, named)
    assert {part for part in PARTS if after[part]["revision"] != "old"} == raised
