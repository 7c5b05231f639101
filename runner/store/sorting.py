"""Sorts more rows than memory should hold, by dealing them into groups on the disk first."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from runner.store.schema import ROWS_PER_GROUP

BYTES_IN_MEMORY = 32 * 2**20
_POSITION = "_position"


def sorted_groups(
    pieces: Iterable[tuple[np.ndarray, pa.Table]], scratch: Path | None
) -> Iterator[pa.Table]:
    """Yield all rows in their final order, `ROWS_PER_GROUP` at a time.

    Each piece comes with the final positions of its rows. Rows that do not fit in memory wait in a
    temporary file in `scratch`.
    """
    spans: dict[int, list[tuple[int, int]]] = defaultdict(list)
    with tempfile.SpooledTemporaryFile(
        BYTES_IN_MEMORY, dir=str(scratch) if scratch else None
    ) as file:
        for positions, table in pieces:
            table, groups = table.append_column(_POSITION, [positions]), positions // ROWS_PER_GROUP
            for group in np.unique(groups):
                content = _compressed(table.take(np.flatnonzero(groups == group)))
                spans[group].append((file.tell(), file.write(content)))
        for group in sorted(spans):
            tables = []
            for start, length in spans[group]:
                file.seek(start)
                tables.append(pa.ipc.open_stream(file.read(length)).read_all())
            yield pa.concat_tables(tables).sort_by(_POSITION).drop_columns(_POSITION)


def _compressed(table: pa.Table) -> bytes:
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression="lz4")
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return bytes(sink.getvalue())
