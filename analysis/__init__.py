"""Turns a study's runs.parquet into statistics, tables, plots and a report. It never solves.

Read `publishing.py` first: it takes one folder through every step. The steps are the subpackages,
each of which imports only those before it. `runs` reads the file, `measures` adds gaps and times to
a target, `statistics` tests the settings against each other, `tables` and `plots` show the outcome,
and `report` states the answer and writes the files. `manuscript`, `tuning` and `paper` add what
only an article, a tuning or the replication of the paper needs. `study.py` gives the findings to a
program or a notebook, and `archive` packs a study so that a stranger can make its runs again. Only
`cli.py` prints, and `printing.py`, which is the command as a function. The runner uses `cache.py`,
and shares the file names in `folder.py`.
"""

from analysis.printing import analyse

__all__ = ["analyse"]
