"""Whole studies, from the command line to the report, through real Ray."""

import re
import shutil

import pandas as pd
import pytest

from solver import read_problem, solve
from tests.browser import opened
from tests.runner.studies import own, parts, plans_of, runs_of, stored_seeds, without_ray
from tests.support import ROOT, TINY, command, finish, start, task_lists


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_the_main_job_on_a_stand_in(tmp_path):
    """It also runs beside files of the user's that have the names of our packages."""
    for name in ("solver.py", "analysis.py", "conf/config.yaml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("raise RuntimeError('the wrong one')")
    job, env = ["sweep=tabu_length", "seeds=2", *TINY], {"HSATS_DATA": ""}
    first = finish(start("runner", *job, "cluster.cpus=2", cwd=tmp_path, env=env))
    assert "C104-like" in first.stdout
    assert "Paper" not in first.stdout
    assert first.stderr.count("made-up stand-ins") == 2
    assert not re.search(r"INFO|WARNING|raylet|pid=", first.stderr)

    runs = runs_of(tmp_path, "tabu_length")
    assert runs["tabu_length"].tolist() == [5, 5, 10, 10, 15, 15, 20, 20, 25, 25]
    counts = {"distance_iterations": 5, "rounds": 3, "round_length": 2}
    here = solve(read_problem("C104-like"), "hsats", seed=1, tabu_length=25, **counts)
    assert plans_of(runs)[-1] == task_lists(here.plan)
    for run in runs.itertuples():
        assert len(run.trace_seconds) == len(run.trace_costs)
        assert 0 < run.trace_seconds[0] < run.trace_seconds[-1] <= run.seconds
    assert runs["code"].nunique() == 1
    table = pd.read_csv(tmp_path / "results/tabu_length/table5.csv")
    assert table["mean"].tolist() == pytest.approx(
        runs.groupby("tabu_length")["cost"].mean().tolist()
    )

    stored = parts(tmp_path)
    second = command("runner", *job, cwd=tmp_path, env=env | without_ray(tmp_path))
    assert (second.stdout, parts(tmp_path)) == (first.stdout, stored)

    (tmp_path / "results/tabu_length/table5.csv").write_text("damaged")
    command("runner", *job, cwd=tmp_path, env=env)
    assert pd.read_csv(tmp_path / "results/tabu_length/table5.csv").equals(table)

    command("runner", *job, "fresh=true", "cluster.cpus=1", cwd=tmp_path, env=env)
    again = runs_of(tmp_path, "tabu_length")
    assert plans_of(again) == plans_of(runs)
    assert (again["finished"] > runs["finished"].max()).all()


@pytest.mark.slow
def test_all_ten_sweeps(tmp_path):
    job = ["seeds=2", *TINY]
    printed = command("runner", "sweep=paper", *job, cwd=tmp_path).stdout
    folder = tmp_path / "results/paper"
    assert len(stored_seeds(tmp_path)) == len(runs_of(tmp_path, "paper")) == 2 * 211
    for number in range(3, 13):
        assert f"Table {number}." in (folder / "report.html").read_text("utf-8")
        assert number == 8 or re.search(rf"(?m)^{number} ", printed)
        for ending in ("md", "csv", "tex"):
            assert not re.search(r"\bnan\b", (folder / f"table{number}.{ending}").read_text())

    copy = tmp_path / "copy"
    copy.mkdir()
    for name in ("runs.parquet", "instances.parquet", "config.yaml"):
        shutil.copy(folder / name, copy)
    assert command("analysis", copy, cwd=tmp_path, env=without_ray(tmp_path)).stdout == printed
    assert contents(copy) == contents(folder)

    command("runner", "sweep=total_cost", *job, cwd=tmp_path, env=without_ray(tmp_path))
    alone = pd.read_csv(tmp_path / "results/total_cost/table11.csv")
    assert alone["like_for_like"].notna().all()
    assert alone.equals(pd.read_csv(folder / "table11.csv"))

    command("runner", "sweep=example", "share=true", *job, cwd=tmp_path)
    assert runs_of(tmp_path, "example")["host"].isna().all()
    shared = contents(tmp_path / "results/example")
    assert not any(path.suffix == ".svg" or "instances" in path.name for path in shared)
    assert "The map is left out" in (tmp_path / "results/example/report.html").read_text()

    for width in (1280, 380):
        with opened(folder / "report.html", width) as page:
            drawn = page.evaluate("[...document.images].map(i => i.naturalWidth > 0)")
            assert drawn == [True] * len(list(folder.glob("figures/*.svg"))) != []


@pytest.mark.slow
def test_the_further_sweeps(tmp_path):
    job = ["include=[power,ablation,crews]", "seeds=2", "lns.iterations=500", *TINY]
    printed = command("runner", *job, "instances=R101", "cluster=inline", cwd=tmp_path).stdout
    assert "Without the tabu list of moves, HSATS costs" in " ".join(printed.split())
    tables = [path.read_text() for path in tmp_path.glob("results/custom/table-*.md")]
    assert len(tables) >= 8
    assert not re.search(r"\bnan\b", " ".join([printed, *tables]))
    crews = runs_of(tmp_path).dropna(subset="max_skills")
    assert sorted(set(crews["max_skills"])) == [1, 2, 3]
    for run in crews.itertuples():
        assert max(map(len, run.route_skills)) <= run.max_skills


@pytest.mark.slow
def test_the_example_algorithm_beside_ours(tmp_path):
    shutil.copy(ROOT / "examples/nearest_first.py", tmp_path)
    shutil.copy(ROOT / "examples/day.csv", tmp_path / "a_b&c.csv")
    mine = ["algorithms.near._target_=nearest_first.plan", "algorithms.near.tries=1,2"]
    job = ["instances=[R101,a_b&c.csv]", "skills.k=2", "seeds=2", "name=mine", *mine, *TINY]
    command("runner", *job, "cluster=inline", cwd=tmp_path)
    assert "mean rank" in (tmp_path / "results/mine/report.html").read_text().lower()
    table = pd.read_csv(tmp_path / "results/mine/table.csv")
    assert table["algorithm"].tolist() == ["hsats", "near", "near"] * 2
    assert table["k"].tolist() == [2, 2, 2, 3, 3, 3]
    assert table["near.tries"].dropna().tolist() == [1, 2, 1, 2]
    assert r"a\_b\&c" in (tmp_path / "results/mine/table.tex").read_text()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_only_loopback_is_used(folder):
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", calls, "-s", "0", "-o", "calls.log"]
    command("runner", *own(), "seeds=4", cwd=folder, prefix=trace)
    text = (folder / "calls.log").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', text))
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
