"""Adds to a report what a manuscript needs. docs/manuscript.md shows the results.

Read `additions.py` first: it decides what a study gets. `instance_table.py` builds the table of
results by instance, whose rows `classes.py` groups. `anytime.py` builds the table of primal
integrals, and `methods.py` writes the paragraph on how the runs were made and tested.
"""
