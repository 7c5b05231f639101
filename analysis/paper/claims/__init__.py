"""Judges the claims of the paper against a study's runs.

Read `catalogue.py` first, which lists the claims and gives each a verdict. `parameters.py` and
`algorithms.py` measure them, `verdicts.py` has the statistical rules, and `evidence.py` puts
the findings into sentences.
"""
