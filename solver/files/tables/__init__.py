"""Turns a file into rows of text cells, and parses single cells. It knows nothing about jobs.

Start with `opening.py`, which every reader calls. It uses `text.py` to decode a text file and
`workbook.py` to open an xlsx file. Both end as the `Grid` of `grid.py`, which yields the rows.
`numbers.py`, `times.py` and `lists.py` then parse what a cell holds.
"""
