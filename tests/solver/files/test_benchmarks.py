"""Solomon's instances, their download and their stand-ins; the best known plans; and TSPLIB."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from solver import InputError, check, read_problem
from solver.files.benchmarks import solomon as library
from solver.files.benchmarks.optima import optima
from tests.solver.files.samples import (
    read,
)
from tests.support import command

MADE_UP = b"""MINE

VEHICLE
NUMBER     CAPACITY
  25         90

CUSTOMER
CUST NO.   XCOORD.  YCOORD.    DEMAND    READY TIME  DUE DATE  SERVICE   TIME

    0      10         10          0          0        500          0
    1      13         14          7         20         60         15
    2      10         22          9          0        300         15
"""


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Serve a made-up C104 on loopback. A test sets `answer` to bytes, 404 or "silence"."""
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            if server.answer == "silence":
                done.wait(30)
            elif server.answer == 404:
                self.send_error(404)
            else:
                self.send_response(200)
                self.send_header("Content-Length", str(len(MADE_UP)))
                self.end_headers()
                self.wfile.write(server.answer)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests = []
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HSATS_DATA", raising=False)
    monkeypatch.setenv("HSATS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HSATS_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("HSATS_OFFLINE")
    monkeypatch.setitem(library.catalogue()["C104"], "sha256", hashlib.sha256(MADE_UP).hexdigest())
    monkeypatch.setattr(library, "DOWNLOAD_SECONDS", 2)
    yield server
    done.set()
    server.shutdown()


def test_a_good_download_is_cached(mirror):
    mirror.answer = MADE_UP
    assert [read_problem(name).num_tasks for name in ("c104", "C104")] == [2, 2]
    assert mirror.requests == ["/C104.txt"]


@pytest.mark.parametrize(
    "answer", [MADE_UP.replace(b"13", b"31"), MADE_UP[:50]], ids=["wrong", "cut"]
)
def test_a_damaged_download_is_an_error(mirror, tmp_path, answer):
    mirror.answer = answer
    with pytest.raises(InputError, match="damaged"):
        read_problem("C104")
    assert not list(tmp_path.glob("cache/solomon/*"))


@pytest.mark.parametrize("answer", [404, "silence"])
def test_a_failing_mirror_is_asked_once_and_stand_ins_are_used(mirror, answer):
    mirror.answer = answer
    assert [read_problem(name).name for name in ("C104", "R101")] == ["C104-like", "R101-like"]
    assert len(mirror.requests) == 1


def test_offline_and_own_folders_ask_no_server(mirror, tmp_path, monkeypatch):
    (tmp_path / "data/solomon").mkdir(parents=True)
    (tmp_path / "data/solomon/r101.txt").write_bytes(MADE_UP)
    assert not library.is_solomon_original(read_problem("R101"))
    monkeypatch.setenv("HSATS_OFFLINE", "1")
    assert read_problem("C104").name == "C104-like"
    assert mirror.requests == []


def test_stand_ins_keep_the_share_of_tight_windows():
    for name in library.catalogue():
        assert read_problem(f"{name}-like", capacity=True).num_tasks == 100
    for name, tight in (("C101", 100), ("C102", 75), ("R103", 50), ("C104", 25)):
        tasks = read_problem(f"{name}-like").sites[1:]
        assert sum(site.close - site.open < 70 for site in tasks) == tight


def test_all_56_match_their_checksums_and_best_known_plans(solomon):
    assert len(library.catalogue()) == 56
    for name, entry in library.catalogue().items():
        assert hashlib.sha256((solomon / f"{name}.txt").read_bytes()).hexdigest() == entry["sha256"]
        problem = read_problem(name, capacity=True, rounding="trunc1")
        assert library.is_solomon_original(problem)
        if (solomon / f"{name}.sol").exists():
            *routes, cost = (solomon / f"{name}.sol").read_text().strip().splitlines()
            plan = check(problem, [map(int, route.split()[2:]) for route in routes])
            assert (plan.faults, plan.cost) == ((), pytest.approx(float(cost.split()[1])))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "mine.txt: No such file"),
        (b"", "mine.txt, line 1"),
        (MADE_UP.replace(b"13", b"1x"), "mine.txt, line 11, job '1': x '1x' is not a number"),
        (MADE_UP[:-20], "mine.txt, line 12, job '2': has 5 values"),
    ],
    ids=["missing", "empty", "letter", "cut off"],
)
def test_a_bad_file_names_its_line(tmp_path, content, message):
    if content is not None:
        (tmp_path / "mine.txt").write_bytes(content)
    assert message in command("solver", "mine.txt", cwd=tmp_path, status=2).stderr


def test_each_best_known_plan_is_feasible_and_costs_what_is_stated(solomon):
    assert len({(known.instance, known.k) for known in optima().values()}) == 36
    for digest, known in optima().items():
        problem = read_problem(known.instance, skills=known.k)
        plan = check(problem, known.routes)
        assert (problem.digest, plan.feasible) == (digest, True)
        assert known.bound <= known.cost == pytest.approx(plan.cost, abs=1e-9)


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3\n4 5\n6"),
        ("LOWER_ROW", "1\n2 4\n3 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "-1 1 -1 2 4 -1\n3 5 6 -1"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_every_triangular_layout_of_tsplib_gives_the_same_matrix(tmp_path, layout, numbers):
    text = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    matrix = read(tmp_path, f"{text}EDGE_WEIGHT_SECTION\n{numbers}\nEOF").matrix
    assert matrix.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
