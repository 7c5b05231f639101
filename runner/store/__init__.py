"""The store of finished runs, which all studies share, and the export of one study's folder.

Start with `store.py`, which indexes the runs that a study wants. They lie in Parquet files called
parts (`parts.py`), whose columns are in `schema.py`. `opening.py` decides which stored runs count
for a study, and `claims.py` lets two drivers share the remaining ones. `export.py` writes
runs.parquet, in an order that `sorting.py` restores, into the folder that `study_folder.py` guards.
`inputs.py` keeps the study's code and data there, for an archive.

`pruning.py` lists the store and removes the runs that no study uses. `usage.py` reads from the
study folders which those are, and `sharing.py` keeps pruning and running studies apart.
"""
