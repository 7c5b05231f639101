"""From runs.parquet to statistics, tables, plots and a report. It never solves anything."""

from analysis.cli import analyse

__all__ = ["analyse"]
