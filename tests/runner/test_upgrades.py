"""Which stored runs still count after an upgrade, and after an edit in the user's own clone."""

import re
import shutil

import pytest

from tests.support import ROOT, command

SAMPLE = ROOT / "tests/runner/format_2/release_1_1_0"
KEPT_RUNS, REMADE_RUNS = 16, 6
"""Four runs have a time limit. Two are a program's, whose plans 1.1.0 did not time."""


@pytest.fixture
def upgraded(tmp_path):
    """A user's folder with a store that release 1.1.0 wrote, by every kind of algorithm."""
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    shutil.copytree(SAMPLE / "store", tmp_path / "results/store")
    for name in ("near.py", "day.csv"):
        shutil.copy(ROOT / "tests/runner/format_1/own" / name, tmp_path)
    return tmp_path


def runs_to_make(folder, *arguments, code=ROOT):
    job = ["--config-name", "study.yaml", "dry_run=true", *arguments]
    done = command("runner", *job, cwd=folder, env={"PYTHONPATH": str(code)})
    assert f"{KEPT_RUNS + REMADE_RUNS} runs" in done.stdout
    return int(re.search(r"(\d+) to run", done.stdout)[1])


def test_only_timed_runs_and_programs_of_1_1_0_are_made_again_and_old_code_keeps_those(upgraded):
    assert runs_to_make(upgraded) == REMADE_RUNS
    assert runs_to_make(upgraded, "old_code=keep") == 0


def test_an_edit_in_a_clone_voids_the_runs_that_rest_on_it_and_no_others(upgraded):
    clone = upgraded / "clone"
    for package in ("hsats", "solver", "runner", "analysis", "conf"):
        shutil.copytree(ROOT / package, clone / package, ignore=shutil.ignore_patterns("*.pyc"))
    # Each algorithm has two untimed runs, and lns has two more with a crew.
    for path, line, voided in [
        ("hsats/tabu.py", "# Only a comment.", 0),
        ("hsats/tabu.py", "EDITED = 1", 2 * len(["hsats", "ls_sa", "ls", "wrapper"])),
        ("lns/episodes.py", "EDITED = 1", 2 * len(["lns", "crew", "exact", "wrapper"])),
        ("kernels/rng.py", "EDITED = 1", KEPT_RUNS),
    ]:
        file = clone / "solver" / path
        original = file.read_text("utf-8")
        file.write_text(f"{original}{line}\n", "utf-8")
        assert runs_to_make(upgraded, code=clone) == REMADE_RUNS + voided, path
        file.write_text(original, "utf-8")
