"""Tells, from the disk alone, how far a study is. `runner/status_cli.py` puts that into words.

Start with `snapshots.py`. While a driver works, it keeps a snapshot of its study in a small file,
which holds the table so far from `tally.py`. `reading.py` decides what state a study is in, from
those snapshots, SLURM's queue and runs.parquet. So a study's config and store are never opened.
"""
