"""No algorithm indexes past the end of an array, even on the smallest and oddest problems."""

import pytest

from tests.support import ROOT, start

NUM_PROBLEMS = 60
LABELS = {"hsats", "ls", "ls_sa", "lns", "lns with a crew", "exact"}
SECONDS_TO_COMPILE = 1500  # Every kernel is compiled anew with the checks, so allow plenty.


@pytest.mark.slow
def test_no_kernel_indexes_out_of_bounds():
    """Numba reads NUMBA_BOUNDSCHECK on import, so the runs need a process of their own."""
    # The runs are so small that optimising their kernels would cost far more than it saves.
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1", "NUMBA_LOOP_VECTORIZE": "0"}
    process = start("tests.solver.extreme_runs", NUM_PROBLEMS, cwd=ROOT, env=checked)
    try:
        counts, errors = process.communicate(timeout=SECONDS_TO_COMPILE)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    assert {line.partition(":")[0] for line in counts.splitlines()} == LABELS
