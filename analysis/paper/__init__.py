"""Rebuilds the tables of the HSATS paper from our runs, and judges its claims.

The paper is Zuo, Li, Fu and Wu, "Human Resource Scheduling Model and Algorithm with Time Windows
and Multi-Skill Constraints", Mathematics 7(7), 598, 2019, doi:10.3390/math7070598.
docs/replication.md has the findings.

Read `report.py` first, which puts the parts together.

- The paper: `printed.py` and the CSV files hold what it printed, `descriptions.py` the shape of its
  tables, and `budget.py` our estimate of its iterations. `comparable_runs.py` decides which of our
  runs may be set beside it.
- The tables: `summary_tables.py` builds Tables 3 to 7 and 10 to 12, `route_tables.py` Tables 8 and
  9, and `extra_tables.py` those of our own further experiments.
- The words: `answers.py` says what each of the paper's tables shows, `extra_answers.py` what ours
  do, `t_tests.py` sets the paper's t-tests beside ours, and `overview.py` sums up several tables.
- The claims: the package `claims` measures them, and gives each a verdict.
"""
