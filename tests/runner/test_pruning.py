"""`hsats store list` and `prune`: what counts as used, and that no used run is ever lost."""

import errno
import fcntl
import json
import logging
import os
import shutil
import stat
import subprocess
import sys
import threading
from contextlib import closing
from copy import deepcopy
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from analysis.runs.merging import merge
from runner import store_cli
from runner.config.compose import compose_config
from runner.config.hydra_files import compose_groups
from runner.execution.executor import new_executor
from runner.pipeline import run_study
from runner.store.parts import write_part
from runner.store.pruning import Inventory, prune
from runner.store.sharing import lock_for_pruning
from runner.study.command import MODULE, Command
from solver import InputError
from tests.runner.studies import attempts, own, stored_seeds, study
from tests.support import ROOT, command, wait_until

SHEET = "id,x,y\ndepot,0,0\na,3,4\nb,3,4\n"
SAMPLES = ROOT / "tests/runner"
STORE = Path("results/store")
COMPOSED = {}


def compose_groups_once(*arguments):
    if repr(arguments) not in COMPOSED:
        COMPOSED[repr(arguments)] = compose_groups(*arguments)
    return deepcopy(COMPOSED[repr(arguments)])


@pytest.fixture(autouse=True)
def _in_the_users_folder(folder, monkeypatch):
    """Work in the user's folder, and skip the slow steps of a study that touch no store."""
    monkeypatch.chdir(folder)
    monkeypatch.setattr("runner.study_run.analyse_if_changed", lambda _: "")
    monkeypatch.setattr("runner.config.compose.compose_groups", compose_groups_once)
    monkeypatch.setattr("runner.user_code.loaded.users_modules", dict)  # They are the tests'.
    for package in ("solver", "runner"):  # The command sets its own.
        monkeypatch.setattr(logging.getLogger(package), "handlers", [])
    (folder / "jobs.csv").write_text(SHEET)


def run(*arguments, on_progress=lambda _: None):
    config = compose_config(["instances=jobs.csv", "cluster=inline", *own(), *arguments])
    with closing(new_executor(config)) as executor:
        return run_study(config, Command(MODULE, arguments), executor, on_progress)


def interrupt(*arguments, after):
    """Start a study, and stop it as Ctrl-C does once it has made some runs."""

    def on_progress(progress):
        if progress.made >= after and not progress.is_over:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(*arguments, on_progress=on_progress)


def leave_unused(*arguments):
    """Make runs, and delete the folder of their study."""
    shutil.rmtree(run(*arguments, "name=deleted").folder)


def pruned_seeds():
    prune(STORE.absolute())
    return stored_seeds(Path.cwd())


def hsats_store(capsys, *arguments, status=0):
    assert store_cli.main(list(arguments), "hsats store") == status
    return "".join(capsys.readouterr())


def files_in(top):
    return {path: path.read_bytes() for path in Path(top).rglob("*") if path.is_file()}


def rows_in(store):
    return [row for part in store.glob("*.parquet") for row in pq.read_table(part).to_pylist()]


def test_list_and_prune_as_a_user_sees_them(capsys):
    leave_unused("seeds=5")
    leave_unused("seeds=1", "algorithm=other", "algorithms.other._target_=own.plan")
    run("seeds=2")
    before = files_in("results")
    listed = hsats_store(capsys, "list")
    table = [line.split() for line in listed.splitlines()[3:5]]
    assert [(row[0], *row[2:4]) for row in table] == [("other", "1", "0"), ("own", "5", "2")]
    assert "holds 6 runs" in listed
    assert "1 study folder uses 2 of them" in listed
    for place in ("results", "results=results", "results/store", "results/store/..", "."):
        status = 2 * (place == ".")
        assert (hsats_store(capsys, "list", place, status=status) == listed) == (not status)
    assert "would remove 4 of the 6 runs" in hsats_store(capsys, "prune")
    assert files_in("results") == before
    assert "Removed 4 of the 6 runs" in hsats_store(capsys, "prune", "--yes")
    assert "nothing to remove" in hsats_store(capsys, "prune", "--yes")
    exported = Path("results/custom/runs.parquet").read_bytes()
    run("seeds=2")
    assert (stored_seeds(Path.cwd()), len(attempts(Path.cwd()))) == ([0, 1], 6)
    assert Path("results/custom/runs.parquet").read_bytes() == exported


def test_a_finished_study_leaves_no_mark_and_a_dry_run_writes_nothing():
    run("dry_run=true")
    assert not Path("results").exists()
    run("seeds=1")
    run("seeds=30", "name=failing", "algorithms.own.raises=always")
    assert not list(Path("results").glob("*/.unfinished*"))


def test_studies_count_wherever_their_folders_are(tmp_path):
    leave_unused("seeds=7")
    for seed in range(6):
        run(f"seeds=[{seed}]", f"name=s{seed}")
    Path("results/2026/spring").mkdir(parents=True)
    Path("results/s0").rename("results/2026/spring/first")
    Path("results/s1").rename("results/.hidden")
    Path("results/link").symlink_to(Path("results/s2").rename(tmp_path / "elsewhere"))
    Path("results/2026/loop").symlink_to("..")
    merge([Path("results/s3"), Path("results/s4")], Path("results/merged"))
    for name in ("s3", "s4", "s5"):
        shutil.rmtree(f"results/{name}")
    assert pruned_seeds() == [0, 1, 2, 3, 4]


def test_a_baseline_is_kept_though_it_is_in_no_row():
    Path("sweep").mkdir()
    Path("sweep/base.yaml").write_text("# @package _global_\nseeds: [3]\n")
    job = ["instances=jobs.csv", "seeds=[3]", "cluster=inline", "baseline=base", *own()]
    config = compose_config(job, Path.cwd())
    (wanted,) = study(*job, config_dir=Path.cwd()).baseline.ids.astype(str)
    leave_unused("seeds=[8,9]")
    (part, *_) = STORE.glob("*.parquet")
    write_part(STORE, pq.read_table(part).slice(0, 1).set_column(0, "run_id", [[wanted]]))
    with closing(new_executor(config)) as executor:
        run_study(config, Command(MODULE, ()), executor)
    assert len(pruned_seeds()) == 2
    assert wanted in [row["run_id"] for row in rows_in(STORE)]


def test_a_tuning_keeps_its_race_while_unfinished_and_afterwards():
    job = ["algorithms.own.x=interval(0,1)", "tune.runs=40", "seeds=2"]
    interrupt(*job, after=5)
    made = stored_seeds(Path.cwd())
    assert pruned_seeds() == made
    run(*job)
    made = stored_seeds(Path.cwd())
    leave_unused("seeds=[77]")
    num_attempts = len(attempts(Path.cwd()))
    assert pruned_seeds() == made
    run(*job)
    assert len(attempts(Path.cwd())) == num_attempts


def test_an_interrupted_study_keeps_its_runs_even_if_another_takes_its_folder(capsys):
    leave_unused("seeds=[19,77]")
    interrupt("seeds=20", after=2)
    run("seeds=[50]")
    run("seeds=20", "run=false")
    run("seeds=[50]")
    made = stored_seeds(Path.cwd())
    assert "An unfinished study keeps its runs: python -m runner seeds=20" in hsats_store(
        capsys, "list"
    )
    assert pruned_seeds() == [seed for seed in made if seed != 77]
    run("seeds=21")  # This completes the interrupted one too.
    run("seeds=[50]")
    assert pruned_seeds() == [50]


def test_a_study_in_slurms_queue_keeps_the_runs_that_it_counts_on(monkeypatch):
    leave_unused("seeds=[0,77]")
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    monkeypatch.setattr(
        "runner.execution.slurm.jobs.call_slurm", lambda *a, **_: "7" * (len(a) == 3)
    )
    monkeypatch.setattr("runner.pipeline.follow", lambda _: None)
    config = compose_config(["instances=jobs.csv", "cluster=slurm", *own(), "seeds=2"])
    run_study(config, Command(MODULE, ()), executor=None)
    assert Path("results/.slurm/custom/study.pickle").exists()
    assert pruned_seeds() == [0]


def test_both_rows_of_a_run_stay_if_they_loaded_different_code():
    late = "    __import__('importlib').import_module('la' + 'te')\n    log = "
    Path("own.py").write_text(Path("own.py").read_text().replace("    log = ", late))
    for version in (1, 22):
        Path("late.py").write_text(f"VERSION = {version}")
        leave_unused("seeds=2")
    run("seeds=1")
    assert pruned_seeds() == [0, 0]


def test_pruning_is_refused_for_as_long_as_a_study_runs():
    leave_unused("seeds=[5,77]")
    refusals = []

    def try_to_prune(_):
        with pytest.raises(InputError, match="a running study") as refusal:
            prune(STORE)
        refusals.append((refusal, Inventory(STORE).total.unused))

    run("seeds=6", on_progress=try_to_prune)
    assert len(refusals) > 2
    assert {unused for _, unused in refusals} == {1}
    assert pruned_seeds() == list(range(6))


def test_a_study_that_starts_during_a_prune_waits_and_a_second_prune_is_refused(caplog):
    caplog.set_level(logging.INFO, "runner")
    leave_unused("seeds=2")
    reporter = threading.Thread(target=run, args=["seeds=2", "run=false"])
    with lock_for_pruning(STORE):
        reporter.start()
        wait_until(lambda: "Waiting until" in caplog.text)
        with pytest.raises(InputError, match="another prune"):
            prune(STORE)
        assert not Path("results/custom").exists()
    reporter.join()
    assert pruned_seeds() == [0, 1]


def test_pruning_is_refused_while_a_driver_of_an_earlier_release_claims_a_run():
    run("seeds=1")
    claim = "import fcntl; f = open('results/store/.claims', 'ab'); "
    claim += "fcntl.lockf(f, fcntl.LOCK_EX, 1, 2**61); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", claim], **pipes) as driver:
        driver.stdout.readline()
        with pytest.raises(InputError, match="a running study"):
            prune(STORE)
        driver.communicate(b"\n")


def test_without_locks_studies_run_and_pruning_is_refused(monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    assert run("seeds=1").succeeded
    with pytest.raises(InputError, match="has no locks"):
        prune(STORE)


def as_later_format(path):
    table = pq.read_table(path)
    metadata = table.schema.metadata | {b"format_version": b"99"}
    pq.write_table(table.replace_schema_metadata(metadata), path)


DOUBTS = {
    "cut": (lambda runs: runs.write_bytes(runs.read_bytes()[:-9]), "cannot be read as a study"),
    "pandas": (lambda runs: pq.read_table(runs).to_pandas().to_parquet(runs), "cannot be read"),
    "later format": (as_later_format, "Upgrade hsats"),
    "deleted": (lambda runs: runs.rename(runs.with_name("report.html")), "has lost its runs"),
    "mark": (lambda runs: runs.with_name(".unfinished-0.parquet").touch(), "cannot be read"),
    "broken link": (lambda _: Path("results/away").symlink_to("/no/disk"), "may hold a study"),
    "no study": (lambda runs: shutil.rmtree(runs.parent), "no study folder"),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_in_doubt_nothing_is_removed(capsys, doubt):
    cause_doubt, message = DOUBTS[doubt]
    leave_unused("seeds=2")
    cause_doubt(run("seeds=1").folder / "runs.parquet")
    assert message in hsats_store(capsys, "prune", "--yes", status=2)
    assert message in hsats_store(capsys, "list")
    assert stored_seeds(Path.cwd()) == [0, 1]


def test_results_folders_that_link_to_one_store_are_all_searched(tmp_path):
    leave_unused("seeds=3")
    run("seeds=[0]")
    Path("theirs").mkdir()
    Path("theirs/store").symlink_to(STORE.absolute())
    run("seeds=[1]", "results=theirs")
    assert Inventory(tmp_path / "theirs/store").total.unused == 1
    assert pruned_seeds() == [0, 1]
    assert (
        len(Inventory(shutil.copytree("results", tmp_path / "copy") / "store").usage.folders) == 1
    )
    Path("theirs").rename("moved")
    with pytest.raises(InputError, match="theirs shared this store, and cannot be found"):
        prune(STORE)


def old_results(sample):
    """Copy a sample of an earlier release as results/old, and return the rows of its store."""
    shutil.copytree(SAMPLES / sample / "store", STORE)
    Path("results/old").mkdir()
    shutil.copy(SAMPLES / sample / "runs.parquet", "results/old")
    return sorted(rows_in(STORE), key=lambda row: row["finished"])


def keep_in_old_study(row, **notes):
    """Make one run the only row of results/old, and change its notes."""
    table = pq.read_table("results/old/runs.parquet")
    table = table.filter(pa.compute.field("run_id") == row["run_id"])
    notes = json.dumps(json.loads(table.schema.metadata[b"study"]) | notes)
    table = table.replace_schema_metadata(table.schema.metadata | {b"study": notes})
    pq.write_table(table, "results/old/runs.parquet")


@pytest.mark.parametrize("sample", ["format_1", "format_2"])
def test_a_part_of_an_earlier_release_is_rewritten_in_its_own_format(sample):
    rows, schema = old_results(sample), pq.read_schema(next(STORE.glob("*.parquet")))
    keep_in_old_study(rows[-1])
    prune(STORE)
    assert rows_in(STORE) == rows[-1:]
    assert pq.read_schema(*STORE.glob("*.parquet")).equals(schema, check_metadata=True)


@pytest.mark.parametrize("use", ["baseline", "race", "empty folder", "queued", "later", "link"])
def test_what_an_earlier_release_may_have_used_is_kept(use, tmp_path):
    first, *_, last = rows = old_results("format_1")
    leave_unused("seeds=1")
    baseline = [{key: first[key] for key in ("instance", "seed", "distance", "technicians")}]
    notes = {"baseline": {"baseline": baseline}, "race": {"search": {}}}.get(use, {})
    keep_in_old_study(first if use == "later" else last, **notes)
    if use == "empty folder":
        Path("results/interrupted/logs").mkdir(parents=True)
        Path("results/interrupted/.DS_Store").touch()
    elif use == "queued":
        Path("results/.slurm/old").mkdir(parents=True)
        Path("results/.slurm/old/study.pickle").touch()
    elif use == "link":
        STORE.symlink_to(STORE.rename(tmp_path / "on_another_disk"))
    prune(STORE)
    expected = {
        "baseline": [first, last],
        "race": [row for row in rows if row["algorithm"] == last["algorithm"]],
    }
    assert sorted(rows_in(STORE), key=lambda row: row["finished"]) == expected.get(use, rows)


def test_runs_that_old_code_keeps_are_used():
    shutil.copytree(SAMPLES / "format_1/own/store", STORE)
    for name in ("day.csv", "near.py"):
        shutil.copy(SAMPLES / "format_1/own" / name, ".")
    job = ["instances=day.csv", "algorithm=near", "algorithms.near._target_=near.plan", "seeds=1"]
    job += ["algorithms.near.tries=1", "skills.k=2"]
    config = compose_config([*job, "old_code=keep", "run=false"])
    run_study(config, Command(MODULE, ()), executor=None)
    prune(STORE)
    assert [(row["algorithm"], row["seed"]) for row in rows_in(STORE)] == [("near", 0)]


def store_of_mixed_parts():
    """Store seeds 0 to 7 in parts of two, of which a study uses 0, 1, 2 and 4. Return its rows."""
    leave_unused("seeds=8")
    run("seeds=[0,1,2,4]")
    table = pa.concat_tables(map(pq.read_table, STORE.glob("*.parquet"))).sort_by("seed")
    for part in list(STORE.glob("*.parquet")):
        part.unlink()
    for start in range(0, 8, 2):
        write_part(STORE, table.slice(start, 2))
    return table.take([0, 1, 2, 4]).to_pylist()


def test_a_prune_that_is_killed_at_any_moment_loses_nothing_and_the_next_completes_it(tmp_path):
    used, out = store_of_mixed_parts(), tmp_path / "killed"
    command("tests.runner.killed_prunes", "results", out, cwd=tmp_path)
    sizes = set()
    for store in out.glob("*/store"):
        left = rows_in(store)
        sizes.add(len(left))
        assert all(row in left for row in used)
        prune(store)
        assert sorted(rows_in(store), key=lambda row: row["seed"]) == used
        assert not list(store.glob(".*.tmp"))
    assert sizes == {8, 7, 6, 5, 4}


def test_a_new_part_is_on_the_disk_before_the_old_one_goes(monkeypatch):
    store_of_mixed_parts()
    synced, sync = [], os.fsync

    def record(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), len(rows_in(STORE))))
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", record)
    prune(STORE)
    assert synced == [(False, 6), (True, 7), (False, 5), (True, 6)]


def test_on_a_full_disk_the_parts_that_are_wholly_unused_still_go(monkeypatch, capsys):
    store_of_mixed_parts()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left on device" in hsats_store(capsys, "prune", "--yes", status=1)
    assert stored_seeds(Path.cwd()) == list(range(6))


def test_a_damaged_part_is_neither_rewritten_nor_moved(capsys):
    store_of_mixed_parts()
    for part in STORE.glob("*.parquet"):
        pq.write_table(pq.read_table(part), part, compression="none")
    before = files_in(STORE)
    assert hsats_store(capsys, "prune", "--yes").count("its bytes have changed") == 4
    assert files_in(STORE) == before


def add_foreign_files():
    """Put files that are no parts into the store, and return the reason to be given for each."""
    table = pq.read_table(next(STORE.glob("*.parquet")))
    shutil.copy("results/custom/runs.parquet", STORE)
    table.to_pandas().to_parquet(STORE / f"part-{'0' * 24}.parquet")
    pq.write_table(pa.table({"a": [1]}), STORE / "plain.parquet")
    pq.write_table(pa.table({"a": [1]}, metadata={"format_version": "9"}), STORE / "nine.parquet")
    pq.write_table(table.replace_schema_metadata({"format_version": "x"}), STORE / "odd.parquet")
    pq.write_table(table.drop_columns("seed"), STORE / "fewer.parquet")
    pq.write_table(table.set_column(0, "run_id", table["seed"]), STORE / "typed.parquet")
    (STORE / "folder.parquet").mkdir()
    (STORE / "text.parquet").write_text("a,b\n")
    (STORE / "link.parquet").symlink_to("nowhere")
    return {
        "runs": "it is a study's list of runs",
        f"part-{'0' * 24}": "pandas wrote it",
        **dict.fromkeys(["plain", "nine", "odd"], "another program wrote it"),
        "fewer": "it has no column seed",
        "typed": "its column run_id has another type",
        "folder": "it is a folder",
        "text": "it cannot be opened as a Parquet file",
        "link": "it is not a regular file",
    }


def test_files_that_are_no_parts_are_left_alone_with_one_notice_each(caplog):
    run("seeds=1")
    reasons, before = add_foreign_files(), files_in(STORE)
    notices = sorted(
        f"{STORE.absolute()}/{name}.parquet is not a part of the store: {reason}. "
        "It is left where it is, and not used."
        for name, reason in reasons.items()
    )
    tuning = ["algorithms.own.x=interval(0,1)", "tune.runs=40", "seeds=2", "name=tuned"]
    for action in (lambda: run("seeds=2"), lambda: run(*tuning), lambda: prune(STORE.absolute())):
        caplog.clear()
        action()
        assert sorted(line for line in caplog.messages if ".parquet" in line) == notices
        assert files_in(STORE).items() >= before.items()
