"""Tests of `Problem`: its technicians, its travel times and its drawn skills."""

import pytest

from solver import InputError, Problem, Site, Technician
from solver.model.technicians import drawn_skill


def test_a_technician_is_found_by_name():
    ann = Technician("Ann")
    problem = Problem("crew", (Site("depot", 0, 0),), crew=(ann,))
    for find in (problem.technician_named, problem.driver):
        assert find("Ann") is ann
        assert find("new 1") is find(None) is problem.newcomer


def test_great_circle():
    """A degree along a meridian is 111.195 km, and along the 60th parallel half of that."""
    sites = (Site("d", 10, 60), Site("north", 10, 61), Site("east", 11, 60))
    problem = Problem("globe", sites, speed=60)
    assert [problem.travel(0, 1), problem.travel(0, 2)] == pytest.approx(
        [111.195, 55.597], abs=1e-3
    )


def test_the_draw_is_the_documented_hash():
    # printf 0:1 | sha256sum
    assert drawn_skill(1, 32, 0) == 0xEF134F2A180BA05D % 32
    assert drawn_skill(1, 7, 0) == 0xEF134F2A180BA05D % 7


def test_own_skills_are_kept():
    problem = Problem("p", (Site("depot", 0, 0), Site("a", 1, 1, skills=1)), ("gas",), (100,))
    assert problem.with_drawn_skills(5) is problem
    with pytest.raises(InputError, match="from 0 to 32"):
        problem.with_drawn_skills(33)
