"""The names of the files in a study's folder."""

RUNS_FILE = "runs.parquet"
RUNS_FORMAT = 2
INSTANCES_FILE = "instances.parquet"
REPORT_FILE = "report.html"
