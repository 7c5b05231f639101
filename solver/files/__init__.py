"""Reads problems and plans from files, in the forms in which people save them.

Start with `reading.py`. Its `read_problem` finds the source, picks a reader and applies the user's
options, which `options.py` holds. The readers are layers, and each builds on those before it:

- `tables/` turns a file's bytes into rows of cells, and parses single cells.
- `sheets/` turns those rows into the jobs and the technicians of one working day.
- `matrices/` reads travel times, and puts them in the order of the jobs.
- `sheet_problem.py` joins these into a `Problem`.
- `benchmarks/` has Solomon's instances and the VRPLIB format.

`plans.py` reads a plan for a problem that has been read already.

Input that could mean two things raises an `InputError`. What was understood, and what is valid but
implausible, goes into the `ReadReport` of `read_report.py`. A message refers to an option with
`solver.errors.Option` and never by its flag, so that each command can spell it in its own way.
"""
