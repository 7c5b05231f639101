"""Runs a user's own program, written in any language, as an algorithm.

Read `process.py` first: it starts a program and hands on the lines that it prints. `command.py`
checks and fills in the arguments, and `measures.py` reads the `Measure` lines. `text_output.py`
joins these into an algorithm for a user's own problem.

Only the other three files know about routing. `running.py` makes the algorithm, `inputs.py` the
files that the program reads, and `printed_plans.py` reads and times its plans.
"""
