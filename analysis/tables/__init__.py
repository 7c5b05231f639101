"""Builds the tables of any study, and writes them in each format.

Read `table.py` first, for what a table is made of. `general.py` builds the main table of a user's
study, with the captions and notes of `captions.py`, and `evidence.py` builds the tables of
statistical tests under it. `formats.py` turns a table into Markdown, CSV and LaTeX, and
`terminal.py` into plain text.
"""
