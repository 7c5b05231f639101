"""Studies that are reported from the store, with no run made."""

import shutil

import pandas as pd
import pytest

from tests.runner.studies import attempts, own, parts, runs_of, stored_seeds, without_ray
from tests.support import ROOT, TINY, command, finish, start, wait_until

SAMPLES = ROOT / "tests/runner"
JOB = [
    *("instances=[R101-like,day.csv]", "skills.k=2", "seeds=2", *TINY, "algorithm=hsats,near"),
    *("algorithms.near._target_=near.plan", "algorithms.near.tries=1,2"),
]


@pytest.fixture(params=["format_1/own", "format_2"])
def upgraded(request, tmp_path):
    """Return a user's folder with the store of an older version, and that study's runs.

    Every release must pass these tests on the samples as they are.
    """
    shutil.copytree(SAMPLES / request.param / "store", tmp_path / "results/store")
    for name in ("near.py", "day.csv"):
        shutil.copy(SAMPLES / "format_1/own" / name, tmp_path)
    return tmp_path, pd.read_parquet(SAMPLES / request.param / "runs.parquet")


def test_old_code_keep_gives_the_study_again(upgraded):
    folder, original = upgraded
    stored = parts(folder)
    command("runner", *JOB, "old_code=keep", cwd=folder, env=without_ray(folder))
    columns = ["run_id", "instance", "algorithm", "seed", "cost"]
    assert runs_of(folder)[columns].equals(original[columns])
    assert parts(folder) == stored


def test_an_edited_algorithm_or_instance_is_never_kept(upgraded):
    folder, _ = upgraded

    def counts():
        return command("runner", *JOB, "old_code=keep", "dry_run=true", cwd=folder).stdout

    (folder / "near.py").write_text((folder / "near.py").read_text() + "\nEDITED = True\n")
    assert "12 runs, 4 stored" in counts()
    (folder / "day.csv").write_text((folder / "day.csv").read_text().rstrip().rpartition("\n")[0])
    assert "12 runs, 2 stored" in counts()


@pytest.mark.parametrize("upgraded", ["format_1/own"], indirect=True)
def test_by_default_old_runs_are_counted_and_made_again(upgraded):
    done = command("runner", *JOB, "dry_run=true", cwd=upgraded[0])
    assert "0 stored, 12 to run" in done.stdout
    assert "made 12 of this study's runs" in done.stderr
    assert "old_code=keep" in done.stderr
    assert (
        "run=false makes none"
        in command("runner", *JOB, "run=false", cwd=upgraded[0], status=2).stderr
    )


def test_an_unnamed_study_says_what_it_replaces(upgraded):
    def notice(*more):
        done = command("runner", *JOB, "old_code=keep", *more, cwd=upgraded[0])
        return "replaces another" in done.stderr

    narrower = "instances=day.csv"
    said = [
        notice(narrower),
        notice(),
        notice(narrower, "name=custom", "dry_run=true"),
        notice(narrower),
    ]
    assert said == [False, False, False, True]


@pytest.mark.slow
def test_run_false_reports_beside_a_running_study(folder):
    job = [*own(sleep=0.3, gated="true"), "seeds=8", "cluster=inline"]
    (folder / "gate").write_text("6")  # Six runs take long enough for some to be stored.
    running = start("runner", *job, cwd=folder)
    wait_until(lambda: stored_seeds(folder))
    half = command("runner", *job, "run=false", cwd=folder, env=without_ray(folder))
    assert "provisional" in half.stdout
    (folder / "gate").write_text("8")
    assert "provisional" not in finish(running).stdout
    assert sorted(attempts(folder)) == runs_of(folder)["seed"].tolist() == list(range(8))


@pytest.mark.slow
def test_named_settings_and_failures_survive_run_false(folder):
    job = [*own(), "seeds=3", "settings.plain={}", "settings.shaky.algorithms.own.raises=1"]
    job += ["cluster=inline"]
    first = command("runner", *job, cwd=folder, status=1)
    table = pd.read_csv(folder / "results/custom/table.csv")
    assert table[["setting", "n", "failed"]].to_numpy().tolist() == [
        ["plain", 3, 0],
        ["shaky", 2, 1],
    ]
    assert command("runner", *job, "run=false", cwd=folder).stdout == first.stdout
