"""The names that the runner writes into a study's folder and the analysis reads there."""

RUNS_FILE = "runs.parquet"
RUNS_FORMAT = 3
"""The version of runs.parquet that the runner writes, and the newest that can be read."""
INSTANCES_FILE = "instances.parquet"
REPORT_FILE = "report.html"
DEFAULT, TUNED = "default", "tuned"
"""The names of the two settings that are compared in the final test of a tuning."""
