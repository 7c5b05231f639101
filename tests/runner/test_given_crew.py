"""Studies in which each instance has a given crew of its own."""

import sys

import pytest

from solver import InputError
from tests.runner.studies import runs_of, study
from tests.support import command

JOBS = """id,x,y,open,close,service,skill,penalty
depot,0,0,0,99,,,
a,3,4,9,9,9,Gas:2,
b,0,4,9,9,9,Gas,{}
"""
CREWS = ["instances=[mon.csv,tue.csv]", "files.crew={stem}-crew.csv", "seeds=2"]
PROGRAM = """
import json, sys
crew = json.load(open(sys.argv[1]))["crew"]
print(f"Route #{1 + [each['id'] for each in crew].index('Ann')}: 1")
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for day, penalty, crew in (("mon", 7, "Bo,,,\nAnn,Gas:2,3,0"), ("tue", "", "Ann,Gas:2,,")):
        (tmp_path / f"{day}.csv").write_text(JOBS.format(penalty))
        (tmp_path / f"{day}-crew.csv").write_text(f"id,skill,x,y\n{crew}\n")
    (tmp_path / "first.py").write_text(PROGRAM)


def test_hsats_is_refused_and_a_crew_is_part_of_a_runs_id(tmp_path):
    with pytest.raises(InputError, match="use lns"):
        study(*CREWS)
    before = set(study(*CREWS, "algorithm=lns").rows.ids)
    (tmp_path / "tue-crew.csv").write_text("id,skill\nAnn,Gas:3\n")
    assert len(before & set(study(*CREWS, "algorithm=lns").rows.ids)) == 2


@pytest.mark.slow
def test_technicians_are_stored_and_a_run_that_leaves_out_a_required_job_fails(tmp_path):
    arguments = [*CREWS, "algorithm=lns,first", "lns.iterations=200", "hire=false,true"]
    arguments += [f"algorithms.first._command_=[{sys.executable},first.py,{{problem}}]"]
    done = command("runner", *arguments, cwd=tmp_path, status=1)
    assert "is left out: the crew is full" in done.stderr
    runs = runs_of(tmp_path).query("seed == 0 and cost == cost")
    found = {
        (r.instance, r.algorithm, r.hire): (r.cost, list(r.route_technicians))
        for r in runs.itertuples()
    }
    monday = {
        ("mon", name, hire): (15, ["Ann"]) for name in ("lns", "first") for hire in (False, True)
    }
    assert found == monday | {("tue", "lns", True): (118, ["Ann", "new 1"])}
    run_id = runs.query("instance == 'mon'")["run_id"].iloc[0]
    command("analysis", "results/custom", "--run", run_id, "--html", "plan.html", cwd=tmp_path)
    assert "Leave home (3, 0)" in (tmp_path / "plan.html").read_text()
