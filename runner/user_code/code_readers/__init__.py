"""Reads one kind of code each, without running it, to tell which other code it leads to.

`../program_files.py` follows a user's command with their help. Read that first.
"""
