"""The store's parts: their order, merging, damage, and the formats of other releases."""

import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest

from runner.problems.routing.kind import COLUMNS
from runner.store.schema import ROWS_PER_GROUP, Layout
from runner.store.store import PARTS_PER_MERGE, Store
from runner.study.rows import IdIndex, id_array
from solver import InputError, check, read_problem
from tests.support import ROOT

IDS = id_array(f"{number:032x}" for number in range(100))


def store_with(folder, *rows):
    """Return a store with a part for each (run number, cost, time finished)."""
    folder.mkdir(exist_ok=True)
    store = Store(folder, IDS)
    for number, cost, finished in rows:
        store.append([{"run_id": IDS[number].decode(), "cost": cost, "finished": finished}])
    return store


def costs(folder):
    """Open a store afresh, and return the costs of its runs."""
    store = Store(folder, IDS)
    return store.rows(IDS[store.is_done(IDS)], ["cost"])["cost"].to_pylist()


def test_many_rows_come_in_the_order_asked_for(tmp_path):
    rng, count = np.random.default_rng(0), 2 * ROWS_PER_GROUP + 7
    ids = id_array(f"{number:032x}" for number in range(count))
    store = Store(tmp_path, ids)
    for numbers in np.array_split(rng.permutation(count), 5):
        store.append([{"run_id": ids[n].decode(), "seed": n, "finished": 1} for n in numbers])
    asked = rng.integers(count, size=count)
    for each in (store, Store(tmp_path, ids)):
        assert each.rows(ids[asked], ["seed"])["seed"].to_pylist() == asked.tolist()


def test_rows_that_another_driver_merges_meanwhile_are_found(tmp_path):
    writer = store_with(tmp_path, (0, 7.0, 1))
    reader = Store(tmp_path, IDS)
    for number in range(1, PARTS_PER_MERGE):
        writer.append([{"run_id": IDS[number].decode(), "finished": 1}])
    assert reader.rows(IDS[:1], ["cost"])["cost"].to_pylist() == [7]


def test_only_the_runs_from_before_fresh_was_given_are_outdated(tmp_path):
    store = store_with(tmp_path, (0, 1.0, 4_000_000), (1, 1.0, 6_000_000))
    store.mark_outdated(IDS, before=5)
    assert store.is_done(IDS[:3]).tolist() == [False, True, False]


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
    pq.write_table(pq.read_table(part).replace_schema_metadata({"format_version": "4"}), part)
    with pytest.raises(InputError, match=f"{part.name} is in format 4"):
        costs(tmp_path)
    assert part.exists()


def test_format_1_opens_whole(tmp_path):
    """Every release must pass this, with the sample as it is."""
    sample = shutil.copytree(ROOT / "tests/runner/format_1/store", tmp_path / "store")
    written = [row for part in sample.glob("*.parquet") for row in pq.read_table(part).to_pylist()]
    run_ids = id_array(row["run_id"] for row in written)
    layout = Layout(COLUMNS)
    rows = (
        Store(sample, run_ids, layout=layout)
        .rows(run_ids, layout.table([]).column_names)
        .to_pylist()
    )
    assert len(rows) == 4
    for row, original in zip(rows, written, strict=True):
        assert {name: row[name] for name in original} == original
        assert row["trace_seconds"] is row["code"] is None
        plan = check(read_problem(row["instance"], skills=3, draw=row["draw"]), row["routes"])
        assert (plan.faults, plan.cost) == ((), pytest.approx(row["cost"]))


@pytest.mark.parametrize("sample", ["format_1/own", "format_2"])
def test_an_earlier_releases_list_of_runs_still_serves_as_a_part(tmp_path, sample):
    copied = shutil.copy(ROOT / "tests/runner" / sample / "runs.parquet", tmp_path)
    run_ids = id_array(pq.read_table(copied)["run_id"].to_pylist())
    assert Store(tmp_path, run_ids, layout=Layout(COLUMNS)).is_stored(run_ids).all()


def test_ids_that_start_alike_are_told_apart():
    rng = np.random.default_rng(0)
    names = [f"{rng.integers(40):08x}{rng.integers(20):024x}" for _ in range(600)]
    known = sorted(set(names[:300]))
    expected = [known.index(name) if name in known else -1 for name in names]
    assert IdIndex(id_array(known)).positions(id_array(names)).tolist() == expected
