"""Reading a roster, the columns that it adds to the jobs, and plans that name its technicians."""

import csv
import json
import math
import shutil

import openpyxl
import pandas as pd
import pytest

from solver import InputError, read_plan, read_problem, save_plan, solve
from solver.model.technicians import Break
from tests.solver.files.samples import read
from tests.support import ROOT, command

INF = math.inf
JOBS = "id,x,y,open,close,service,skill\ndepot,0,0,8:00,17:00,,\na,3,4,9:00,12:00,30,Gas:2\n"


def read_with_crew(tmp_path, crew, jobs=JOBS, **options):
    """Read a problem from the texts of a roster and a sheet of jobs."""
    (tmp_path / "crew.csv").write_text(crew)
    return read(tmp_path, jobs, crew=tmp_path / "crew.csv", **options)


@pytest.mark.parametrize(
    "crew",
    [
        "id,skill,x,y,end,open,close,longest,break,break_open,break_close,pay,capacity\n"
        "Ann,Gas:3; Oil,1,2,none,7:00,15:00,450,30,11:00,12:30,120,9\nBo\n",
        "```csv\nid,skill,x,y,end,open,close,longest,break,break_open,break_close,pay,capacity\n"
        "Ann,Gas:3; Oil,1,2,none,7:00,15:00,450,30,11:00,12:30,120,9\nBo\n```\n",
        "Staff list\n\nName;Skills;Home X;Home Y;Ends at;Shift;Max hours;Lunch (min);Lunch window;"
        "Day rate;Max load\nAnn;{'Gas': 3, 'Oil': 1};1;2;Last job;7-3pm;7,5;30;11:00-12:30;€120;9\n"
        "Bo;;;;;;;;;;\n",
        "technician\ttrades\tx\ty\tend place\tstart\tend time\tlongest\tbreak\t"
        "break from\tbreak to\t"
        "cost\tcapacity\n"
        'Ann\t["Gas=3","Oil"]\t1\t2\tNONE\t0700\t1500\t7:30\tPT30M\t1100\t1230\t120\t9\n'
        "Bo\t[]\t\t\t-\t\t\tinf\t0\t\t\t0\t1e18\n",
    ],
)
def test_every_column_in_several_forms(tmp_path, crew):
    problem = read_with_crew(tmp_path, crew)
    ann, bo = (list(vars(member).values())[:10] for member in problem.crew)
    assert ann == ["Ann", {"Gas": 3, "Oil": 1}, 2, None, 420, 900, 450, Break(30, 660, 750), 120, 9]
    assert bo == ["Bo", {}, 0, 0, 480, 1020, INF, None, 0, INF]
    assert (problem.homes[0].x, problem.homes[0].y, problem.warnings) == (1, 2, ())


@pytest.mark.parametrize(
    ("crew", "options", "shifts"),
    [
        ("id\nA\n", {}, [(480, 1020)]),
        ("name,start,end\nA,9:00,13:00\n", {}, [(540, 780)]),
        (
            "id,open,close\nA,22:00,4:00\nB,1:00,6:00\n",
            {"day": "22:00-6:00"},
            [(1320, 1680), (1500, 1800)],
        ),
        (
            "id,date,close\nA,2027-03-01,12:00\nA,2027-03-02,13:00\n",
            {"date": "2027-03-02"},
            [(480, 780)],
        ),
    ],
)
def test_a_shift_is_read_in_the_times_of_the_working_day(tmp_path, crew, options, shifts):
    problem = read_with_crew(
        tmp_path, crew, "id,x,y,open,close\ndepot,0,0,8:00,17:00\na,1,1,,\n", **options
    )
    assert [(member.open, member.close) for member in problem.crew] == shifts


def test_the_jobs_further_columns_count_only_with_a_crew(tmp_path):
    jobs = (
        "id,x,y,open,close,open2,close2,window3,service,skill,penalty,technician\n"
        "depot,0,0,8:00,17:00,,,,,,,\n"
        'a,3,4,9:00,10:00,13:00,14:00,15:00-16:00,30,Oil; Gas:2,50,"ann; Lee, Bo"\n'
    )
    site = read_with_crew(tmp_path, 'id,skill\nAnn,gas:2; oil\n"Lee, Bo",\n', jobs).sites[1]
    assert site.windows == [(540, 600), (780, 840), (900, 960)]
    assert (site.levels, site.penalty, site.technicians) == ((2, 1), 50, ("Ann", "Lee, Bo"))
    alone = read(tmp_path, jobs)
    assert (alone.skill_names, alone.sites[1].windows) == (("Gas:2", "Oil"), [(540, 600)])
    assert "--crew" in alone.warnings[0]


@pytest.mark.parametrize(
    ("crew", "jobs", "message"),
    [
        ("id\nAnn\nann\n", JOBS, "row 3, technician 'ann': its name is repeated"),
        ("id,skill\n", JOBS, "the crew is empty"),
        ("", JOBS, "found no header row"),
        ("skill,pay\nGas,1\n", JOBS, "Call it id"),
        ("id\nAnn\n", "id,x,y,technician\ndepot,0,0,\na,1,1,Anne\n", "Did you mean 'Ann'"),
        ("id,break,break_open,break_close\nA,30,18:00,19:00\n", JOBS, "outside its shift"),
        ("id,break\nA,30\n", JOBS, "break_open and break_close"),
        ("id,open,close\nA,17:00,16:00\n", JOBS, "before it opens"),
        ("id,open,close\nA,8,16\n", JOBS, "among clock times"),
        ("id,skill\nA,Gas:high\n", JOBS, "a whole number for its level"),
        ("id,end\nA,Leeds\n", JOBS, "not start, depot or none"),
        ("id,x,y\nA,1,\n", JOBS, "only one of x and y"),
        ("id,lat,lon\nA,52,4\n", JOBS, "as x and y"),
        ("id,place\nA,h1\n", JOBS, "needs --matrix"),
        ("id,pay\nA,-5\n", JOBS, "is negative"),
        ("id,in,out\nA,8:00,16:00\n", JOBS, "could be the shift"),
        ("id\n" + "".join(f"T{n}\n" for n in range(501)), JOBS, "1 to 500"),
        ("id,x,y\nA,1,1\nB,,\n", "id,x,y,service\na,1,1,5\n", "--depot"),
    ],
    ids=lambda value: value if len(value) < 40 and "\n" not in value else "",
)
def test_a_bad_roster_is_refused(tmp_path, crew, jobs, message):
    with pytest.raises(InputError, match=message):
        read_with_crew(tmp_path, crew, jobs)


@pytest.mark.parametrize(
    ("crew", "warning"),
    [
        ("id,skill\nA,Oil\n", "nobody has the skill 'Gas'"),
        ("id,skill\nA,Gas\n", "'Gas' above level 1"),
        ("id,skill\nA,Gas:2\nB,Gass:2\n", "'Gass' and 'Gas' are taken as two skills"),
        ("id,skill,longest\nA,Gas:2,8\n", "'longest (hours)'"),
        ("id,skill,max jobs\nA,Gas:2,4\n", "ignores 'max jobs'"),
    ],
)
def test_an_implausible_roster_gives_a_warning(tmp_path, crew, warning):
    assert warning in " ".join(read_with_crew(tmp_path, crew).warnings)


def test_no_depot_is_needed_where_all_have_homes(tmp_path):
    jobs = "id,x,y,open,close,service\na,3,4,23:30,0:30,5\nb,3,8,1:00,2:00,5\n"
    problem = read_with_crew(tmp_path, "id,x,y,open,close,end\nA,0,0,22:00,6:00,none\n", jobs)
    assert "Depot: none." in " ".join(problem.understood)
    assert solve(problem, iterations=100).plan.cost == 9
    assert solve(problem.first_tasks(1), iterations=100).plan.cost == 5


@pytest.mark.parametrize(
    ("matrix", "place"),
    [(",h,depot,a\nh,0,9,2\ndepot,9,0,7\na,3,7,0\n", "H"), ("0,7,9\n7,0,3\n9,2,0\n", "2")],
)
def test_homes_in_a_matrix(tmp_path, matrix, place):
    (tmp_path / "m.csv").write_text(matrix)
    jobs = "id,service\ndepot,\na,5\n"
    problem = read_with_crew(tmp_path, f"id,place\nA,{place}\n", jobs, matrix=tmp_path / "m.csv")
    assert solve(problem, iterations=100).plan.cost == 5


def test_one_workbook_or_two_data_frames(tmp_path):
    book = openpyxl.Workbook()
    crew = [["id", "skill", "x", "y"], ["A", "Gas:2", 1, 1]]
    for sheet, rows in ((book.active, crew), (book.create_sheet(), csv.reader(JOBS.splitlines()))):
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "day.xlsx")
    frames = [pd.read_excel(path, number) for number in (1, 0)]
    assert read_problem(path, crew=path).digest == read_problem(frames[0], crew=frames[1]).digest


def test_vrplib_with_prizes_and_two_depots(tmp_path):
    text = (
        "TYPE: MDVRPTW\nDIMENSION: 4\nVEHICLES: 2\nNODE_COORD_SECTION\n1 0 0\n2 50 0\n"
        "3 53 4\n4 0 9\n"
        "PRIZE_SECTION\n1 0\n2 0\n3 0\n4 5\nVEHICLES_DEPOT_SECTION\n1 1\n2 2\n"
        "DEPOT_SECTION\n1\n2\nEOF\n"
    )
    problem = read(tmp_path, text)
    plan = solve(problem, iterations=200).plan
    save_plan(problem, plan, tmp_path / "plan.sol")
    assert (tmp_path / "plan.sol").read_text() == "Route #1:\nRoute #2: 2\nCost 15\n"
    assert read_plan(problem, tmp_path / "plan.sol") == plan


def test_the_example_is_planned_written_and_checked_by_name(tmp_path):
    shutil.copy(ROOT / "examples/day.csv", tmp_path)
    crew = (ROOT / "examples/technicians.csv").read_text().replace("North van", "=<b>North")
    (tmp_path / "crew.csv").write_text("\n".join(crew.splitlines()[:4]))
    job = ["day.csv", "--crew", "crew.csv"]
    files = ["--html", "p.html", "--csv", "p.csv", "--sol", "p.sol"]
    text = command(
        "solver", *job, *files, "--json", "--iterations", 20000, cwd=tmp_path, status=1
    ).stdout
    (tmp_path / "p.json").write_text(text)
    found, page = json.loads(text), (tmp_path / "p.html").read_text()
    assert found["unserved"][0]["reason"] == "the crew is full"
    assert "=&lt;b&gt;North" in page and "=<b>" not in page and "Break" in page
    rows = list(csv.DictReader((tmp_path / "p.csv").open()))
    assert (len(rows), rows[0]["technician"], rows[-1]["technician"]) == (40, "'=<b>North", "")
    problem = read_problem(tmp_path / "day.csv", crew=tmp_path / "crew.csv")
    for name in ("p.csv", "p.sol", "p.json"):
        plan = read_plan(problem, tmp_path / name)
        assert (plan.cost, plan.broken_rules) == (found["cost"], ())
    (tmp_path / "p.csv").write_text(
        (tmp_path / "p.csv").read_text().replace("East van", "Eats van")
    )
    checked = command("solver", *job, "--check", "p.csv", cwd=tmp_path, status=1).stdout
    assert "Eats van is not in the crew. Did you mean 'East van'?" in checked
    hiring = ["--hire", "--base-pay", 180, "--iterations", 20000]
    assert "1 to hire" in command("solver", *job, *hiring, cwd=tmp_path).stdout
