"""Reports on a tuning, which is a search for an algorithm's best parameters.

A tuning's runs.parquet holds only its final test, of the winner against the defaults. The settings
that it tried, called trials, are in the file's notes under the key "search". Read `report.py`
first, which builds the report. `trials.py` estimates from the trials how much each parameter
matters, and `plots.py` draws that and the tuning's progress.
"""
