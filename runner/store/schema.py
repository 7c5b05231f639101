"""The columns of the store and of runs.parquet. docs/results.md says what each one holds.

The setting columns are known before a run is made, and the result columns only afterwards.
"""

import pyarrow as pa
import pyarrow.parquet as pq

STORE_FORMAT = 2

SETTING_COLUMNS = [
    ("run_id", pa.string()),
    ("instance", pa.string()),
    ("algorithm", pa.string()),
    ("seed", pa.int64()),
    ("k", pa.int32()),
    ("draw", pa.int64()),
    ("parameters", pa.string()),
    ("time_limit", pa.float64()),
    ("capacity", pa.bool_()),
    ("max_skills", pa.int32()),
    ("hire", pa.bool_()),
    ("rounding", pa.string()),
    ("speed", pa.float64()),
    ("base_pay", pa.float64()),
    ("skill_pay", pa.string()),
    ("travel_price", pa.float64()),
]

RESULT_COLUMNS = [
    ("cost", pa.float64()),
    ("distance", pa.float64()),
    ("salary", pa.float64()),
    ("penalty", pa.float64()),
    ("technicians", pa.int32()),
    ("routes", pa.list_(pa.list_(pa.int32()))),
    ("route_skills", pa.list_(pa.list_(pa.string()))),
    ("route_salaries", pa.list_(pa.float64())),
    ("route_technicians", pa.list_(pa.string())),
    ("bound", pa.float64()),
    ("seconds", pa.float64()),
    ("iterations", pa.int64()),
    ("trace_iterations", pa.list_(pa.int64())),
    ("trace_costs", pa.list_(pa.float64())),
    ("trace_seconds", pa.list_(pa.float64())),
    ("code", pa.string()),
    ("host", pa.string()),
    ("versions", pa.string()),
    ("finished", pa.timestamp("us", tz="UTC")),
]

NEW_IN_FORMAT_2 = (
    "max_skills",
    "hire",
    "penalty",
    "route_technicians",
    "trace_seconds",
    "code",
    "loaded",
)
ROWS_PER_GROUP = 20_000

STORE_SCHEMA = pa.schema(
    [*SETTING_COLUMNS, *RESULT_COLUMNS, ("loaded", pa.string())],
    metadata={"format_version": str(STORE_FORMAT)},
)


def parquet_bytes(table: pa.Table) -> bytes:
    """Return a table as the content of a compressed Parquet file."""
    sink = pa.BufferOutputStream()
    pq.write_table(table.combine_chunks(), sink, compression="zstd", row_group_size=ROWS_PER_GROUP)
    return bytes(sink.getvalue())
