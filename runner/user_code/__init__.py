"""Collects a user's own code and data, hashes them, and lets any process run them as collected.

Start with `algorithms.py`, which gathers an algorithm. It rests on `bundle.py`, which carries files
to the workers, and `functions.py`, which carries a function that has no file, under the hash from
`fingerprint.py`. `files.py` finds the modules that a function imports, and `program_files.py` what
a program starts. `loaded.py` and `opened.py` watch what the code really loads and opens.
`inputs.py` gathers all these files, and the instances, for an archive of the study.
"""
