"""Tests of whole runs of hsats, ls and ls_sa: their parameters, iteration counts and quality."""

from statistics import mean

import numpy as np
import pytest

from solver import read_problem, solve
from solver.hsats import algorithm, workspace
from solver.hsats.ipp import new_ipp_cache
from tests.support import random_problem

SHORT = {"rounds": 60, "distance_iterations": 100}
PROBLEM = random_problem(1, tasks=60)


def traces(name="hsats", **parameters):
    """Return the traces of four short runs: two seeds, each with and without skills."""
    problems = [read_problem("R104-like", skills=k) for k in (0, 3)]
    runs = [solve(p, name, seed=seed, **SHORT | parameters) for p in problems for seed in (0, 1)]
    return [run.trace.points for run in runs]


@pytest.mark.parametrize(
    "change",
    [
        {"no_impr": 0},
        {"rand": 0.2},
        {"tabu_length": 5},
        {"t0": 100},
        {"alpha": 0.9},
        {"ph": 0.7},
        {"pl": 0.7},
        {"distance_iterations": 10},
        {"round_length": 2},
        {"added_routes": 1},
        {"i1_mu": 0.5},
        {"i1_lambda": 2},
        {"i1_alpha1": 0.5},
        {"type_hold": 0},
        {"converted": 0.5},
        {"round_t0": 1e9},
        {"seeded_routes": 0},
        {"ipp_passes": 1},
    ],
    ids=str,
)
def test_each_parameter_changes_the_search(change):
    assert traces(**change) != traces()


def test_optional_parameters_have_their_documented_defaults():
    assert traces(type_hold=20, converted=1, round_t0=10, seeded_routes=7) == traces()
    assert traces("ls_sa", type_hold=20) == traces(tabu_length=0, type_hold=20)
    assert traces("ls_sa") == traces(tabu_length=0) == traces("ls_sa", type_hold=0)


def test_the_simpler_searches_drop_tabu_and_annealing():
    assert traces("ls_sa") == traces("ls_sa", tabu_length=3) != traces("ls_sa", t0=100)
    assert traces("ls") == traces("ls", tabu_length=3, t0=100) != traces("ls_sa")


@pytest.mark.parametrize("name", ["hsats", "ls_sa"])
def test_caching_local_optima_changes_no_result(name, monkeypatch):
    usual = traces(name, rounds=200)

    def one_row_cache(*arguments):
        return new_ipp_cache(*arguments)._replace(optima=np.zeros(1, np.uint64))

    for module in (workspace, algorithm):
        monkeypatch.setattr(module, "new_ipp_cache", one_row_cache)
    assert traces(name, rounds=200) == usual


def test_the_iteration_counts_are_kept():
    result = solve(PROBLEM, "hsats", distance_iterations=7, rounds=5, round_length=3)
    assert result.trace.iterations == 7 + 5 * 3


def test_c104_reaches_the_papers_figures(solomon):
    problem = read_problem("C104")
    costs = [solve(problem, "hsats", seed=seed).plan.cost for seed in range(30)]
    assert min(costs) == pytest.approx(803.5432, abs=5e-5)
    assert mean(costs) <= 804.8631
