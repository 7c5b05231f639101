"""Reads runs.parquet in parts, so that little of a large study is in memory at once.

Columns are always found by name. Their order does not matter, and unknown ones are ignored.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.folder import RUNS_FILE, RUNS_FORMAT
from analysis.runs.objective import MEASURE_PREFIX
from analysis.runs.problem_kind import OWN_PROBLEM
from analysis.runs.routing import ROUTING
from solver.errors import InputError

ROWS_PER_BATCH = 4096
_DEFAULT_NOTES = {
    "problem": "routing",
    "compare": "cost",
    "maximise": False,
    "genuine": [],
    "stand_ins": [],
    "baseline": [],
    "margin": 0.1,
    "references": {"kind": "study", "costs": [], "remarks": []},
    "labels": {},
    "published": [],
    "limits": {},
    "unmade": 0,
    "warnings": [],
    "instance_versions": {},
    "origins": {},
    "studies": [],
}
"""The values of the notes that an older file, or one of another kind of problem, may lack."""
_KINDS = {"routing": ROUTING, "own": OWN_PROBLEM}


def runs_path(folder: Path) -> Path:
    """Return the path of a study's runs.parquet, or raise `InputError` if there is none."""
    path = folder / RUNS_FILE
    if not path.is_file():
        raise InputError(f"{path} does not exist. Name a study's folder, such as results/paper.")
    return path


class StoredRuns:
    """A study's open runs.parquet, with its `notes`, which are the JSON in the file's metadata.

    The file stays open, so all reads see one version even if the runner replaces it meanwhile. If
    its `content` is given, that is read instead, and the folder only names it in messages.
    """

    def __init__(self, folder: Path, content: bytes | None = None) -> None:
        self.folder, self.path = folder, folder / RUNS_FILE
        source = runs_path(folder) if content is None else pa.BufferReader(content)
        with self.translating_errors():
            self._file = pq.ParquetFile(source, buffer_size=2**20, pre_buffer=False)
            self.schema = self._file.schema_arrow
            metadata = self.schema.metadata or {}
            found = int(metadata[b"format_version"])
            if found > RUNS_FORMAT:
                raise InputError(f"it is in format {found}, above {RUNS_FORMAT}; upgrade hsats")
            self.notes: dict[str, Any] = _DEFAULT_NOTES | json.loads(metadata[b"study"])
            self.kind = _KINDS[self.notes["problem"]]

    def __len__(self) -> int:
        return int(self._file.metadata.num_rows)

    def parameter_columns(self) -> list[str]:
        """Return the names of the file's columns that hold parameters.

        Those without a prefix count even if no run's JSON lists them, so that runs which differ in
        such a column are never taken for one setting.
        """
        methods: dict[tuple[str, str], None] = {}
        for _, batch in self.batches(["algorithm", "parameters"]):
            distinct = pa.table(batch).group_by(batch.schema.names, use_threads=False).aggregate([])
            methods |= {(row["algorithm"], row["parameters"]): None for row in distinct.to_pylist()}
        names = self.kind.parameter_columns(methods)
        names += [name for each in self.kind.unprefixed for name in self.kind.built_in[each]]
        return [name for name in dict.fromkeys(names) if name in self.schema.names]

    def measure_columns(self) -> list[str]:
        """Return the names of the columns that hold the user's own measures, in sorted order."""
        floats = (field.name for field in self.schema if pa.types.is_floating(field.type))
        return sorted(name for name in floats if name.startswith(MEASURE_PREFIX))

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn any error that a damaged file could cause in the `with` block into an InputError."""
        try:
            yield
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            raise InputError(
                f"{self.path} cannot be read as a study ({error}). "
                "The runner writes it anew from the store."
            ) from None

    def whole(self) -> pa.Table:
        """Return every row and column of the file, without its notes."""
        with self.translating_errors():
            return self._file.read().replace_schema_metadata()

    def column(self, name: str) -> pa.ChunkedArray:
        """Return a whole column, or nulls if the file has no such column."""
        if name not in self.schema.names:
            return pa.chunked_array([pa.nulls(len(self), pa.string())])
        return self._file.read([name], use_threads=False)[name]

    def value_counts(self, name: str) -> Counter[Any]:
        """Count the rows that have each value of a column, which is all null if it is lacking."""
        counts = Counter[Any]({} if name in self.schema.names else {None: len(self)})
        for _, batch in self.batches([name]) if name in self.schema.names else ():
            counts.update(
                {v["values"]: v["counts"] for v in batch[name].value_counts().to_pylist()}
            )
        return counts

    def batches(self, names: Sequence[str]) -> Iterator[tuple[slice, pa.RecordBatch]]:
        """Yield each batch's span of rows, and those of the named columns that the file has."""
        present, start = [name for name in names if name in self.schema.names], 0
        with self.translating_errors():
            for batch in self._file.iter_batches(ROWS_PER_BATCH, columns=present):
                yield slice(start, start + len(batch)), batch
                start += len(batch)

    def take(self, rows: np.ndarray, names: Sequence[str]) -> pa.RecordBatch:
        """Return the named columns of some rows. The rows must ascend, and there must be one."""
        parts = []
        for span, batch in self.batches(names):
            parts.append(batch.take(rows[(span.start <= rows) & (rows < span.stop)] - span.start))
            if span.stop > rows[-1]:
                break
        return pa.Table.from_batches(parts).combine_chunks().to_batches()[0]

    def records(self, rows: Sequence[int], names: Sequence[str]) -> list[dict[str, Any]]:
        """Return the named columns of some rows as dictionaries, in the order of `rows`."""
        ascending, places = np.unique(rows, return_inverse=True)
        return list(self.take(ascending, names).take(places).to_pylist())
