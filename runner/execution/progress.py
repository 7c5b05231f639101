"""Progress on standard error: a bar on a terminal, and a plain line now and then elsewhere."""

import sys
import time
from collections.abc import Mapping
from typing import Self

import numpy as np
from rich import progress as bars
from rich.console import Console

from runner.config.keys import Keys
from runner.execution.cores import local_cpus
from runner.store.store import Store
from runner.study.runs import Method
from solver.common.commands import say
from solver.common.escaping import printable

LINE_SECONDS = 15


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Progress:
    def __init__(self, total: int) -> None:
        self._total, self._done, self._was_slow = total, 0, False
        self._first_done = self._last_line = time.monotonic()
        self.made = 0
        """The runs that this driver has stored."""
        self._announced = {""}
        self._bar = bars.Progress(
            bars.BarColumn(),
            bars.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            disable=not sys.stderr.isatty(),
            transient=True,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("starting Ray", total=total)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def announce(self, notice: str) -> None:
        """Each notice once."""
        if notice not in self._announced:
            self._announced.add(notice)
            say(notice)

    def advance(self) -> None:
        if self._done == 0:  # start-up and compiling say nothing about the time left
            self._first_done = time.monotonic()
        self._done += 1

    def show(self, cpus: int, failures: int, slow: str) -> None:
        """`slow` names a run that takes far too long, if one does."""
        now, text = time.monotonic(), f"{self._done:,}/{self._total:,} runs on {cpus} cores"
        if self._done > max(1, cpus):
            seconds_each = (now - self._first_done) / (self._done - 1)
            text += f", {duration(seconds_each * (self._total - self._done))} left"
        if failures:
            text += f", {failures:,} failed"
        if slow:
            text += f". {slow}"
        self._bar.update(self._task, completed=self._done, description=printable(text))
        is_news, self._was_slow = bool(slow) and not self._was_slow, bool(slow)
        if self._bar.disable and (is_news or now - self._last_line > LINE_SECONDS):
            say(text)
            self._last_line = now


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
