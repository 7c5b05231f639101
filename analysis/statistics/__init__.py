"""Tests a study's settings against each other on paired runs. docs/statistics.md has the method.

Read `design.py` first: it lays the runs out as a matrix of settings by replicates. `contrasts.py`
tests one setting against another and names the outcome, using the textbook tests in `basic.py`.
`effects.py` tests each parameter of a grid as a whole. `comparisons.py` runs all of these for one
table. Nothing here depends on the kind of problem.
"""
