"""Starts `python -m runner`."""

import gc
import sys
from pathlib import Path

# `python -m` puts the working folder first, where a user's solver.py would stand in for ours.
if sys.path and Path(sys.path[0]).resolve() == Path.cwd():
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from runner.cli import main

# A study makes many objects and few cycles. Collecting rarely, and not at all on exit, saves a
# tenth of the time of a study of very short runs, and a quarter when all are stored already.
gc.set_threshold(50_000)
status = main()
gc.freeze()
sys.exit(status)
