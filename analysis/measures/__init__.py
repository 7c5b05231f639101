"""Measures each run and each group of runs: gaps, hits, and times to a target.

Read `per_run.py` first, which defines those terms and adds them to the runs as columns. It reads
the runs' traces through `traces.py`. `primal_integral.py` integrates them over time. `summary.py`
then averages over groups of runs.
"""
