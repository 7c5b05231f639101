"""Reads values from many runs' traces at once.

A trace has a point for each improvement in a run: its iteration, its time and the new best cost. So
iterations and seconds rise along a trace, and costs fall, unless they are maximised. A `clock`
argument is either the `iterations` or the `seconds` of all the points.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

TRACE_COLUMNS = ("trace_iterations", "trace_costs", "trace_seconds")
_HASH_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9], np.uint64)


@dataclass(frozen=True)
class Traces:
    """The points of many traces, end to end in flat arrays."""

    bounds: np.ndarray
    """Run r has the points from `bounds[r]` up to, but not including, `bounds[r + 1]`."""
    iterations: np.ndarray
    costs: np.ndarray
    seconds: np.ndarray
    """NaN for runs of format 1, which did not record the times."""

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> "Traces":
        """Build the traces from the `TRACE_COLUMNS` of some rows of runs.parquet."""
        lengths = batch["trace_costs"].value_lengths().fill_null(0).to_numpy()
        iterations, costs = (_flattened(batch[name]) for name in TRACE_COLUMNS[:2])
        seconds = np.full(len(costs), np.nan)
        if "trace_seconds" in batch.schema.names:
            timed = batch["trace_seconds"].is_valid().to_numpy(zero_copy_only=False)
            seconds[np.repeat(timed, lengths)] = _flattened(batch["trace_seconds"])
        return cls(np.concatenate([[0], np.cumsum(lengths)]), iterations, costs, seconds)

    def cost_at(self, clock: np.ndarray, budget: float) -> np.ndarray:
        """Return each run's best cost when `clock` is at `budget`, or NaN if it had none yet."""
        return self._point_at(self.costs, self._sum_per_run(clock <= budget) - 1)

    def first_reaching(self, clock: np.ndarray, targets: np.ndarray, sign: int) -> np.ndarray:
        """Return the `clock` when each run first reached its target, or NaN if it never did.

        `sign` is 1 if the costs fall, and -1 if they rise.
        """
        is_worse = np.greater if sign > 0 else np.less
        short = is_worse(self.costs, np.repeat(targets, np.diff(self.bounds)))
        return self._point_at(clock, self._sum_per_run(short))

    def last(self, clock: np.ndarray) -> np.ndarray:
        """Return the `clock` at each run's last point."""
        return self._point_at(clock, np.diff(self.bounds) - 1)

    def hashes(self) -> np.ndarray:
        """Return a hash of each run's iterations and costs, by which identical runs are recognised.

        The hashes have 52 bits, so a float holds them exactly.
        """
        mixed = self.costs.view(np.uint64) + self.iterations.view(np.uint64) * _HASH_MULTIPLIERS[0]
        mixed = (mixed ^ (mixed >> np.uint64(32))) * _HASH_MULTIPLIERS[1]
        return (self._sum_per_run(mixed ^ (mixed >> np.uint64(29))) >> np.uint64(12)).astype(float)

    def _sum_per_run(self, by_point: np.ndarray) -> np.ndarray:
        """Add up a value for each point over the points of each run."""
        return np.diff(np.insert(np.cumsum(by_point), 0, 0)[self.bounds])

    def _point_at(self, by_point: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the value at an offset into each run's points, or NaN if it has no such point."""
        exists = (offsets >= 0) & (offsets < np.diff(self.bounds))
        found = np.full(len(offsets), np.nan)
        found[exists] = by_point[(self.bounds[:-1] + offsets)[exists]]
        return found


def _flattened(lists: pa.Array) -> np.ndarray:
    """Return the numbers in a column of lists as one array of floats."""
    return np.asarray(lists.flatten().to_numpy(zero_copy_only=False), float)
