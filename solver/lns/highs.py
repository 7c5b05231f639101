"""Builds linear programs in the HiGHS solver, set up as both `lns` and `exact` need it."""

import highspy
import numpy as np

from solver.kernels.jit import Array
from solver.model.progress import Stop


def new_model(least: Array, most: Array, stop: Stop) -> highspy.Highs:
    """Return a model with no columns, and one row for each pair of bounds in `least` and `most`.

    It prints nothing and uses one core. If it is solved as an integer program, `stop` can interrupt
    it.
    """
    # HiGHS refuses our thread count if another model in this process has run with a different one.
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("presolve", "off")
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))
    no_entries = np.zeros(0, np.int32)
    highs.addRows(len(most), least, most, 0, no_entries, no_entries, np.zeros(0))
    return highs


def add_columns(
    highs: highspy.Highs, costs: Array, starts: Array, rows: Array, values: Array
) -> None:
    """Add columns with these costs to a model. Each variable can take any value from 0 upwards.

    The columns are in compressed sparse form: the entries of column n begin at index `starts[n]` of
    `rows` and `values`.
    """
    least, most = np.zeros(len(costs)), np.full(len(costs), np.inf)
    starts, rows = starts.astype(np.int32), rows.astype(np.int32)
    highs.addCols(len(costs), costs, least, most, len(rows), starts, rows, values.astype(float))
