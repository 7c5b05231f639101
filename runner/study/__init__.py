"""Turns a `Config` into a `Study`: its instances, its algorithms' code, and a row for each run.

Start with `runs.py`, which says what a run is and what its id covers. `building.py` expands the
config's grids into runs, which `rows.py` holds compactly, and `cases.py` reads their instances.
`own_algorithms.py` gathers a user's algorithm, with the files that `own_files.py` finds before it
runs and those that `loaded_code.py` sees it load. `references.py` finds the costs that gaps are
measured from, and `replay.py` gives the command that makes one run again.
"""
