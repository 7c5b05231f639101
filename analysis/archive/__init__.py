"""Packs a study into a zip file, from which a stranger can make its runs again.

Start with `writing.py`, which gathers the members and writes the zip. `instructions.py` works out
what the archive's README says, `wheel.py` packs this very hsats, and `packages.py` finds the
versions of the packages that it needs. `privacy.py` guards the archive of a shared study.
`compare.py.jinja` is the script with which the reader compares the costs, and is copied as it is.

The copies of the user's code and data, and the record that lists them (`InputRecord` in
`analysis/folder.py`), are left by the runner when it writes a study's folder.
"""
