"""Starts `python -m runner`."""

import sys
from pathlib import Path

# `python -m` puts the working folder first, where a user's solver.py would stand in for ours.
if sys.path and Path(sys.path[0]).resolve() == Path.cwd():
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from runner.cli import main

sys.exit(main())
