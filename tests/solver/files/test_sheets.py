"""Reading a sheet of jobs: encodings, delimiters, headers, workbooks, limits and damaged files."""

import csv
import datetime as dt
import io
import random
import zipfile
from operator import attrgetter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import InputError, Site, read_problem
from tests.solver.files.samples import (
    MATRIX,
    TWO_JOBS,
    VRPLIB,
    read,
    refusal,
    workbook,
)

HEADER = "id,x,y,open,close,service,skill\n"
DEPOT = "depot,0,0,0,600,,\n"
SPELLINGS = {
    "id": ["id", "Job ID", "CUST NO."],
    "x": ["x", " X ", "XCOORD."],
    "y": ["y", "Y", "y_coord"],
    "open": ["open", "Ready Time", "tw_start"],
    "close": ["close", "DueDate", "Latest start"],
    "service": ["service", "Duration (min)", "service_time"],
    "skill": ["skill", "Skills", "Trade"],
    "note": ["Remarks"],
}
SKILLS = ("Gas", "heat pump", "Électricité")
TIME_FORMS = {
    "minutes": lambda m: m,
    "24h": lambda m: f"{m // 60}:{m % 60:02}",
    "12h": lambda m: f"{(m // 60 - 1) % 12 + 1}:{m % 60:02} {'AM' if m < 720 else 'p.m.'}",
    "cell": lambda m: dt.time(m // 60, m % 60),
}


def random_sheet(rng):
    """Return random sites, each with its skills' names, and a file that holds them."""
    meant = [(Site("Depot", 0, 0, 0, 1439), set())]
    for number in range(rng.randrange(6)):
        opens = rng.randrange(200, 900)
        window = rng.choice([(0, float("inf")), (opens, opens + rng.randrange(120))])
        name = rng.choice(["00{}", "Café {}", 'a, "b"; {}', "<{}>"]).format(number)
        place = rng.randint(-9999, 9999) / 100, rng.randint(-999, 999) / 10
        meant.append(
            (
                Site(name, *place, *window, rng.randrange(90) / 2),
                set(rng.sample(SKILLS, rng.randrange(3))),
            )
        )
    fields, time = rng.sample(list(SPELLINGS), 8), TIME_FORMS[rng.choice(list(TIME_FORMS))]
    rows = []
    for site, skills in meant:
        typed = [rng.choice([str.upper, str.lower, " {} ".format])(name) for name in sorted(skills)]
        cells = vars(site) | {"skill": rng.choice(";,|").join(typed), "note": "call, first"}
        cells |= {key: None if site.close > 1e9 else time(cells[key]) for key in ("open", "close")}
        rows.append([cells[field] for field in fields])
    rows.insert(rng.randrange(len(rows)), rows.pop(0))
    rows.insert(rng.randrange(len(rows) + 1), [None] * rng.choice([0, 8]))
    rows = [
        *rng.choice([[], [["Jobs for Monday"], []]]),
        [rng.choice(SPELLINGS[f]) for f in fields],
        *rows,
    ]
    if rng.random() < 0.2:
        return meant, workbook([["cover"]], rows)
    text, comma = io.StringIO(), rng.random() < 0.5
    ending, quoting = (
        rng.choice(["\n", "\r\n", "\r"]),
        rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    )
    csv.writer(
        text, delimiter=rng.choice(",;\t"), lineterminator=ending, quoting=quoting
    ).writerows(
        [str(c).replace(".", ",") if comma and isinstance(c, float) else c for c in row]
        for row in rows
    )
    return meant, text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )


@settings(max_examples=300)
@given(st.integers(0, 10**9))
def test_any_mix_of_forms_gives_the_same_problem(tmp_path, seed):
    meant, content = random_sheet(random.Random(seed))
    problem = read(tmp_path, content)
    for site, (expected, skills) in zip(problem.sites, meant, strict=True):
        assert vars(site) | {"skills": 0} == vars(expected)
        names = {n.lower() for bit, n in enumerate(problem.skill_names) if site.skills >> bit & 1}
        assert names == {name.lower() for name in skills}


@settings(max_examples=600)
@given(st.integers(0, 10**9))
def test_random_damage_gives_a_problem_or_a_refusal(tmp_path, seed):
    rng = random.Random(seed)
    original = rng.choice([random_sheet(rng)[1]] * 3 + [VRPLIB.encode(), MATRIX.encode()])
    content = bytearray(original)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        junk = rng.choice([b"", b'"', b"\n", b",", b"-", b"nan", b"1e999", b":", rng.randbytes(2)])
        content[at : at + rng.choice([0, 1, 5, 999])] = junk
    (tmp_path / "matrix.csv").write_bytes(content)
    try:
        if original == MATRIX.encode():
            problem = read(tmp_path, TWO_JOBS, matrix=tmp_path / "matrix.csv")
        else:
            problem = read(tmp_path, bytes(content))
    except InputError as error:
        assert ".csv" in str(error) or str(error).startswith("jobs:")
    else:
        assert all(0 <= site.open <= site.close for site in problem.sites)


@pytest.mark.parametrize(
    "content",
    [
        "0 0 0 0 0 99 0\r\n1 3 4 5 1 20 4\r\n2 6 8 6 2 30 4\r\n  ",
        "T\n\nCUST NO.  XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE   TIME\n"
        "1 0.00 0.00 0 0 99 0\n2 3.00 4 5 1 20 4\n3 6 8 6 2 30 4\n999 0.00 0 0 0 0 0",
        'Customer,XCord,YCord,Demand,ReadyTime,DueDate,ServiceTime,Other\n"\t 0",0,0, 0,0,99,0,1\n'
        '"\t 1",3,4,5,1,20,4,1\n"\t 2",6,8,6,2,30,4,1',
        VRPLIB,
        VRPLIB.replace("EUC", "FLOOR").replace("\n", "\r").encode("utf-16"),
    ],
)
def test_the_layouts_of_benchmark_files_give_the_same_sites(tmp_path, content):
    fields = attrgetter("x", "y", "open", "close", "service", "skills", "demand")
    sites = [list(fields(site)) for site in read(tmp_path, content).sites]
    assert sites == [[0, 0, 0, 99, 0, 0, 0], [3, 4, 1, 20, 4, 0, 5], [6, 8, 2, 30, 4, 0, 6]]


def test_capacity_is_read_only_on_request(tmp_path):
    assert read(tmp_path, VRPLIB).capacity == float("inf")
    assert read(tmp_path, VRPLIB, capacity=True).capacity == 9
    assert read(tmp_path, f"capacity: 12\n{HEADER}{DEPOT}", capacity=True).capacity == 12
    assert "gives no capacity" in refusal(tmp_path, HEADER + DEPOT, capacity=True)


def test_all_faults_are_listed_at_once(tmp_path):
    rows = ["far,500,0,0,100,5,", "long,100,0,0,500,450,", "back,1,1,50,40,5,", "far,1,1,,,5,"]
    rows += ["word,one,1,,,5,", "minus,1,1,,,-5,", "fine,1,1,,,5,"]
    heading, *faults = refusal(tmp_path, HEADER + DEPOT + "\n".join(rows)).splitlines()
    causes = [
        "cannot be reached",
        "no way home",
        "before it opens",
        "repeated",
        "not a number",
        "negative",
    ]
    assert heading == "6 faults to fix:"
    for number, (fault, row, cause) in enumerate(zip(faults, rows, causes, strict=False), start=3):
        assert f"row {number}, job '{row.split(',')[0]}'" in fault
        assert cause in fault


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "a,1,1,0,99,5,gas\n", "looks like a job"),
        ("id,x,y\n1,1,1\n2,2,2\n", "looks like a job"),
        (HEADER + DEPOT + "a,1,1,8:30,9:00,5,\n", "600 stands among clock times"),
        (HEADER + DEPOT + "a,1,5,1,5,0,99,5,gas\n", "has 9 values"),
        (HEADER + DEPOT + "a,1,1,0\n", "has 4 values"),
        (HEADER + DEPOT + 'a,1,1,,,5,"gas\nb,1,1,,,5,gas\n', "quotation mark"),
        (HEADER + DEPOT + 'a,"1,234",1.5,,,5,\n', "--decimal"),
        (HEADER + DEPOT + "a,1,1,,,5,gas\nb,1,1,,,5,gas/oil\n", "one or several"),
        (HEADER + DEPOT + "a,1,1,,,5,\nTotal,1,1,,,5,\n", "row of totals"),
        ((HEADER + DEPOT + "Котёл,1,1,,,5,\n").encode("cp1251"), "line 3: the encoding is unclear"),
        ((HEADER + DEPOT + "Café,1,1,,,5,").encode() + b"\xff", "the encoding is unclear"),
        (HEADER + DEPOT + "a,1,1,,,5,#REF!\n", "skill is #REF!"),
        (HEADER + DEPOT + "a,nan,1,,,5,\n", "not a number"),
        (HEADER + DEPOT + "a,1,1,13:00 PM,,5,\n", "not a time"),
        ("id,x,y,Frühestens,close,service\ndepot,0,0,0,9,0\n", "--column open="),
        ("id,x,y,start,earliest,close\ndepot,0,0,0,0,9\n", "could each be 'open'"),
        ("id,lat,lon\ndepot,52,13\n", "--speed"),
        ("0 0 0 0 99 0 0\n1 3 4 1 20 4 2\n", "no header row"),
        (HEADER + DEPOT + "".join(f"{n},1,1,,,1,\n" for n in range(5001)), "limit of 5,000"),
        (HEADER + DEPOT + "".join(f"{n},1,1,,,1,s{n}\n" for n in range(33)), "limit of 32"),
        (" " * 21 * 2**20, "limit of 20 MB"),
        (VRPLIB.replace("2 3 4", "2 3 x"), "line 8"),
        (workbook(*[[["id", "x", "y"], ["depot", 0, 0]]] * 2), "--sheet"),
        (
            workbook([["id", "x", "y", "close"], ["depot", 0, 0, "=1+1"]]),
            "close is #UNCALCULATED, a formula",
        ),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_bad_sheet_is_refused_with_its_cause(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_a_workbook_is_limited_by_its_unpacked_size(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/big.xml", " " * 51 * 2**20)
    assert "unpacked" in refusal(tmp_path, packed.getvalue())


def test_options_settle_what_is_unclear(tmp_path):
    text = 'id,x,y,Frühestens,Service (hours)\ndepot,0,0,,\na,"1,234",1,7,1.5\n'
    job = read(tmp_path, text, columns={"open": "frühestens"}, decimal=".").sites[1]
    assert (job.x, job.open, job.service) == (1234, 7, 90)


def test_a_cell_merged_downwards_holds_for_each_row(tmp_path):
    rows = [["id", "x", "y", "skill"], ["depot", 0, 0], ["a", 1, 1, "gas"], ["b", 2, 2]]
    assert [site.skills for site in read(tmp_path, workbook(rows, merge="D3:D4")).sites] == [
        0,
        1,
        1,
    ]


def test_a_dataframe_reads_like_its_file(tmp_path):
    from_file = read(tmp_path, HEADER + DEPOT + "7,1.234,2,,50,5,gas\n")
    for index in (None, "id"):
        assert (
            read_problem(pd.read_csv(tmp_path / "jobs.csv", index_col=index)).sites
            == from_file.sites
        )


def test_one_skill_in_several_spellings_is_paid_once(tmp_path):
    spellings = ["Gas fitting", "gas  fitting.", "ＧＡＳ fitting", "Gas\N{NO-BREAK SPACE}fitting"]
    jobs = "".join(f"job{n},1,1,,,5,{name}\n" for n, name in enumerate(spellings))
    problem = read(tmp_path, HEADER + DEPOT + jobs)
    assert problem.skill_names == ("Gas fitting",)
    assert [site.skills for site in problem.sites] == [0, 1, 1, 1, 1]
