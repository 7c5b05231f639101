"""Turns the rows of a table into the jobs and the technicians of one working day.

A sheet is a table of jobs or of technicians. A field is something that a column can mean, such as
`close`, and a record is a parsed row. `solver/files/sheet_problem.py` calls these steps in order,
and is the place to start:

1. `columns.py` finds the header, and matches its columns to the fields of `fields.py`.
2. `records.py` parses each row, and collects its faults so that all can be reported at once.
3. `depots.py` decides which row is the depot.
4. `days.py` keeps the rows of one day, with the dates and nights that `calendar.py` works out.
5. `roster.py` builds the crew, from the table that `crew_table.py` has found.

Along the way, `checks.py` refuses a table that is incomplete or ambiguous, `plausibility.py` warns
of values that are valid but unlikely, and `summary.py` describes what was read.
"""
