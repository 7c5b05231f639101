"""Reading travel times in each of their forms, refusing bad ones, and legs that have no road."""

import json
from itertools import pairwise

import numpy as np
import pytest

from solver import check, solve
from solver.algorithms import ALGORITHMS
from tests.solver.files.samples import (
    MATRIX,
    TWO_JOBS,
    read,
    refusal,
)


def read_with_matrix(tmp_path, matrix, sheet=TWO_JOBS, **options):
    """Read a problem whose matrix is the given text, or the given data saved as JSON."""
    (tmp_path / "m").write_text(matrix if isinstance(matrix, str) else json.dumps(matrix))
    return read(tmp_path, sheet, matrix=tmp_path / "m", **options)


@pytest.mark.parametrize(
    "content",
    [
        MATRIX,
        "0 1 2\n3 0 4\n5 6 0",
        "Minutes;;;\n;b;Depot;a\na;4,0;3;0\nb;0;5;6\ndepot;2;0;1\n",
        "depot\ta\tb\n0\t1\t2\n3\t0\t4\n5\t6\t0\n",
        ",depot,a,b,z\ndepot,0,1,2,9\na,3,0,4,9\nb,5,6,0,9\nz,9,9,9,0\n",
        "[[0,1,2],[3,0,4],[5,6,0]]",
        '{"durations": [[0,60,120],[180,0,240],[300,360,0]]}',
    ],
)
def test_every_form_of_an_asymmetric_matrix_gives_the_same_times(tmp_path, content):
    (tmp_path / "m").write_text(content)
    assert read(tmp_path, TWO_JOBS, matrix=tmp_path / "m").matrix.tolist() == [
        [0, 1, 2],
        [3, 0, 4],
        [5, 6, 0],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,1\n1,0\n", "3 by 3"),
        (MATRIX.replace("4", "-4"), "row 3, time 3: '-4' is negative"),
        (MATRIX.replace("4", ""), "row 3, time 3: '' is not a number"),
        (MATRIX.replace("b", "c"), "no travel times for ['b']"),
    ],
)
def test_a_bad_square_table_is_refused(tmp_path, content, message):
    (tmp_path / "m").write_text(content)
    assert message in refusal(tmp_path, TWO_JOBS, matrix=tmp_path / "m")


@pytest.mark.parametrize(
    "matrix",
    [
        "0\n1,0\n2,3,0",
        "1\n2 3",
        "0 1 2\n0 3\n0",
        ",1,2\n,,3\n,,",
        "0,1,2\n0,0,3\n0,0,0",
        "DEPOT A B\ndepot 0\na 1 0\nb 2 3 0",
        "a,b,depot,id,note\n0,3,1,a,x\n3,0,2,b,y\n1,2,0,depot,z",
        "depot,a,1\ndepot,b,2\na,b,3",
        "OriginID;km;DestinationID;Time (s)\na;9;Depot;60\nb;9;depot;120\nb;9;a;180",
        [
            {"from": f, "to": t, "minutes": m}
            for f, t, m in (("depot", "a", 1), ("depot", "b", 2), ("a", "b", 3))
        ],
    ],
)
def test_a_triangle_or_one_way_legs_hold_both_ways(tmp_path, matrix):
    assert read_with_matrix(tmp_path, matrix).matrix.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ({"code": "TooBig", "message": "Too many table coordinates"}, "Too many table"),
        ({"status": "REQUEST_DENIED", "rows": []}, "REQUEST_DENIED"),
        ({"code": "Ok", "distances": [[0]]}, "only distances"),
        ({"durations": [[0, 1, 2]]}, "not square"),
        ({"matrices": {"car": {}, "bike": {}}}, "car, bike"),
        ({"durations": [[0, 1, None], [1, 0, None], [1, 1, 0]]}, "'b': cannot be reached: no road"),
        ("from,to,minutes\ndepot,a,1\ndepot,a,2\na,b,1", "another time"),
        ("from,to,km\ndepot,a,1", "clearly the travel time"),
    ],
)
def test_a_bad_service_answer_or_table_of_legs_is_refused(tmp_path, matrix, message):
    with pytest.raises(ValueError, match=message):
        read_with_matrix(tmp_path, matrix)


def test_a_matrix_that_looks_like_seconds_gives_a_warning(tmp_path):
    matrix = "0,600,900\n600,0,400\n900,400,0"
    assert "--matrix-unit seconds" in read_with_matrix(tmp_path, matrix).warnings[0]
    assert read_with_matrix(tmp_path, matrix, matrix_unit="minutes").warnings == ()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_plan_uses_a_missing_road(tmp_path, algorithm):
    """The temptation is great: travel is free, the day is endless and technicians are dear."""
    rng = np.random.default_rng(0)
    minutes = np.where(rng.random((9, 9)) < 0.7, None, rng.integers(1, 30, (9, 9)))
    minutes[0], minutes[:, 0] = 10, 10
    sheet = "id,service\ndepot,\n" + "".join(f"j{n},5\n" for n in range(8))
    problem = read_with_matrix(tmp_path, minutes.tolist(), sheet, base_pay=1000, travel_price=0)
    options = {"iterations": 2000} if algorithm == "lns" else {}
    routes = [route.tasks for route in solve(problem, algorithm, **options).plan.routes]
    assert len(routes) < 8
    assert all(minutes[a, b] for r in routes for a, b in pairwise(r))
    assert "there is no road from" in check(problem, [range(1, 9)]).faults[0]
