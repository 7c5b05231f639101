"""The kinds of problem that a study can be about, each behind `runner.study.kind.ProblemKind`.

`routing/` is the built-in kind, technician routing, and `own/` is a problem that the user defines
with two functions. Each has a `kind.py` for the driver and an `evaluator.py` for the processes that
make runs. For both kinds, `best_known.py` reads the table of reference costs, and
`published.py` that of the figures from the literature.
"""
