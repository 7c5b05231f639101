"""Helpers that the solver, the runner and the analysis share. None of them knows a problem.

Each file can be read alone. `commands.py` gives the three commands their messages and exit
statuses. `escaping.py` makes users' text safe to show, and `templates.py` does the same for pages,
whose frame is `page.html.jinja`. `paths.py` has safe tests and writes of files, and `processes.py`
ties child processes to their parent. `cache.py` keeps compiled kernels, under a hash of the files
that `sources.py` lists.
"""
