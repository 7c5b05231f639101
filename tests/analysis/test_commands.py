"""Tests `python -m analysis`: comparing studies, drawing a stored plan, and how it starts."""

import logging
import shutil
import subprocess

import pandas as pd
import pytest

from analysis.cli import main
from tests.analysis.made_up import write_own_study, write_study
from tests.support import ROOT, command, require

SAMPLES = ROOT / "tests/runner"


def analysis(folder, *arguments, status=0):
    """Run `python -m analysis` in a folder, and expect an exit status."""
    return command("analysis", *arguments, cwd=folder, status=status)


def test_two_versions_are_compared(tmp_path):
    grid = {"instance": ["x", "y"]}
    for version, extra in (("old", 20), ("new", 0)):
        (tmp_path / version).mkdir()
        folder = tmp_path / version / "mine"
        write_study(
            folder, "custom", lambda _, n, extra=extra: {"cost": 1000 + n + extra}, grid=grid
        )
    done = analysis(tmp_path, "old/mine", "new/mine", "--out", "both")
    assert "new/mine is better than old/mine, which costs 2.00% more" in done.stdout
    assert (
        pd.read_csv(tmp_path / "both/table.csv")["study"].tolist() == ["old/mine", "new/mine"] * 2
    )
    assert analysis(tmp_path, "both").stdout == done.stdout


def test_studies_of_both_formats_are_compared(tmp_path):
    analysis(tmp_path, SAMPLES / "format_1/own", SAMPLES / "format_2", "--out", "both")
    runs = pd.read_parquet(tmp_path / "both/runs.parquet")
    assert runs.groupby("study")["code"].count().to_dict() == {"own": 0, "format_2": 12}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a b", "--out FOLDER"),
        ("a a --out c", "named twice"),
        ("a b --out a", "holds a study"),
        ("a other --out c", "no instance in common"),
        ("a --run 1", "--run RUN_ID --html FILE"),
    ],
)
def test_a_bad_request_changes_nothing(tmp_path, arguments, message):
    for name, instance in (("a", "x"), ("b", "x"), ("other", "y")):
        write_study(tmp_path / name, "custom", seeds=1, grid={"instance": [instance]})
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert message in analysis(tmp_path, *arguments.split(), status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize("sample", ["format_1/own", "format_2"])
def test_one_plan_is_drawn(tmp_path, sample):
    folder = shutil.copytree(SAMPLES / sample, tmp_path / "study")
    runs = pd.read_parquet(folder / "runs.parquet").groupby("instance").last()
    assert len(runs) == 2
    for run in runs.itertuples():
        analysis(tmp_path, "study", "--run", run.run_id[:8], "--html", "plan.html")
        page = (tmp_path / "plan.html").read_text()
        assert f"Cost {run.cost:,.2f}" in page
        assert " + ".join(run.route_skills[0]) in page
    for prefix, message in (("", "Give more of the id"), ("zz", "no run_id")):
        assert (
            message in analysis(folder, ".", "--run", prefix, "--html", "p.html", status=2).stderr
        )


def test_a_users_own_solver_module_is_not_imported(tmp_path):
    (tmp_path / "solver.py").write_text("raise RuntimeError('the wrong one')")
    write_study(tmp_path / "study", "custom", seeds=1)
    assert "There is one setting" in analysis(tmp_path, "study").stdout


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.fixture
def in_process(monkeypatch, tmp_path):
    """Return a function that runs the command in this process, without its handlers for logging."""
    for package in ("solver", "runner"):
        monkeypatch.setattr(logging.getLogger(package), "handlers", [])
    monkeypatch.chdir(tmp_path)
    return lambda line: main(line.split())


def test_one_study_is_written_to_another_folder_and_nothing_is_lost(tmp_path, in_process, capsys):
    study = write_study(tmp_path / "study", "total_cost", seeds=1, grid={"instance": ["C101"]})
    assert in_process("study --out new/place") == 0
    assert [path.name for path in study.iterdir()] == ["runs.parquet"]
    printed = capsys.readouterr().out
    assert in_process("study --out study/../study") == 0
    assert capsys.readouterr().out == printed
    (study / "figures/table11_spread.svg").write_text("<svg/>")
    in_place = files_in(study)
    elsewhere = files_in(tmp_path / "new/place")
    assert {"claims.csv", "report.html"} <= {path.name for path in elsewhere}
    assert elsewhere.items() <= in_place.items()
    assert in_process("study --out study/figures") == 0
    assert in_place.items() <= files_in(study).items()
    assert in_process("study --out new/place") == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a --out b", "holds a study"),
        ("a --out thesis", "holds table2.tex"),
        ("a b --out thesis", "holds table2.tex"),
        ("a --run 0 --html page.html", "column solution"),
    ],
)
def test_a_refusal_changes_nothing(tmp_path, in_process, capsys, line, message):
    for name in ("a", "b"):
        write_own_study(tmp_path / name, lambda *_: {"cost": 1.0}, seeds=1)
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis/table2.tex").write_text("my own")
    before = files_in(tmp_path)
    assert in_process(line) == 2
    assert message in capsys.readouterr().err
    assert files_in(tmp_path) == before


def test_a_study_in_a_read_only_folder_prints_its_tables_and_says_what_to_do(tmp_path):
    write_study(tmp_path / "study", "custom", seeds=1)
    mount = "mount --bind study study && mount -o remount,bind,ro study"
    prefix = ["unshare", "-rm", "sh", "-c", f'{mount} && exec "$@"', "sh"]
    can_mount = shutil.which("unshare") and subprocess.call([*prefix, "true"], cwd=tmp_path) == 0
    require("mounts", can_mount, "unshare cannot make a private mount here")
    done = command("analysis", "study", cwd=tmp_path, prefix=prefix, status=1)
    assert "There is one setting" in done.stdout
    assert done.stderr.endswith(
        "Read-only file system. To write the tables and report.html elsewhere, add --out FOLDER.\n"
    )
