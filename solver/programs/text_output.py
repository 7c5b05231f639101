"""Runs a program for a user's own problem. Its solution is the text that it prints."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from solver.errors import ProgramError
from solver.model.progress import Stop, Trace
from solver.programs.command import run_arguments
from solver.programs.measures import MEASURE_LINE, read_measure
from solver.programs.process import run_program, working_folder
from solver.trace_checks import ProgramTrace

log = logging.getLogger(__name__)

MAX_OUTPUT_MB = 16
_LOGGED_BYTES = 2000


@contextmanager
def text_program(
    command: Sequence[str], instance: Path, depends: Path
) -> Iterator[Callable[[Any, Mapping[str, Any], int, Stop], tuple[str, Trace]]]:
    """Prepare a program's folder, and yield an algorithm that runs the program.

    The algorithm returns what the program printed on standard output, without its `Measure` lines,
    and a trace with those measures. It raises a `ProgramError` if the program cannot start, fails,
    or prints more than `MAX_OUTPUT_MB`.

    Args:
        command: The program's arguments, with their placeholders.
        instance: The file that `{instance}` stands for.
        depends: The program's working folder has a link to each entry of this folder.
    """
    paths = {"instance": str(instance.absolute())}
    with working_folder(depends) as folder:

        def search(
            _: Any, parameters: Mapping[str, Any], seed: int, stop: Stop
        ) -> tuple[str, Trace]:
            arguments = run_arguments(command, {**parameters, **paths}, seed, stop.seconds)
            output, trace = _whole_output(arguments, folder), ProgramTrace()
            text = MEASURE_LINE.sub(lambda m: b"" if read_measure(m[0], trace) else m[0], output)
            return text.decode(errors="replace"), trace

        yield search


def _whole_output(arguments: list[str], folder: Path) -> bytes:
    """Run a program, and return what it printed. If it fails, the end of that is logged."""
    output = bytearray()

    def receive(lines: bytes, _: float) -> None:
        output.extend(lines)
        if len(output) > MAX_OUTPUT_MB * 2**20:
            raise ProgramError(
                f"{arguments[0]} printed more than {MAX_OUTPUT_MB} MB. Its standard output is its "
                "solution, so print all else on standard error"
            )

    try:
        run_program(arguments, folder, receive, is_timed=False)
    except ProgramError:
        if output:
            log.warning(output[-_LOGGED_BYTES:].decode(errors="replace").rstrip())
        raise
    return bytes(output)
