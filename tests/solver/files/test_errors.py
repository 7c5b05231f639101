"""The readers' errors and warnings as data: their place, and the options that they name."""

import ast
import logging
import pickle
import re
import shlex

import pandas as pd
import pytest

from solver import InputError, read_plan, read_problem
from solver.cli import build_parser, read_from
from solver.errors import Message, Option, spelled
from tests.solver.files.samples import (
    MATRIX,
    TWO_JOBS,
    VRPLIB,
    workbook,
)
from tests.solver.files.test_misreadings import CASES, FOLDER
from tests.support import ROOT

FLAG = re.compile(r"(?<![\w!])--[a-z]")
HEADER = "id,x,y,open,close,service,skill\n"
DEPOT = "depot,0,0,8:00,17:00,,\n"
JOBS = HEADER + DEPOT + "a,3,4,9:00,12:00,30,Gas\nb,1,1,,,5,\n"
DATED_JOBS = "id,x,y,date\ndepot,0,0,\na,1,1,2027-03-01\nb,1,1,2027-03-02\n"
VRPLIB_WITH_CREW = VRPLIB.replace("DEPOT_SECTION", "CAPACITY_SECTION\n1 9\n2 9\nDEPOT_SECTION")


def write(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def read_files(folder, jobs, **options):
    """Read a problem from the contents of its files. Each name looks as if it held a flag."""
    for name in options.keys() & {"crew", "matrix"}:
        options[name] = write(folder, f"{name}--day.csv", options[name])
    return read_problem(write(folder, "north--day.csv", jobs), **options)


def error_of(function, *arguments, **options):
    """Return the `InputError` that a call must raise."""
    with pytest.raises(InputError) as raised:
        function(*arguments, **options)
    return raised.value


def place_of(error):
    return error.file, error.row, error.field


def in_brackets(option):
    """Spell an option in a way that no flag could be taken for."""
    return f"<{option.name}={option.value}>" if option.value else f"<{option.name}>"


def all_messages(read, caplog):
    """Return all that a reading raises, logs or reports, with its options in brackets."""
    with caplog.at_level(logging.WARNING):
        try:
            problem = read()
            messages = [*problem.understood, *problem.warnings]
        except InputError as error:
            messages = [error.message, *(fault.message for fault in error.faults)]
    assert not any(record.args for record in caplog.records)
    messages += [record.msg for record in caplog.records]
    return "\n".join(spelled(each, in_brackets) for each in pickle.loads(pickle.dumps(messages)))


@pytest.mark.parametrize(
    ("jobs", "row", "field"),
    [
        (JOBS.replace("12:00", "noonish"), 3, "close"),
        (JOBS.replace("12:00", "8:30"), 3, "close"),
        (JOBS.replace("9:00", "9"), 3, "open"),
        (JOBS.replace("3,4", "3,"), 3, "y"),
        (JOBS.replace("Gas", "#REF!"), 3, "skill"),
        (JOBS.replace("b,", "a,"), 4, "id"),
        (JOBS.replace("3,4", "3000,4"), 3, None),
        (JOBS + 'c,1,1,,,5,"gas\n', 5, None),
        ("Monday\n\nid,x,y,start,earliest,close\ndepot,0,0,0,0,9\n", 3, "open"),
        ("id,x,y,Frühestens,close,service\ndepot,0,0,0,9,0\n", 1, "open"),
        (DATED_JOBS, None, "date"),
        (HEADER + "depot,0,0,2027-03-01 8:00,2027-03-05 17:00,,\n", 2, "close"),
        (workbook([["id", "x", "y"], ["depot", 0, 0], [], ["a", "east", 1]]), 4, "x"),
        (b"%PDF-1.7", None, None),
        (VRPLIB.replace("2 3 4", "2 3 x"), 8, "NODE_COORD"),
        (VRPLIB.replace("CAPACITY : 9", "CAPACITY : many"), 3, "CAPACITY"),
        (VRPLIB.replace("CAPACITY", "DISTANCE"), 3, "DISTANCE"),
        (VRPLIB.replace("3 6\n", ""), 10, "DEMAND"),
        (VRPLIB.replace("2 1 20", "2 1 2"), 16, None),
        ("DIMENSION : 2\n# no NODE_COORD_SECTION\n", None, None),
    ],
    ids=lambda value: "" if isinstance(value, bytes) or len(str(value)) > 20 else None,
)
def test_a_fault_of_the_jobs_has_its_place(tmp_path, jobs, row, field):
    error = error_of(read_files, tmp_path, jobs)
    assert place_of(error) == (tmp_path / "north--day.csv", row, field)


@pytest.mark.parametrize(
    ("option", "content", "row", "field"),
    [
        ("crew", "id\nAnn\nann\n", 3, "id"),
        ("crew", "id,pay\nAnn,1\nBo,-5\n", 3, "pay"),
        ("crew", "id,x,y\nAnn,1,\n", 2, "y"),
        ("crew", "id,end\nAnn,Leeds\n", 2, "end"),
        ("crew", "id,break,break_open,break_close\nAnn,30,11,12:00\n", 2, "break_open"),
        ("crew", "Staff list\nid,skill\n", 2, None),
        ("crew", "id\n" + "".join(f"T{number}\n" for number in range(501)), None, None),
        ("matrix", MATRIX.replace("4", "-4"), 3, "time"),
        ("matrix", MATRIX.replace("a,b", "a,b,a"), 1, "id"),
        ("matrix", MATRIX.removeprefix("from").replace("6,0", "6,0,7"), 4, None),
        ("matrix", "from,to,minutes\ndepot,a,1\ndepot,a,2\n", 3, "time"),
        ("matrix", "from,to,km\ndepot,a,1\n", 1, "time"),
        ("matrix", "[[0, 1],\n[1 0]]", 2, None),
        ("matrix", '{"code": "TooBig"}', None, None),
    ],
    ids=lambda value: "" if len(str(value)) > 20 else None,
)
def test_a_fault_of_the_roster_or_the_matrix_has_its_place(tmp_path, option, content, row, field):
    error = error_of(read_files, tmp_path, JOBS, **{option: content})
    assert place_of(error) == (tmp_path / f"{option}--day.csv", row, field)


@pytest.mark.parametrize(
    ("plan", "row", "field"),
    [
        ("technician,id\n1,a\n,b\n", 3, "technician"),
        ("route,id\n1,\n", 2, "id"),
        ("technician,sequence,id\n1,2,a\n1,1,b\n", 3, "sequence"),
        ("Route #1: 1\nRoute #2: two\n", 2, None),
        ('{"routes":\n[[1, 2}', 2, None),
        ("nothing here", None, None),
    ],
)
def test_a_fault_of_a_plan_has_its_place(tmp_path, plan, row, field):
    path = write(tmp_path, "plan.txt", plan)
    assert place_of(error_of(read_plan, read_files(tmp_path, JOBS), path)) == (path, row, field)


def test_a_missing_file_is_named_and_a_dataframe_is_no_file(tmp_path):
    assert error_of(read_problem, tmp_path / "none.csv").file == tmp_path / "none.csv"
    frame = pd.DataFrame({"id": ["depot", "a"], "x": [0, "east"], "y": [0, 1]})
    assert place_of(error_of(read_problem, frame)) == (None, 2, "x")


def test_several_faults_are_offered_as_data_and_survive_pickling(tmp_path):
    raised = error_of(read_files, tmp_path, JOBS + 'c,"1,234",1.5,,,5,\nd,1,1,,,-5,\n')
    path = tmp_path / "north--day.csv"
    for error in (raised, pickle.loads(pickle.dumps(raised))):
        assert place_of(error) == (path, 5, "x")
        assert list(map(place_of, error.faults)) == [(path, 5, "x"), (path, 6, "service")]
        assert list(map(str, error.faults)) == str(raised).splitlines()[1:]
        assert "pass --decimal . or --decimal ," in str(error)
        assert "pass <decimal=.> or <decimal=,>" in spelled(error.message, in_brackets)


def test_an_error_inside_another_keeps_its_options_and_its_place():
    inner = InputError("pass ", Option("speed"), file="jobs.csv", row=3, field="lat")
    outer = InputError("in a study: ", inner)
    assert spelled(outer.message, in_brackets) == "in a study: pass <speed>"
    assert (place_of(outer), outer.faults) == (("jobs.csv", 3, "lat"), (outer,))
    assert Message(inner, ".") == "pass --speed."


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['flags']}")
def test_no_flag_is_left_for_the_files_that_were_once_misread(case, monkeypatch, caplog):
    monkeypatch.chdir(FOLDER)
    arguments = build_parser().parse_args([case["file"], *shlex.split(case["flags"])])
    assert not FLAG.search(all_messages(lambda: read_from(arguments), caplog))


@pytest.mark.parametrize(
    ("jobs", "options", "advice"),
    [
        ("nothing here", {}, "<columns=FIELD=HEADER> for each"),
        (JOBS, {"columns": {"opne": "x"}}, "field for <columns>"),
        (JOBS, {"speed": 30}, "<columns=lon=x> <columns=lat=y>"),
        (JOBS, {"depot": "Leeds"}, "<depot> must be"),
        (JOBS, {"hire": True}, "<hire> adds to a given crew"),
        (JOBS, {"day": "late"}, "<day> must be"),
        (JOBS, {"date": "2027-03-01"}, "<columns=date=HEADER>"),
        (JOBS, {"matrix_unit": "days"}, "<matrix_unit> must be"),
        (JOBS, {"matrix_unit": "hours"}, "the unit of a <matrix>"),
        (JOBS, {"columns": {"place": "id"}}, "Pass <matrix> too"),
        (JOBS, {"crew": "id,place\nAnn,home\n"}, "needs <matrix>"),
        (JOBS, {"crew": "id,open,close\nAnn,22:00,6:00\n"}, "pass <day=22:00-6:00>"),
        (JOBS, {"crew": "id\nAnn\n"}, "See whom <hire> adds"),
        (JOBS, {"crew": "id,skill\nAnn,Gas\n", "base_pay": 5}, "those whom <hire> adds"),
        (JOBS, {"matrix": "seconds" + MATRIX[4:], "matrix_unit": "hours"}, "<matrix_unit> says"),
        (JOBS, {"matrix": '0,"1,234",1.5\n1,0,1\n1,1,0'}, "<decimal=.>"),
        (TWO_JOBS, {"matrix": "0,600,900\n600,0,400\n900,400,0"}, "<matrix_unit=seconds>"),
        (TWO_JOBS, {}, "<columns=x=HEADER> <columns=y=HEADER>, or <matrix>"),
        ("id,service\na,5\n", {"matrix": "0", "crew": "id,place\nA,0\n"}, "<columns=place=HEADER>"),
        (DATED_JOBS, {}, "<date=2027-03-01>"),
        (DATED_JOBS, {"date": "2027-03-09"}, "no job is on <date=2027-03-09>"),
        (HEADER + "depot,0,0,2027-03-01 8:00,2027-03-05 17:00,,\n", {}, "> and <date>"),
        (JOBS.replace(DEPOT, ""), {}, "<depot=X,Y> <day=8:00-17:00>"),
        (JOBS.replace("close", "deadline"), {}, "<columns=finish_by=deadline>"),
        (JOBS.replace("skill", "job type"), {}, "<columns=skill=HEADER>"),
        (JOBS.replace("skill", "skill,penalty"), {}, "<columns=FIELD=HEADER> or <crew>"),
        (JOBS.replace("open", "Frühestens"), {}, "or <columns=open=> if there is none"),
        ("id,x,y,start,earliest,close\ndepot,0,0,0,0,9\n", {}, "<columns=open=HEADER>, or rename"),
        ("id,lat,lon\ndepot,52,13\n", {}, "<speed> (km/h) or <matrix>"),
        ("id,x,y\ndepot,51.50,-0.12\na,51.52,-0.10\n", {}, "<speed=KMH>"),
        ("id,x,y\ndepot,530000,180000\na,530010,180020\n", {}, "If it is not, pass <matrix>"),
        ("id,x,y,demand\ndepot,0,0,0\na,1,1,5\n", {}, "a capacity and <capacity>"),
        (workbook(*[[["id", "x", "y"], ["depot", 0, 0]]] * 2), {}, "Pass <sheet>"),
        (VRPLIB, {}, "which needs <capacity>"),
        (VRPLIB, {"day": "8:00-17:00"}, "<depot>, <day>, <date> and <speed> are not"),
        (VRPLIB_WITH_CREW, {}, "which need <capacity>"),
        (VRPLIB_WITH_CREW, {"crew": "id\nAnn\n"}, "so <crew> has no place"),
    ],
    ids=lambda value: value if isinstance(value, str) and "<" in value else "",
)
def test_a_front_end_can_spell_every_option(tmp_path, caplog, jobs, options, advice):
    text = all_messages(lambda: read_files(tmp_path, jobs, **options), caplog)
    assert advice in text
    assert not FLAG.search(text)


def test_a_file_whose_name_looks_like_a_flag_keeps_it(tmp_path, caplog):
    path = write(tmp_path, "north--day.csv", JOBS.replace("close", "deadline"))
    assert f"warning: {path}: " in all_messages(lambda: read_problem(path), caplog)
    error = error_of(read_problem, path, crew=path)
    assert spelled(error.message, in_brackets).startswith(f"{path} has the jobs. For <crew>")
    assert error.file == path


def test_no_reader_writes_a_flag_into_a_string():
    for path in (ROOT / "solver/files").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert not FLAG.search(node.value), f"{path}, line {node.lineno}"


@pytest.mark.parametrize("corner", ["from", ""])
@pytest.mark.parametrize("ids", [("depot", "a", "b"), ("0", "1", "2")])
def test_a_matrix_with_a_repeated_row_is_refused(tmp_path, corner, ids):
    depot, a, b = ids
    rows = [f"{corner},{depot},{a},{b}", f"{depot},0,7,8", f"{a},3,0,4", f"{b},5,6,0", f"{a},3,0,4"]
    jobs = f"id,service\n{depot},0\n{a},1\n{b},1\n"
    error = error_of(read_files, tmp_path, jobs, matrix="\n".join(rows))
    assert f"the id {a!r} is repeated" in str(error)
    assert error.row == 5
