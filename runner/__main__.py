"""Starts `python -m runner`."""

import gc
import sys
from pathlib import Path

# `python -m` puts the working folder first, where a user's solver.py would stand in for ours.
if sys.path and Path(sys.path[0]).resolve() == Path.cwd():
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from runner.cli import main

gc.set_threshold(50_000)  # imports and runs make many objects, and few cycles
status = main()
gc.freeze()  # or Python would spend a quarter of a second on them as it exits
sys.exit(status)
