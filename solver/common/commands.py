"""What the three commands share: messages on standard error, and exit statuses.

A *spelling* is a function that writes an option as one command's users type it, such as `--speed`
for the solver and `files.speed` for the runner.
"""

import io
import logging
import os
import sys
from collections.abc import Callable

from solver.common.escaping import printable
from solver.errors import InfeasiblePlanError, InputError, Message, ProgramError, Spelling, spelled


def say(message: str) -> None:
    """Print a message on standard error, with any control characters made harmless."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


class StderrHandler(logging.Handler):
    """Prints what the library logs, with options spelled as this command's users type them."""

    def __init__(self, spelling: Spelling) -> None:
        super().__init__()
        self._spelling = spelling

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage() if record.args else spelled(record.msg, self._spelling))


def run_command(command: Callable[[], int], spelling: Spelling = str) -> int:
    """Run a command's body, print its notices and any expected error, and return the exit status.

    The status is 2 for bad input, 1 for a failure, 130 for Ctrl-C, and otherwise what `command`
    returns. Any other exception is a bug, and keeps its traceback.
    """
    for package in ("solver", "runner"):
        logging.getLogger(package).handlers = [StderrHandler(spelling)]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
    except (InputError, InfeasiblePlanError, ProgramError) as error:
        say(f"error: {spelled(Message(*error.args), spelling)}")
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        # The reader, such as `head`, has gone. This keeps Python's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        say(f"error: {error.filename or 'the system refused'}: {error.strerror or error}.")
        return 1
    except KeyboardInterrupt:
        say("Interrupted.")
        return 130
    return status
