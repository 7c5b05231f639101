"""How far a study has come, and how long the rest of it will take."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from runner.config.schema import ClusterConfig
from runner.execution.cores import local_cpus
from runner.store.store import Store
from runner.study.runs import Method

GUESSED_SECONDS_PER_RUN = 0.5


@dataclass
class Progress:
    """The state of the runs that were missing when this command began. `str` words it."""

    total: int
    done: int = 0
    """The runs that have finished or failed, here or under another driver."""
    made: int = 0
    """The runs that this driver has made with success."""
    failed: int = 0
    cores: int = 0
    slow_run: str = ""
    """A sentence that names a run which takes far too long, if one does."""
    notice: str = ""
    """What a worker has said about a run that is under way, such as that it must compile first."""
    is_over: bool = False
    """Whether the runs have ended, for whatever reason. It is true in the last call alone."""
    _first_done_at: float = 0.0

    def count_done(self) -> None:
        """Count one more run. Starting and compiling say nothing of the pace, so it skips those."""
        self._first_done_at = self._first_done_at or time.monotonic()
        self.done += 1

    @property
    def seconds_left(self) -> float | None:
        """How long the rest will take at the pace so far, or None if it is too early to say."""
        if self.done <= max(1, self.cores):
            return None
        return (time.monotonic() - self._first_done_at) / (self.done - 1) * (self.total - self.done)

    def __str__(self) -> str:
        text = f"{self.done:,}/{self.total:,} runs"
        text += f" on {self.cores} cores" if self.cores else ", starting Ray"
        if (seconds_left := self.seconds_left) is not None:
            text += f", {format_duration(seconds_left)} left"
        if self.failed:
            text += f", {self.failed:,} failed"
        return f"{text}. {self.slow_run}" if self.slow_run else text


ProgressCallback = Callable[[Progress], None]
"""It is called several times a second while runs are being made, and once afterwards."""


def format_duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def time_estimate(
    missing: Mapping[Method, int], store: Store, ids: np.ndarray, cluster: ClusterConfig
) -> str:
    """Return a sentence that says how long the missing runs of each method will take in all.

    A run is taken to last for its time limit, or else as long as its algorithm's runs among `ids`
    that are stored.
    """
    stored = store.rows(ids[store.is_stored(ids)], ["algorithm", "seconds"])
    timings = stored.group_by("algorithm").aggregate([("seconds", "mean")]).to_pylist()
    means = {row["algorithm"]: row["seconds_mean"] for row in timings}
    known = {method: method.time_limit or means.get(method.algorithm) for method in missing}
    seconds = sum(missing[each] * (known[each] or GUESSED_SECONDS_PER_RUN) for each in missing)
    guess = f", guessing {GUESSED_SECONDS_PER_RUN} s a run where none is stored"
    cores = _expected_cores(cluster)
    span = format_duration(seconds / (cores or 1))
    span += f" on {cores} cores" if cores else " of one core"
    return f"Estimated time: {span}{'' if all(known.values()) else guess}."


def _expected_cores(cluster: ClusterConfig) -> int:
    """Return how many cores the study will have, or 0 if only SLURM can tell."""
    if cluster.mode == "slurm":
        return cluster.cpus or cluster.nodes * (cluster.cpus_per_node or 0)
    return 1 if cluster.mode == "inline" else cluster.cpus or local_cpus()
