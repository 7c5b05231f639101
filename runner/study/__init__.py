"""Turns a `Config` into a `Study`: its instances, its algorithms' code, and a row for each run.

Start with `runs.py`, which says what a run is and what its id covers, and `kind.py`, which says
what the runner asks of a kind of problem. `building.py` expands the config's grids into runs, which
`rows.py` holds compactly. `command.py` holds how the study was asked for.
"""
