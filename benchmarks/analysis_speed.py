"""Measures the time and memory of analysing a large study, made by repeating the reference runs.

If HSATS_BEFORE names a checkout of another release, that one is timed beside this one.
"""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from common import in_parallel, report, run_parts, timed_command

from runner.problems.routing.kind import COLUMNS
from runner.store.schema import ROWS_PER_GROUP

NEW_IN_FORMAT_2 = (*COLUMNS.optional, "trace_seconds", "code")

ROOT = Path(__file__).resolve().parents[1]


def write_study(folder: Path, settings: int, seeds: int, version: int) -> None:
    """Write a runs.parquet of ten instances in one format, with rows drawn from real runs."""
    reference_runs = pq.read_table(ROOT / "results/reference/paper/runs.parquet")
    reference_runs = reference_runs.filter(
        (pc.field("algorithm") == "hsats") & (pc.field("k") == 3)
    )
    names = reference_runs["instance"].unique().to_pylist()[-10:]
    rows_of = [np.flatnonzero(pc.equal(reference_runs["instance"], name)) for name in names]
    notes = json.loads(reference_runs.schema.metadata[b"study"]) | {"sweeps": {"custom": ""}}
    reference_runs = reference_runs.drop_columns(
        [n for n in NEW_IN_FORMAT_2 if version == 1 and n in reference_runs.schema.names]
    )
    schema = reference_runs.schema.with_metadata(
        {"format_version": str(version), "study": json.dumps(notes)}
    )
    rng, total = np.random.default_rng(0), 10 * settings * seeds
    with pq.ParquetWriter(folder / "runs.parquet", schema, compression="zstd") as writer:
        for start in range(0, total, ROWS_PER_GROUP):
            numbers = np.arange(start, min(total, start + ROWS_PER_GROUP))
            instance, setting, seed = np.unravel_index(numbers, (10, settings, seeds))
            picks = rng.integers(30, size=len(numbers))
            part = reference_runs.take(np.array([rows[:30] for rows in rows_of])[instance, picks])
            columns = {"tabu_length": setting, "seed": seed, "draw": 0 * seed}
            columns["sweeps"] = [["custom"]] * len(numbers)
            for name, values in columns.items():
                part = part.set_column(schema.names.index(name), name, pa.array(values))
            writer.write_table(part.cast(schema))


def beside_before() -> None:
    """Time the analysis of 100,000 runs in format 1, which every release can read."""
    for settings, seeds in ((2, 5000), (10, 1000), (333, 30)):
        with tempfile.TemporaryDirectory() as folder:
            write_study(Path(folder), settings, seeds, version=1)
            what = f"100,000 runs of {settings:,} settings"
            seconds, _ = timed_command("-m", "analysis", folder, cwd=ROOT)
            report(f"{what}: seconds", seconds)
            if before := os.environ.get("HSATS_BEFORE"):
                then, _ = timed_command("-m", "analysis", folder, cwd=Path(before))
                report(f"{what}: time over that before", seconds / then, at_most=1.5)


def million() -> None:
    """Measure the analysis of a million runs."""
    with tempfile.TemporaryDirectory() as folder:
        # Another process writes it, because the timed child would inherit our peak memory.
        in_parallel(write_study, [(Path(folder), 100, 1000, 2)])
        seconds, megabytes = timed_command("-m", "analysis", folder, cwd=ROOT)
        report("1,000,000 runs: seconds", seconds)
        report("1,000,000 runs: peak MB", megabytes, at_most=1024)


if __name__ == "__main__":
    run_parts(__doc__, million, beside_before)
