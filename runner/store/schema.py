"""The columns of the store and of runs.parquet. docs/results.md says what each one holds.

The setting columns are known before a run is made, and the result columns only afterwards. Those
listed here are every run's, and a kind of problem adds its own.
"""

from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from runner.study.kind import MEASURE_PREFIX, Column, Columns

STORE_FORMAT = 3
ROWS_PER_GROUP = 20_000

_SETTINGS = [
    ("run_id", pa.string()),
    ("instance", pa.string()),
    ("algorithm", pa.string()),
    ("seed", pa.int64()),
    ("parameters", pa.string()),
    ("time_limit", pa.float64()),
]
_RESULTS = [
    ("bound", pa.float64()),
    ("seconds", pa.float64()),
    ("iterations", pa.int64()),
    ("trace_iterations", pa.list_(pa.int64())),
    ("trace_costs", pa.list_(pa.float64())),
    ("trace_seconds", pa.list_(pa.float64())),
    ("code", pa.string()),
    ("host", pa.string()),
    ("processor", pa.string()),
    ("versions", pa.string()),
    ("commit", pa.string()),
    ("finished", pa.timestamp("us", tz="UTC")),
]
_STORED_ONLY = [("loaded", pa.string()), ("unread", pa.string()), ("warning", pa.string())]
_OPTIONAL = ("trace_seconds", "code", "processor", "commit", "loaded", "unread", "warning")
"""An earlier format lacks these."""


def is_sparse(name: str) -> bool:
    """Return whether most runs have no value in a column, so that it pays to ask if any has."""
    return name.endswith(("bound", "unread", "warning")) or name.startswith(MEASURE_PREFIX)


class Layout:
    """All the columns of one kind of problem. Each measure is a further column of floats."""

    def __init__(self, own: Columns) -> None:
        self.settings: list[Column] = [*_SETTINGS, *own.settings]
        self.results: list[Column] = [("cost", pa.float64()), *own.results, *_RESULTS]
        self._types = dict([*self.settings, *self.results, *own.stored_only, *_STORED_ONLY])
        self.required = self._types.keys() - {*_OPTIONAL, *own.optional}

    def schema(self, names: Iterable[str]) -> pa.Schema:
        """Return the schema of the named columns."""
        return pa.schema((name, self._types.get(name, pa.float64())) for name in names)

    def table(self, rows: list[dict[str, Any]]) -> pa.Table:
        """Return finished runs as a table that is ready to be stored."""
        measures = sorted(name for name in set().union(*rows) if name.startswith(MEASURE_PREFIX))
        schema = self.schema([*self._types, *measures])
        return pa.Table.from_pylist(
            rows, schema.with_metadata({"format_version": str(STORE_FORMAT)})
        )


GENERIC = Layout(Columns())
"""The columns that every stored run has, whatever its kind of problem."""


def parquet_bytes(table: pa.Table) -> bytes:
    """Return a table as the content of a compressed Parquet file."""
    sink = pa.BufferOutputStream()
    pq.write_table(table.combine_chunks(), sink, compression="zstd", row_group_size=ROWS_PER_GROUP)
    return bytes(sink.getvalue())
