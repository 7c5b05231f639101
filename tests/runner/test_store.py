import shutil

import pyarrow.parquet as pq
import pytest

from runner.store.parts import PARTS_PER_MERGE, Store
from solver import InputError, check, read_problem
from tests.support import ROOT

IDS = [f"{number:032x}" for number in range(100)]


def store_with(folder, *rows):
    store = Store(folder, IDS)
    store.open_for_writing()
    for number, cost, finished in rows:
        store.append([{"run_id": IDS[number], "cost": cost, "finished": finished}])
    return store


def costs(folder):
    store = Store(folder, IDS)
    return store.rows(filter(store.finished_at, IDS))["cost"].to_pylist()


def test_copied_parts_merge_and_the_newest_row_counts(tmp_path):
    store_with(tmp_path / "a", (0, 1.0, 10), (1, 2.0, 30))
    store_with(tmp_path / "b", (0, 3.0, 20), (1, 4.0, 20), (2, 5.0, 20))
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    assert costs(tmp_path / "a") == [3, 2, 5]


def test_small_parts_are_merged_without_loss(tmp_path):
    store_with(tmp_path, *((n, float(n), 1) for n in range(PARTS_PER_MERGE + 2)))
    assert len(list(tmp_path.glob("*.parquet"))) == 3
    assert costs(tmp_path) == list(range(PARTS_PER_MERGE + 2))


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-9], lambda b: b[:40] + bytes([b[40] ^ 1]) + b[41:]],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_part_is_set_aside(tmp_path, caplog, damage):
    store_with(tmp_path, (0, 1.0, 1))
    (part,) = tmp_path.glob("*.parquet")
    store_with(tmp_path, (1, 2.0, 1))
    part.write_bytes(damage(part.read_bytes()))
    assert costs(tmp_path) == [2]
    assert part.name in caplog.text
    assert (tmp_path / "_damaged" / f"{part.name}.damaged").exists()


def test_a_newer_format_is_refused_by_name(tmp_path):
    store_with(tmp_path, (0, 1.0, 1))
    (part,) = tmp_path.glob("*.parquet")
    pq.write_table(pq.read_table(part).replace_schema_metadata({"format_version": "3"}), part)
    with pytest.raises(InputError, match=f"{part.name} is in format 3"):
        costs(tmp_path)
    assert part.exists()


def test_format_1_opens_whole(tmp_path):
    """Every release must pass this, with the sample as it is."""
    sample = shutil.copytree(ROOT / "tests/runner/format_1/store", tmp_path / "store")
    written = [row for part in sample.glob("*.parquet") for row in pq.read_table(part).to_pylist()]
    run_ids = [row["run_id"] for row in written]
    rows = Store(sample, run_ids).rows(run_ids).to_pylist()
    assert len(rows) == 4
    for row, original in zip(rows, written, strict=True):
        assert {name: row[name] for name in original} == original
        assert row["trace_seconds"] is row["code"] is None
        plan = check(read_problem(row["instance"], skills=3, draw=row["draw"]), row["routes"])
        assert (plan.faults, plan.cost) == ((), pytest.approx(row["cost"]))
