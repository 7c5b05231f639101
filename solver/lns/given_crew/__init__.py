"""What `lns` does differently for a given crew, which is a roster of named technicians.

Read `instance.py` first: it turns the crew into arrays, and explains how the ordinary kernels come
to respect homes and shifts. `replacements.py` has the crew's versions of a few small kernels, and
importing this package registers them. They call `working_day.py` for breaks, longest days and tasks
with several windows. `search.py` has the subclasses of the annealer, the episodes and the schedule.
"""

from solver.lns.given_crew import replacements

__all__ = ["replacements"]
