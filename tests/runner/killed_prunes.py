"""Prunes copies of a results folder, and kills the nth prune just before its nth file operation.

Usage: python -m tests.runner.killed_prunes RESULTS OUT. The copies are OUT/0, OUT/1 and so on, and
the last is the first whose prune came to its end.
"""

import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

from runner.store.pruning import Inventory, prune


def prune_until_killed(results, num_operations):
    operations = itertools.count()

    def on_event(event, arguments):
        is_ours = arguments and str(arguments[0]).startswith(str(results / "store"))
        if is_ours and next(operations) == num_operations:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(on_event)
    prune(results / "store")


if __name__ == "__main__":
    Inventory(Path(sys.argv[1], "store"))  # What this imports, no child has to import again.
    for number in itertools.count():
        copy = shutil.copytree(sys.argv[1], Path(sys.argv[2], str(number)))
        if not (child := os.fork()):
            prune_until_killed(copy, number)
            os._exit(0)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            sys.exit(status)
