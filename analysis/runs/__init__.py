"""Reads a stored study, and never more of it than is needed.

`stored.py` opens runs.parquet and reads columns or batches from it. `results.py` builds on that to
load every run, without its solution or trace, into the `RunSet` of `run_set.py`; read that class
first, as the rest of the analysis works on it. It carries an `Objective` (`objective.py`), which
says what is compared and in which direction, and a `ProblemKind` (`problem_kind.py`), which names
the problem's own columns. `labels.py` numbers and names combinations of values, and `merging.py`
writes several studies as one. `routing.py` describes the built-in kind of problem, and `plans.py`
rebuilds one of its runs' plans.
"""
