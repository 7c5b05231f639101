"""What the runner's two commands do at the terminal: signals, progress, results, exit statuses.

The commands are `cli.py` and `slurm_job.py`. The rest of the runner only returns, raises and logs.
"""

import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console

from runner.execution.messages import ClusterLostError
from solver.common.commands import run_command, say
from solver.common.escaping import printable
from solver.errors import Option

if TYPE_CHECKING:  # These are slow to import, and a bad config should be refused at once.
    from runner.execution.progress import Progress
    from runner.study_run import StudyResult

LINE_SECONDS = 15
_SECTION_OF_OPTION = {
    **dict.fromkeys(("sheet", "decimal", "speed", "matrix", "matrix_unit"), "files."),
    **dict.fromkeys(("depot", "day", "date", "crew"), "files."),
    **dict.fromkeys(("base_pay", "skill_pay", "travel_price"), "costs."),
    **dict.fromkeys(("hire", "capacity", "max_skills", "rounding"), ""),
}


def as_key(option: Option) -> str:
    """Spell one of the solver's options as the runner's key, such as `files.speed`."""
    name, value = option.name, "true" if option.name in ("hire", "capacity") else option.value
    if name == "columns":
        return f"files.columns.{value or 'FIELD=HEADER'}"
    if option.section or name not in _SECTION_OF_OPTION:
        return str(option) if option.section else f"the solver's {option}"
    return _SECTION_OF_OPTION[name] + (f"{name}={value}" if value else name)


def run_in_console(command: Callable[[], int]) -> int:
    """Run a command with the runner's notices on standard error, and return its exit status.

    SIGTERM stops it in good order, as Ctrl-C does, by raising `KeyboardInterrupt`. The notes of the
    exception that stops it say how to resume.
    """
    received = signal.SIGINT.value

    def stop(number: int, _: object) -> None:
        nonlocal received
        if not _is_stopping():  # A second signal must not cut the saving of results short.
            received = number
            raise KeyboardInterrupt

    def with_stop_reported() -> int:
        try:
            return command()
        except ClusterLostError as error:
            say("\n".join([f"error: {error}.", *getattr(error, "__notes__", [])]))
            return 1
        except KeyboardInterrupt as interruption:
            ignore_stop_signals()
            say("\n".join(getattr(interruption, "__notes__", ["Interrupted."])))
            return 128 + received

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    # A process that an inline run forks must end at SIGTERM, as `multiprocessing` expects.
    os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
    logger = logging.getLogger("runner")
    logger.setLevel(logging.INFO)
    logger.propagate = False  # A user's module may configure the root logger when it is imported.
    return run_command(with_stop_reported, as_key)


def _is_stopping() -> bool:
    """Return whether a `KeyboardInterrupt` is being handled.

    One that a debugger or a user's code has swallowed is over, and the next signal must count.
    """
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def ignore_stop_signals() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)


def print_result(result: "StudyResult") -> int:
    """Print a study's tables and closing notices, and return the exit status that it earns."""
    print(result.text, end="", flush=True)
    for notice in result.notices:
        say(notice)
    return result.job_status or int(not result.succeeded)


class ProgressDisplay:
    """A progress callback that draws a bar on a terminal, or else prints a line now and then."""

    def __init__(self, may_draw_bar: bool = True, report: Callable[[str], None] = say) -> None:
        self._report = report
        self._last_line_at, self._was_slow = time.monotonic(), False
        self._bar = bars.Progress(
            bars.BarColumn(),
            bars.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            disable=not (may_draw_bar and sys.stderr.isatty()),
            transient=True,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("")

    def __call__(self, progress: "Progress") -> None:
        """Show the progress. Without a bar, a run that seems to hang gets a line at once."""
        if progress.is_over:
            if not self._bar.disable:
                self._bar.stop()  # While it is drawn, it wraps whatever else is printed.
            return
        if not self._bar.disable:
            text = printable(str(progress))
            self._bar.update(
                self._task, total=progress.total, completed=progress.done, description=text
            )
            self._bar.start()
            return
        is_news, self._was_slow = progress.slow_run and not self._was_slow, bool(progress.slow_run)
        if is_news or time.monotonic() - self._last_line_at > LINE_SECONDS:
            self._report(str(progress))
            self._last_line_at = time.monotonic()
