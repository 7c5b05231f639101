"""Calibrates the paper's budget: the iterations at which its chosen setting has its printed mean.

The paper gives no iteration count. Run this again whenever HSATS's plans change, and put the
result in analysis/paper/budget.py.
"""

import numpy as np
from common import in_parallel, report, run_parts, solomon_instance

from analysis.paper.printed import printed
from runner.execution.thinning import CHECKPOINT_STEP
from solver import solve

SEEDS = range(1_000_000, 1_002_000)  # No table uses these seeds.
BUDGETS = np.arange(CHECKPOINT_STEP, 2201, CHECKPOINT_STEP)
ROUNDS = 50  # With the 200 iterations before the first round, this covers all the budgets.


def costs_at_budgets(seeds: range) -> np.ndarray:
    """Return the best cost of HSATS on C104 after each budget, with a row for each seed."""
    problem, rows = solomon_instance("C104"), []
    for seed in seeds:
        iterations, costs = np.array(
            solve(problem, "hsats", seed=seed, rounds=ROUNDS).trace.points
        ).T
        rows.append(costs[np.searchsorted(iterations, BUDGETS, side="right") - 1])
    return np.array(rows)


def calibrate() -> None:
    """Find the budget at which our mean is nearest to the paper's, and the range that fits."""
    target = printed("cells").query("table == 5 and tabu_length == 20")["mean"].item()
    costs = np.vstack(in_parallel(costs_at_budgets, [(SEEDS[::2],), (SEEDS[1::2],)]))
    misses = abs(costs.mean(axis=0) - target)
    nearest = misses.argmin()
    fitting = BUDGETS[misses <= 1.96 * costs.std(axis=0, ddof=1) / np.sqrt(len(costs))]
    report("the paper's mean", target)
    report("the budget, in iterations", BUDGETS[nearest])
    report("the lowest budget that fits at 95%", fitting.min())
    report("the highest", fitting.max())
    report(f"our mean at the budget, over {len(costs):,} seeds", costs[:, nearest].mean())
    report("our S.D. there", costs[:, nearest].std(ddof=1))


if __name__ == "__main__":
    run_parts(__doc__, calibrate)
