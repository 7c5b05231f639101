"""Technician routing as a problem kind. It joins the generic runner to the `solver` package.

Start with `kind.py`. It reads instances with `cases.py`, finds the costs that gaps are measured
from with `references.py`, saves the instances with `instances.py`, and words the command that makes
one run again with `replay.py`. `evaluator.py` makes a run, and turns its plan into columns.
`inputs.py` names the instances' files for an archive.
"""
