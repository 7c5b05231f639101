"""HiGHS, set up as both `lns` and `exact` need it."""

import highspy
import numpy as np

from solver.kernels.jit import Array
from solver.model.progress import Stop


def new_model(least: Array, most: Array, stop: Stop) -> highspy.Highs:
    """With these rows and no column. It is silent, uses one core, and heeds the stop rule."""
    highspy.Highs.resetGlobalScheduler(True)  # or a thread count from elsewhere would refuse ours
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
    """Each may be used to any extent from 0. Its entries begin at its place in `starts`."""
    least, most = np.zeros(len(costs)), np.full(len(costs), np.inf)
    starts, rows = starts.astype(np.int32), rows.astype(np.int32)
    highs.addCols(len(costs), costs, least, most, len(rows), starts, rows, values.astype(float))
