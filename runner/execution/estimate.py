"""How long the runs that are missing will take."""

from collections.abc import Mapping

import numpy as np

from runner.config.keys import Keys
from runner.execution.cores import local_cpus
from runner.execution.progress import duration
from runner.store.store import Store
from runner.study.runs import Method

GUESSED_SECONDS_PER_RUN = 0.5


def estimate(counts: Mapping[Method, int], store: Store, ids: np.ndarray, keys: Keys) -> str:
    """From the times of those runs among `ids` that are stored."""
    stored = store.rows(ids[store.finished(ids) > 0], ["algorithm", "seconds"])
    timings = stored.group_by("algorithm").aggregate([("seconds", "mean")]).to_pylist()
    means = {row["algorithm"]: row["seconds_mean"] for row in timings}
    known = {method: method.time_limit or means.get(method.algorithm) for method in counts}
    seconds = sum(counts[each] * (known[each] or GUESSED_SECONDS_PER_RUN) for each in counts)
    guess = f", guessing {GUESSED_SECONDS_PER_RUN} s a run where none is stored"
    cpus = _cpus(keys)
    time = duration(seconds / (cpus or 1)) + (f" on {cpus} cores" if cpus else " of one core")
    return f"Estimated time: {time}{'' if all(known.values()) else guess}."


def _cpus(keys: Keys) -> int:
    """0 if SLURM has yet to say."""
    if keys["cluster.cpus"] or keys["cluster.mode"] != "slurm":
        return keys["cluster.cpus"] or local_cpus()
    return int(keys["cluster.nodes"] * (keys["cluster.cpus_per_node"] or 0))
