"""Tests `python -m analysis`: comparing studies, drawing a stored plan, and how it starts."""

import shutil

import pandas as pd
import pytest

from tests.analysis.made_up import write_study
from tests.support import ROOT, command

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
    assert "new/mine wins: old/mine costs 2.00% more" in done.stdout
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
