"""Tests of `Problem`: its technicians, its travel times and its drawn skills."""

from solver import Problem, Site, Technician


def test_a_technician_is_found_by_name():
    ann = Technician("Ann")
    problem = Problem("crew", (Site("depot", 0, 0),), crew=(ann,))
    for find in (problem.technician_named, problem.driver):
        assert find("Ann") is ann
        assert find("new 1") is find(None) is problem.newcomer
