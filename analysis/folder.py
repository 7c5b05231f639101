"""The names that the runner writes in a study's folder, and the analysis reads."""

RUNS_FILE = "runs.parquet"
RUNS_FORMAT = 2
INSTANCES_FILE = "instances.parquet"
REPORT_FILE = "report.html"
DEFAULT, TUNED = "default", "tuned"  # the settings of a search's test
