"""Reads a file of travel times as a matrix in minutes, in the order of the jobs.

Start with `matrix.py`, which recognises the file's form and orders the result. Each form has its
own parser: `square.py` for a table from row to column, `legs.py` for a table with a row for each
leg, and `services.py` for the JSON of routing services. `reader.py` has what they share.

These modules import NumPy, which is slow, so they are imported only when a matrix is given.
"""
