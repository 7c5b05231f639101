"""What the three commands share: messages on standard error, and exit statuses."""

import io
import logging
import os
import sys
from collections.abc import Callable

from solver.common.escaping import printable_lines
from solver.errors import InfeasiblePlanError, InputError, Message, ProgramError, Spelling, spelled


def say(message: str) -> None:
    print(printable_lines(message), file=sys.stderr, flush=True)


class _StderrHandler(logging.Handler):
    """Prints what the library logs, with options spelled as this command's users type them."""

    def __init__(self, spelling: Spelling) -> None:
        super().__init__()
        self._spelling = spelling

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage() if record.args else spelled(record.msg, self._spelling))


def run_command(command: Callable[[], int], spelling: Spelling = str) -> int:
    """Run a command for its exit status: 2 for bad input, 1 for a failure, 130 for Ctrl-C."""
    for package in ("solver", "runner"):
        logging.getLogger(package).handlers = [_StderrHandler(spelling)]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = command()
        sys.stdout.flush()
    except InputError as error:
        say(f"error: {spelled(error.message, spelling)}")
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        say(f"error: {error.filename or 'the system refused'}: {error.strerror or error}.")
        return 1
    except (InfeasiblePlanError, ProgramError) as error:
        say(f"error: {spelled(Message(*error.args), spelling)}")
        return 1
    except KeyboardInterrupt:
        say("Interrupted.")
        return 130
    return status
