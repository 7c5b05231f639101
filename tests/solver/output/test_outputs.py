"""Tests of the solver's outputs: the text, the files, the page, and reading a plan back in."""

import csv
import json
import os
import signal

import psutil
import pytest

from solver import InputError, check, read_plan, read_problem, save_plan, solve
from tests.browser import opened
from tests.support import ROOT, command, finish, start, task_lists, wait_until

SCRIPT_TAG = "<script>alert(1)</script>"
JOBS = f"""id,x,y,open,close,service,skill
depot,0,0,8:00,17:00,,
=1+1,30,0,9:00,9:30,20,{SCRIPT_TAG}
\x1b[31mred,30,40,11:00,11:30,15,Gas
"""
"""A sheet whose text, if not escaped, would act as a formula, a script and a terminal code."""


@pytest.fixture
def jobs(tmp_path):
    (tmp_path / "jobs.csv").write_text(JOBS)
    return tmp_path / "jobs.csv"


def solver(folder, *flags, status=0):
    """Run a short `python -m solver` on the folder's jobs.csv, and assert its exit status."""
    return command("solver", "jobs.csv", "--iterations=500", *flags, cwd=folder, status=status)


def test_a_day_worked_out_by_hand(jobs, tmp_path):
    costs = ["--base-pay=50", "--skill-pay", "gas=10", "--travel-price=0.5"]
    text = solver(tmp_path, *costs, "--csv=plan.csv", "--sol=plan.sol", "--html=plan.html").stdout
    assert "leaves at 8:30, back at 12:05" in text
    assert "Cost 220.00 = pay 160.00 + travel 60.00" in text
    assert "\x1b" not in text
    assert SCRIPT_TAG not in (tmp_path / "plan.html").read_text()
    assert (tmp_path / "plan.sol").read_text() == "Route #1: 1 2\nCost 220\n"
    with (tmp_path / "plan.csv").open() as file:
        first, second = csv.DictReader(file)
    assert first["id"] == "'=1+1"
    assert [second[name] for name in ("arrival", "start", "end", "wait")] == [
        "10:00",
        "11:00",
        "11:15",
        "60",
    ]

    printed = solver(tmp_path, *costs, "--json").stdout
    assert json.loads(printed)["routes"][0]["ids"] == ["=1+1", "\x1b[31mred"]
    (tmp_path / "plan.json").write_text(printed)
    for name in ("plan.csv", "plan.sol", "plan.json"):
        assert task_lists(read_plan(read_problem(jobs), tmp_path / name)) == [[1, 2]]


def test_check_lists_what_an_edited_plan_breaks(jobs, tmp_path):
    (tmp_path / "edited.csv").write_text("Technician;ID\nAnn;\x1b[31mred\nAnn;=1+1\nBo;typo\n")
    text = solver(tmp_path, "--check=edited.csv", status=1).stdout
    assert "reaches task =1+1 at 11:55, 145 min after it closes at 9:30" in text
    assert "'typo' is not" in text
    assert "Cost 320.00" in text


@pytest.mark.parametrize(
    "content",
    [
        "technician,id\nAnn,Elm\N{NO-BREAK SPACE}14\nAnn,7\n",
        '{"routes": [{"ids": ["Elm\N{NO-BREAK SPACE}14", 7.0]}]}',
        '{"routes": [{"tasks": [0.0, 2.0, "1", 0], "ids": ["Elm 14", "7"]}]}',
    ],
)
def test_plans_as_other_tools_spell_them(tmp_path, content):
    (tmp_path / "jobs.csv").write_text("id,x,y\ndepot,0,0\n7,1,1\nElm 14,2,2\n")
    (tmp_path / "plan").write_text(content, "utf-8")
    plan = read_plan(read_problem(tmp_path / "jobs.csv"), tmp_path / "plan")
    assert (task_lists(plan), plan.faults) == ([[2, 1]], ())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"routes": [{"tasks": [1], "ids": ["other"]}]}', "'tasks' and 'ids' differ"),
        ("technician,stop,id\n1,2,a\n1,1,b\n", "different orders"),
        ("Route #1: 1 two\n", "line 1"),
        ("hello", "a plan must be"),
    ],
)
def test_an_ambiguous_plan_file_is_refused(jobs, tmp_path, content, message):
    (tmp_path / "plan").write_text(content)
    with pytest.raises(InputError, match=message):
        read_plan(read_problem(jobs), tmp_path / "plan")


def test_a_workbooks_ending_gets_a_warning(jobs, tmp_path):
    assert "rename it to end in .csv" in solver(tmp_path, "--csv=plan.xlsx").stderr
    assert "rename" not in solver(tmp_path, "--csv=plan.csv").stderr


def test_no_output_overwrites_its_input(jobs, tmp_path):
    (tmp_path / "link.csv").hardlink_to(jobs)
    assert "would overwrite" in solver(tmp_path, "--csv=link.csv", status=2).stderr
    assert "would overwrite" in solver(tmp_path, "--csv=a", "--html=./a", status=2).stderr
    problem = read_problem(jobs)
    with pytest.raises(InputError, match="would overwrite"):
        save_plan(problem, check(problem, [[1, 2]]), jobs)
    assert jobs.read_text() == JOBS


def test_ctrl_c_prints_the_best_plan_so_far(jobs, tmp_path):
    solver(tmp_path)  # This compiles the kernels, if need be.
    before = os.times().children_user
    finish(start("solver", "R101-like", "--iterations=500", "--json", cwd=tmp_path))
    short_run = os.times().children_user - before
    process = start("solver", "R101-like", "--seconds=300", "--json", cwd=tmp_path)
    # Once it has used far more CPU time than a whole short run, it must be searching.
    wait_until(lambda: psutil.Process(process.pid).cpu_times().user > 2 * short_run + 0.5)
    process.send_signal(signal.SIGINT)
    routes = json.loads(finish(process, 130).stdout)["routes"]
    assert check(read_problem("R101-like"), [route["tasks"] for route in routes]).feasible


@pytest.mark.parametrize("width", [1280, 380])
def test_the_example_days_page_in_a_browser(tmp_path, width):
    problem = read_problem(ROOT / "examples/day.csv")
    plan = solve(problem, iterations=2000).plan
    save_plan(problem, plan, tmp_path / "plan.html")
    with opened(tmp_path / "plan.html", width) as page:
        assert page.locator("svg circle").count() == 40
        assert page.locator(".sheet").count() == len(plan.routes)
        assert (
            page.locator(".sheet td i.work").count()
            == page.locator(".sheet td i.window").count()
            == 40
        )
        assert page.locator("svg").bounding_box()["height"] > 200
