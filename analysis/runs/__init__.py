"""Reads a stored study, and never more of it than is needed.

`stored.py` opens runs.parquet and reads columns or batches from it. `results.py` builds on that to
load every run, without its plan or trace, into the `RunSet` of `run_set.py`; read that class first,
as the rest of the analysis works on it. `labels.py` numbers and names combinations of values.
`plans.py` rebuilds one run's problem and plan, and `merging.py` writes several studies as one.
"""
