"""Runs a user's own program, written in any language, as an algorithm.

Read `running.py` first: it starts the program and reads the routes that it prints. `command.py`
checks and fills in the program's arguments, and `inputs.py` makes the files that it reads.
"""
