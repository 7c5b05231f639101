"""`Study`, which gives a study's runs, tables and answer to a program or a notebook."""

import os
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.publishing import report_of
from analysis.report.output import notebook_html
from analysis.runs.stored import StoredRuns, runs_path
from analysis.tables.evidence import TEST_FILE_COLUMNS
from analysis.tables.formats import as_frame
from analysis.tables.table import Table
from solver.common.escaping import printable
from solver.common.paths import expand_home


class _Findings(NamedTuple):
    """What a `Study` keeps of its report."""

    gaps: np.ndarray
    table: pd.DataFrame
    tests: pd.DataFrame
    summary: str
    html: str


class Study:
    """A study's runs and findings, as `run_study` and `load_study` return them.

    It holds a copy of runs.parquet in memory, so it stays the same if a later study replaces the
    folder. The attributes are worked out when they are first used. In a notebook, it displays its
    answer and its table.

    Attributes:
        folder: The study's folder, as an absolute path.
    """

    def __init__(self, folder: Path, content: bytes) -> None:
        self.folder, self._content = folder, content
        self._num_runs = len(self._stored())

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each finished run, with all columns of runs.parquet, and the run's `gap`."""
        runs: pd.DataFrame = self._stored().whole().to_pandas()
        return runs.assign(gap=self._findings.gaps)

    @property
    def table(self) -> pd.DataFrame:
        """The statistics of each setting on each instance, as in table.csv.

        For a tuning, they are those of its final test. If a study of several sweeps has several
        tables, they are stacked, and the first column, `file`, names each row's, such as `table5`.
        """
        return self._findings.table

    @property
    def tests(self) -> pd.DataFrame:
        """The paired tests, as in table_tests.csv. With one setting, there are no rows.

        Those of several tables are stacked, as in `table`.
        """
        return self._findings.tests

    @property
    def summary(self) -> str:
        """The answer that opens the report, followed by a line for each caution."""
        return self._findings.summary

    def __repr__(self) -> str:
        runs = f"{self._num_runs:,} run{'' if self._num_runs == 1 else 's'}"
        return f"<Study of {runs} in {printable(str(self.folder))}>\n{self.summary}"

    def _repr_html_(self) -> str:
        return self._findings.html

    def _stored(self) -> StoredRuns:
        return StoredRuns(self.folder, self._content)

    @cached_property
    def _findings(self) -> _Findings:
        report = report_of(self._stored())
        # A tuning's second section describes the search, and not the runs.
        sections = {stem: each for stem, each in report.sections.items() if stem != "search"}
        tables = {stem: section.table for stem, section in sections.items()}
        tests = {
            stem: table
            for stem, section in sections.items()
            for table in section.evidence
            if table.stem.endswith("_tests")
        }
        opening, has_several = report.opening, len(tables) > 1
        lines = [*opening.answer, *(f"Caution: {text}" for text in opening.cautions)]
        return _Findings(
            report.results.run_set.runs["gap"].to_numpy()[: self._num_runs],
            _stacked(tables, has_several, ["instance", "algorithm"]),
            _stacked(tests, has_several, ["instance", *TEST_FILE_COLUMNS]),
            "\n".join(printable(line) for line in lines if line),
            notebook_html(report),
        )


def _stacked(tables: dict[str, Table], with_names: bool, empty_columns: list[str]) -> pd.DataFrame:
    """Return the numbers of some tables as one frame, which has `empty_columns` if there are none.

    `with_names` adds a first column, `file`, with each table's key.
    """
    frames = [as_frame(table) for table in tables.values()]
    stacked = (
        pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=empty_columns)
    )
    if with_names:
        stems = [stem for stem, table in tables.items() for _ in range(len(table.tidy))]
        stacked.insert(0, "file", stems)
    return stacked


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Return the runs and the findings of the study in a folder. Nothing is written.

    Args:
        folder: The study's folder, which holds runs.parquet. A leading `~` is expanded.

    Returns:
        A `Study`, with the DataFrames `runs`, `table` and `tests`, and the answer as `summary`.

    Raises:
        InputError: If runs.parquet is missing, damaged or of a newer format.
        OSError: If it cannot be read.
    """
    path = expand_home(folder).absolute()
    return Study(path, runs_path(path).read_bytes())
