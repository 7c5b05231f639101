"""Readings from many traces at once. A trace's iterations rise, and its costs fall."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

TRACE_COLUMNS = ("trace_iterations", "trace_costs", "trace_seconds")
_HASH_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9], np.uint64)


@dataclass(frozen=True)
class Traces:
    """All points, end to end. Run r has those from `bounds[r]` up to `bounds[r + 1]`."""

    bounds: np.ndarray
    iterations: np.ndarray
    costs: np.ndarray
    seconds: np.ndarray
    """NaN in runs of format 1."""

    @classmethod
    def from_batch(cls, batch: pa.RecordBatch) -> "Traces":
        lengths = batch["trace_costs"].value_lengths().fill_null(0).to_numpy()
        iterations, costs = (_flattened(batch[name]) for name in TRACE_COLUMNS[:2])
        seconds = np.full(len(costs), np.nan)
        if "trace_seconds" in batch.schema.names:
            timed = batch["trace_seconds"].is_valid().to_numpy(zero_copy_only=False)
            seconds[np.repeat(timed, lengths)] = _flattened(batch["trace_seconds"])
        return cls(np.concatenate([[0], np.cumsum(lengths)]), iterations, costs, seconds)

    def cost_at(self, clock: np.ndarray, budget: float) -> np.ndarray:
        """The best cost when `clock`, the iterations or the seconds, is at a budget."""
        return self._point_at(self.costs, self._sum_per_run(clock <= budget) - 1)

    def first_reaching(self, clock: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """The `clock` at each run's first point at or below its target."""
        above = self.costs > np.repeat(targets, np.diff(self.bounds))
        return self._point_at(clock, self._sum_per_run(above))

    def last(self, clock: np.ndarray) -> np.ndarray:
        return self._point_at(clock, np.diff(self.bounds) - 1)

    def hashes(self) -> np.ndarray:
        """Equal for equal traces, whatever their seconds. They fit a float exactly."""
        mixed = self.costs.view(np.uint64) + self.iterations.view(np.uint64) * _HASH_MULTIPLIERS[0]
        mixed = (mixed ^ (mixed >> np.uint64(32))) * _HASH_MULTIPLIERS[1]
        return (self._sum_per_run(mixed ^ (mixed >> np.uint64(29))) >> np.uint64(12)).astype(float)

    def _sum_per_run(self, by_point: np.ndarray) -> np.ndarray:
        return np.diff(np.insert(np.cumsum(by_point), 0, 0)[self.bounds])

    def _point_at(self, by_point: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """One point of each run; NaN where it has no such point."""
        exists = (offsets >= 0) & (offsets < np.diff(self.bounds))
        found = np.full(len(offsets), np.nan)
        found[exists] = by_point[(self.bounds[:-1] + offsets)[exists]]
        return found


def _flattened(lists: pa.Array) -> np.ndarray:
    return np.asarray(lists.flatten().to_numpy(zero_copy_only=False), float)
