"""Sample files and helpers for the readers' tests, and a writer of random problems.

`random_problem` makes up a problem and writes it in a random mix of the supported forms, so that a
test can compare what is read with what was meant.
"""

import csv
import datetime as dt
import io
import json
import math
from typing import NamedTuple

import numpy as np
import openpyxl
import pytest

from solver import InputError, read_problem

VRPLIB = """NAME : tiny
DIMENSION : 3
CAPACITY : 9
SERVICE_TIME : 4
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
DEMAND_SECTION
1 0
2 5
3 6
TIME_WINDOW_SECTION
1 0 99
2 1 20
3 2 30
DEPOT_SECTION
1
-1
EOF
"""
MATRIX = "from,depot,a,b\ndepot,0,1,2\na,3,0,4\nb,5,6,0\n"
TWO_JOBS = "id,service\ndepot,\na,5\nb,5\n"

SKILLS = ("Gas", "Heat pump", "Électricité")
MIDNIGHT = dt.datetime(2027, 3, 14, tzinfo=dt.UTC)
AHEAD = dt.timezone(dt.timedelta(hours=5, minutes=30))


def read(tmp_path, content, **options):
    """Save text or bytes as `jobs.csv`, and read it as a problem."""
    path = tmp_path / "jobs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_problem(path, **options)


def refusal(tmp_path, content, **options):
    """Return the message of the error that reading this content must raise."""
    with pytest.raises(InputError) as error:
        read(tmp_path, content, **options)
    return str(error.value)


def workbook(*sheets, merge=None):
    """Return an xlsx file with an empty first worksheet, and one more for each list of rows."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(saved)
    return saved.getvalue()


class Expected(NamedTuple):
    """What a random problem must be read as. A site is its id, window, service time and skills."""

    sites: list
    travel: np.ndarray


def _moment(minutes):
    """Return the date and time that is some minutes after `MIDNIGHT`."""
    return MIDNIGHT + dt.timedelta(minutes=minutes)


# Ways to write a time, each with the unit that its header needs.
TIME_WRITERS = [
    (lambda m: f"{m // 60 % 24}:{m % 60:02}", ""),
    (lambda m: f"{m // 60 % 24:02}{m % 60:02}", " (hhmm)"),
    (lambda m: m * 60, " in seconds"),
    (lambda m: f"{_moment(m):%m/%d/%Y %I:%M %p}", ""),
    (lambda m: _moment(m).replace(tzinfo=AHEAD).isoformat(), ""),
    (lambda m: int(_moment(m).timestamp()), ""),
]
DURATION_WRITERS = [
    (lambda m: m / 60, "Duration (in hours)"),
    (lambda m: m * 60, "serviceSeconds"),
    (lambda m: f"PT{m}M", "duration"),
    (lambda m: f"{m} mins", "Time on site"),
]
LIST_WRITERS = [str, json.dumps, "; ".join, lambda names: "{" + ",".join(names) + "}"]


def random_problem(rng):
    """Return the expected problem, the texts of its sheet and matrix, and their options."""
    start = rng.choice([480, 1260])  # The day is a day shift or a night shift.
    sites = [("depot", start, start + 540, 0, set())]
    for number in range(rng.randint(2, 5)):
        opens = start + rng.randrange(60, 400)
        closes = rng.choice([opens + rng.randrange(60), opens + 30, math.inf])
        skills = set(rng.sample(SKILLS, rng.randrange(3)))
        sites.append((f"Job {number}", opens, closes, rng.choice([15, 30, 45]), skills))
    travel = np.array([[rng.randint(1, 30) for _ in sites] for _ in sites], float)
    travel[1, 2] = rng.choice([math.inf, 7])
    np.fill_diagonal(travel, 0)
    sheet, options = _random_sheet(rng, sites)
    matrix, more = rng.choice(MATRIX_WRITERS)(rng, [site[0] for site in sites], travel)
    return Expected(sites, travel), sheet, matrix, options | more


def _random_sheet(rng, sites):
    """Write the sites as a sheet in randomly chosen forms, and return it with its options."""
    (time, unit), (duration, service) = rng.choice(TIME_WRITERS), rng.choice(DURATION_WRITERS)
    listed, options, rows = rng.choice(LIST_WRITERS), {}, []
    by_end, in_one_cell = rng.sample([True, False, False], 2)
    for name, opens, closes, minutes, skills in sites:
        closes += minutes * by_end
        endless = "" if in_one_cell else rng.choice(["", 2**63 - 1, "inf"])
        ends = time(opens), endless if closes == math.inf else time(closes)
        row = {"id": name, service: duration(minutes), "skills": listed(sorted(skills))}
        if in_one_cell:
            row[f"time window{unit}"] = f"{ends[0]} - {ends[1]}"
        else:
            row |= {f"open{unit}": ends[0], f"{'done' if by_end else 'close'}{unit}": ends[1]}
        rows.append(row | {"service": "a boiler check"})
    if by_end:
        options["columns"] = {"finish_by": f"done{unit}"}
    if time is TIME_WRITERS[0][0] and rng.random() < 0.5:
        options["day"] = f"{time(sites[0][1])}-{time(sites[0][2])}"
        rows.pop(0)
    return _csv(rng, [rng.sample(list(rows[0]), len(rows[0]))], rows), options


def _csv(rng, headers, rows):
    """Write rows, which are lists or dicts by header, as text with a random delimiter."""
    text = io.StringIO()
    lines = [[row[key] for key in headers[0]] if isinstance(row, dict) else row for row in rows]
    csv.writer(text, delimiter=rng.choice(",\t")).writerows([*headers, *lines])
    return text.getvalue()


def _seconds(travel):
    """Return a matrix of minutes as rows of whole seconds, with None for no road."""
    return [[None if m == math.inf else int(m * 60) for m in row] for row in travel]


def _legs(travel):
    """Return every leg of a matrix as its origin, its destination and its seconds."""
    return [(a, b, s) for a, row in enumerate(_seconds(travel)) for b, s in enumerate(row)]


def _square_table(rng, ids, travel):
    """Write travel times as a table with shuffled rows and columns, and return its options too."""
    rows, columns = (rng.sample(range(len(ids)), len(ids)) for _ in "rc")
    unit, factor = rng.choice([("minutes", 1), ("seconds", 60), ("hours", 1 / 60)])
    diagonal, no_road = (
        rng.choice([0, "", "-", 2**31 - 1, -1]),
        rng.choice(["null", "inf", 2**31 - 1]),
    )
    is_stated, spelled = rng.random() < 0.5, rng.choice([str, str.upper])

    def cell(a, b):
        return (
            diagonal if a == b else no_road if travel[a, b] == math.inf else travel[a, b] * factor
        )

    header = [f"from/to ({unit})" if is_stated else "", *(spelled(ids[b]) for b in columns)]
    lines = [[ids[a], *(cell(a, b) for b in columns)] for a in rows]
    return _csv(rng, [header], lines), {} if is_stated else {"matrix_unit": unit}


def _leg_table(rng, ids, travel):
    """Write travel times with a row for each leg. They need no options."""
    lines = [[ids[b], "null" if s is None else s, ids[a], 3.5] for a, b, s in _legs(travel)]
    rng.shuffle(lines)
    return _csv(rng, [["to_id", "duration_s", "from_id", "distance_km"]], lines), {}


def _service_answer(rng, ids, travel):
    """Write travel times as the JSON of a random routing service. They need no options."""
    seconds, legs = _seconds(travel), _legs(travel)
    routes = [
        {"condition": "ROUTE_NOT_FOUND" if s is None else "ROUTE_EXISTS", "duration": f"{s or 0}s"}
        | {key: index for key, index in (("originIndex", a), ("destinationIndex", b)) if index}
        for a, b, s in rng.sample(legs, len(legs))
    ]
    elements = [
        [
            {"status": "ZERO_RESULTS"} if s is None else {"status": "OK", "duration": {"value": s}}
            for s in row
        ]
        for row in seconds
    ]
    answers = [
        {"code": "Ok", "durations": seconds},
        {"sources_to_targets": {"durations": seconds}},
        {"sources_to_targets": [{"from_index": a, "to_index": b, "time": s} for a, b, s in legs]},
        {"status": "OK", "rows": [{"elements": row} for row in elements]},
        {"matrices": {"car": {"durations": seconds}}},
        routes,
    ]
    return json.dumps(rng.choice(answers)), {}


MATRIX_WRITERS = [_square_table, _leg_table, _service_answer]
