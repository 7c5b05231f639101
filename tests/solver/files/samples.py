"""One random problem, written in a random mix of the forms that we read."""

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
    path = tmp_path / "jobs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_problem(path, **options)


def refusal(tmp_path, content, **options):
    with pytest.raises(InputError) as error:
        read(tmp_path, content, **options)
    return str(error.value)


def workbook(*sheets, merge=None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(saved)
    return saved.getvalue()


class Meant(NamedTuple):
    sites: list
    travel: np.ndarray


def _moment(minutes):
    return MIDNIGHT + dt.timedelta(minutes=minutes)


# Each with the unit that its header needs.
TIMES = [
    (lambda m: f"{m // 60 % 24}:{m % 60:02}", ""),
    (lambda m: f"{m // 60 % 24:02}{m % 60:02}", " (hhmm)"),
    (lambda m: m * 60, " in seconds"),
    (lambda m: f"{_moment(m):%m/%d/%Y %I:%M %p}", ""),
    (lambda m: _moment(m).replace(tzinfo=AHEAD).isoformat(), ""),
    (lambda m: int(_moment(m).timestamp()), ""),
]
DURATIONS = [
    (lambda m: m / 60, "Duration (in hours)"),
    (lambda m: m * 60, "serviceSeconds"),
    (lambda m: f"PT{m}M", "duration"),
    (lambda m: f"{m} mins", "Time on site"),
]
LISTS = [str, json.dumps, "; ".join, lambda names: "{" + ",".join(names) + "}"]


def written_problem(rng):
    """What is meant, the sheet, the matrix, and the options that they need."""
    start = rng.choice([480, 1260])  # by day, or over midnight
    sites = [("depot", start, start + 540, 0, set())]
    for number in range(rng.randint(2, 5)):
        opens = start + rng.randrange(60, 400)
        closes = rng.choice([opens + rng.randrange(60), opens + 30, math.inf])
        skills = set(rng.sample(SKILLS, rng.randrange(3)))
        sites.append((f"Job {number}", opens, closes, rng.choice([15, 30, 45]), skills))
    travel = np.array([[rng.randint(1, 30) for _ in sites] for _ in sites], float)
    travel[1, 2] = rng.choice([math.inf, 7])
    np.fill_diagonal(travel, 0)
    sheet, options = _sheet(rng, sites)
    matrix, more = rng.choice(MATRICES)(rng, [site[0] for site in sites], travel)
    return Meant(sites, travel), sheet, matrix, options | more


def _sheet(rng, sites):
    (time, unit), (duration, service) = rng.choice(TIMES), rng.choice(DURATIONS)
    listed, options, rows = rng.choice(LISTS), {}, []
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
    if time is TIMES[0][0] and rng.random() < 0.5:
        options["day"] = f"{time(sites[0][1])}-{time(sites[0][2])}"
        rows.pop(0)
    return _csv(rng, [rng.sample(list(rows[0]), len(rows[0]))], rows), options


def _csv(rng, headers, rows):
    text = io.StringIO()
    lines = [[row[key] for key in headers[0]] if isinstance(row, dict) else row for row in rows]
    csv.writer(text, delimiter=rng.choice(",\t")).writerows([*headers, *lines])
    return text.getvalue()


def _seconds(travel):
    return [[None if m == math.inf else int(m * 60) for m in row] for row in travel]


def _legs(travel):
    return [(a, b, s) for a, row in enumerate(_seconds(travel)) for b, s in enumerate(row)]


def _square(rng, ids, travel):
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


def _long(rng, ids, travel):
    lines = [[ids[b], "null" if s is None else s, ids[a], 3.5] for a, b, s in _legs(travel)]
    rng.shuffle(lines)
    return _csv(rng, [["to_id", "duration_s", "from_id", "distance_km"]], lines), {}


def _service(rng, ids, travel):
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


MATRICES = [_square, _long, _service]
