"""Progress on standard error: a bar on a terminal, and a plain line now and then elsewhere."""

import sys
import time
from typing import Self

from rich import progress as bars
from rich.console import Console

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
