"""A problem of the user's own as a problem kind. The keys under `problem` name its two functions.

Start with `kind.py`, which hashes those functions and reads each instance once, to refuse a bad one
early. `evaluator.py` reads the instance again in each process that makes runs, so that the user's
objects never have to travel, and has each solution checked.
"""
