"""The forms in which a sheet may give units, lists, windows, dates and formulas.

The expected values are written out in the tests, and are not computed by the reader.
"""

import datetime as dt
import io
import math
import random
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import read_problem
from tests.solver.files.samples import (
    VRPLIB,
    random_problem,
    read,
    refusal,
    workbook,
)

INF = math.inf
HEADER = "id,x,y,open,close,service\n"


def windows(problem):
    """Return each site's window, by its id."""
    return {site.id: (site.open, site.close) for site in problem.sites}


@settings(max_examples=400)
@given(st.integers(0, 10**9))
def test_any_mix_of_forms_gives_the_same_problem(tmp_path, seed):
    expected, sheet, matrix, options = random_problem(random.Random(seed))
    (tmp_path / "matrix").write_text(matrix)
    problem = read(tmp_path, sheet, matrix=tmp_path / "matrix", **options)
    sites = [
        (
            s.id,
            s.open,
            s.close,
            s.service,
            {n for b, n in enumerate(problem.skill_names) if s.skills >> b & 1},
        )
        for s in problem.sites
    ]
    assert sites == expected.sites
    assert problem.matrix == pytest.approx(expected.travel)
    assert problem.warnings == ()


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("durationHours", "1.5", 90),
        ("DURATION_IN_SECS", "90", 1.5),
        ("Hours of duration", "2", 120),
        ("service [Std.]", "2", 120),
        ("service/h", "2", 120),
        ("Hours", "2", 120),
        ("duration_ms", "60000", 1),
        ("duration (mm:ss)", "45:30", 45.5),
        ("duration (hh:mm)", "1:30", 90),
        ("duration (hours)", "45 min", 45),
        ("duration", "PT1H30M", 90),
        ("duration", "1 hour 30 mins", 90),
        ("duration", "1h30m", 90),
        ("duration", "0 days 01:30:00", 90),
    ],
)
def test_a_duration_is_read_in_the_unit_of_its_header_or_its_cell(tmp_path, header, cell, minutes):
    assert (
        read(tmp_path, f"id,x,y,{header}\ndepot,0,0,\na,1,1,{cell}\n").sites[1].service == minutes
    )


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("['gas' 'oil']", {"gas", "oil"}),
        ('["Caf\\u00e9", "a, b"]', {"Café", "a, b"}),
        ("('gas',)", {"gas"}),
        ("{gas,oil}", {"gas", "oil"}),
        ('c("gas", "oil")', {"gas", "oil"}),
        ("gas;#oil", {"gas", "oil"}),
        ("[1, 2]", {"1", "2"}),
        ("Gas (LPG); C++", {"Gas (LPG)", "C++"}),
        ("O'Neil valves", {"O'Neil valves"}),
        ("set()", set()),
        ("null", set()),
    ],
)
def test_a_list_of_skills_is_read_in_any_notation(cell, names):
    frame = pd.DataFrame({"id": ["depot", "a"], "x": [0, 1], "y": [0, 1], "skills": ["", cell]})
    assert set(read_problem(frame).skill_names) == names


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        ("9:00 – 10:30", (540, 630)),
        ("11-1pm", (660, 780)),
        ("1:00-3:00 PM", (780, 900)),
        ("0900-1000", (540, 600)),
        ("from 9:00 to 10:00", (540, 600)),
        ("before 12:00", (0, 720)),
        ("14:00-", (840, INF)),
        ("anytime", (0, INF)),
        ("2027-03-01T09:00-05:00/2027-03-01T10:00-05:00", (540, 600)),
    ],
)
def test_a_window_in_one_cell(tmp_path, cell, window):
    problem = read(tmp_path, f"id,x,y,Time slot\ndepot,0,0,\na,1,1,{cell}\n")
    assert windows(problem)["a"] == window


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        (
            "22:00,6:00|23:30,0:30|5:00,7:00|,2:00|0:00,23:59|21:00,23:00",
            {},
            [(1320, 1800), (1410, 1470), (1740, 1860), (0, 1560), (0, INF), (1260, 1380)],
        ),
        ("16:00,0:00|17:00,18:00", {}, [(960, 1440), (1020, 1080)]),
        ("0800,1700|900,9999", {}, [(480, 1020), (540, INF)]),
        ("0480,1020|0540,0600", {}, [(480, 1020), (540, 600)]),
        ("0,2147483647|5,inf|5,1e30", {}, [(0, INF), (5, INF), (5, INF)]),
        ("8:00,17:00|9:00,9999-12-31 23:59", {}, [(480, 1020), (540, INF)]),
        (
            "2027-03-01T08:00+01:00,2027-03-01T17:00+01:00|2027-03-01T08:00Z,2027-03-01T04:00-05:00",
            {},
            [(480, 1020), (540, 600)],
        ),
        (
            "1803938400000,1803967200000|1803949200000,1803952800000",
            {},
            [(1320, 1800), (1500, 1560)],
        ),
        (
            "01/03/2027 22:00,02/03/2027 06:00|02/03/2027 01:00,02/03/2027 02:00",
            {},
            [(1320, 1800), (1500, 1560)],
        ),
        (
            "8:00,17:00|3/1/2027 9:00 AM,3/1/2027 1:00 PM|3/13/2027 9:00,3/13/2027 10:00",
            {"date": dt.date(2027, 3, 13)},
            [(480, 1020), (540, 600)],
        ),
        ("8:00,17:00|9:00,12:00", {"day": "7:00-15:00"}, [(420, 900), (540, 720)]),
    ],
)
def test_windows_are_placed_within_the_working_day(tmp_path, rows, options, expected):
    depot, *jobs = rows.split("|")
    lines = [f"depot,0,0,{depot},", *(f"j{n},1,1,{job},5" for n, job in enumerate(jobs))]
    assert list(windows(read(tmp_path, HEADER + "\n".join(lines), **options)).values()) == expected


@pytest.mark.parametrize(
    ("dates", "asked"),
    [
        (["1 March 2027", "2 March 2027"], "2027-03-02"),
        (["01.03.2027", "02.03.2027"], "2027-03-02"),
        (["46447", "46448"], "2027-03-02"),
        (["Monday", "Tuesday"], "tuesday"),
        ([dt.datetime(2027, 3, 1), dt.datetime(2027, 3, 2)], "2027-03-02"),
    ],
)
def test_the_date_option_picks_one_day_of_a_date_column(tmp_path, dates, asked):
    rows = [
        ["id", "x", "y", "Visit date"],
        ["depot", 0, 0],
        ["a", 1, 1, dates[0]],
        ["a", 2, 2, dates[1]],
    ]
    assert "--date" in refusal(tmp_path, workbook(rows))
    assert [site.x for site in read(tmp_path, workbook(rows), date=asked).sites] == [0, 2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (HEADER + "depot,0,0,8:00,5:00,\n", {}, "before it opens"),
        (HEADER + "depot,0,0,8:00,17:00,\na,1,1,16:00,9:00,5\n", {}, "before it opens"),
        (
            "id,x,y,date\ndepot,0,0,\na,1,1,02/03/2027\nb,1,1,03/02/2027\n",
            {"date": "2027-03-02"},
            "day or the month",
        ),
        (
            "id,x,y,date\ndepot,0,0,\na,1,1,2027-03-01\n",
            {"date": "2027-03-09"},
            "Its days are 2027-03-01",
        ),
        ("id,x,y,window\ndepot,0,0,\na,1,1,9:00-10:00; 14:00-15:00\n", {}, "is not one window"),
        ("id,x,y,type,service\n1,0,0,depot,\n2,9,9,depot,\n3,1,1,job,5\n", {}, "second depot"),
        (HEADER + "a,1,1,9:00,10:00,5\n", {}, "--depot X,Y"),
        (HEADER + "a,1,1,9:00,10:00,5\n", {"depot": "Leeds"}, "--depot must be X,Y"),
        (
            HEADER + "a,1,1,9:00,10:00,90\n",
            {"depot": (0, 0), "columns": {"finish_by": "close"}},
            "does not fit",
        ),
        (VRPLIB.replace("NAME", "VEHICLES_MAX_DISTANCE : 50\nNAME"), {}, "VEHICLES_MAX_DISTANCE"),
        (VRPLIB.replace("NAME", "TYPE : OVRP\nNAME"), {}, "another problem"),
        ("25 200 1\n0 40 50 0 0 1236 0 0 0\n", {}, "Li and Lim"),
        ("<html><table><tr><td>id", {}, "HTML"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "old Excel"),
        ("id,x,y" + ",c" * 3_000_000, {}, "limit of 1,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_an_ambiguous_or_unsupported_file_is_refused(tmp_path, content, options, message):
    assert message in refusal(tmp_path, content, **options)


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("id,x,y\ndepot,51.50,-0.12\na,51.52,-0.10\n", "--column lon="),
        ("id,x,y,service\ndepot,530000,180000,\na,530010,180020,5\nb,0,0,5\n", "'b' at 0, 0"),
        (
            "id,x,y,StartTime,EndTime,service\ndepot,0,0,8:00,17:00,\na,1,1,9:00,11:00,5\n",
            "finish_by=EndTime",
        ),
        (HEADER + "depot,0,0,800,1700,\na,1,1,900,1000,5\n", "(hhmm)"),
        (HEADER + "depot,0,0,8:00,17:00,\na,1,1,9:00,10:00,1.5\n", "(hours)"),
        (HEADER + "1,0,0,0,600,\n2,9,9,0,600,\n3,1,1,0,60,5\n", "another depot"),
    ],
)
def test_an_implausible_sheet_gives_a_warning_with_a_remedy(tmp_path, content, remedy):
    assert remedy in " ".join(read(tmp_path, content).warnings)


def rewritten(content, old, new):
    """Return an xlsx file with each of the `old` byte strings replaced by its `new` one."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            text = source.read(name)
            for before, after in zip(old, new, strict=True):
                text = text.replace(before, after)
            target.writestr(name, text)
    return saved.getvalue()


def test_a_formula_counts_once_a_program_has_calculated_it(tmp_path):
    book = workbook([["id", "x", "y", "service"], ["depot", 0, 0], ["a", 1, 1, "=1-1"]])
    empty, zero = [b"<v />", b"<v></v>", b"<v/>"], [b"<v>0</v>"] * 3
    assert "formula" in refusal(tmp_path, rewritten(book, empty, zero))
    calculated = rewritten(book, [*empty, b'fullCalcOnLoad="1"'], [*zero, b""])
    problem = read(tmp_path, calculated)
    assert problem.sites[1].service == 0
    assert "Not used: the worksheet 'Sheet'." in problem.understood
