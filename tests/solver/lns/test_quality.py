"""Fails if `lns` gets clearly worse, measured against optima that `exact` has proved.

The pinned plans notice any change to the search, and this test says whether the change does harm.
Any change of the random stream acts like a new set of seeds. Over other seeds, the mean gap of
these runs is 0.13% with a standard deviation of 0.07%, so a harmless change stays below the limit.
With no episodes, it is 0.8%.
"""

from statistics import mean

from solver import read_problem, solve
from solver.files.benchmarks.optima import optima

INSTANCES = ("R101", "R102", "R103", "RC102")
SEEDS = range(5)
ITERATIONS = 60_000
MAX_MEAN_GAP_PERCENT = 0.45


def test_lns_stays_close_to_the_proved_optima(solomon):
    gaps = []
    for name in INSTANCES:
        problem = read_problem(name, skills=3)
        optimum = optima()[problem.digest]
        assert optimum.bound == optimum.cost
        for seed in SEEDS:
            cost = solve(problem, iterations=ITERATIONS, seed=seed).plan.cost
            gaps.append(100 * (cost / optimum.cost - 1))
    assert mean(gaps) < MAX_MEAN_GAP_PERCENT
