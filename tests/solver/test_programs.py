"""Users' own programs, run for real: what they are given, and how their output is read."""

import os
import signal
import sys
import time
from dataclasses import replace

import pytest

from solver import InfeasiblePlanError, InputError, Problem, Site, Stop, Technician, read_problem
from solver.algorithms import run_algorithm
from solver.cli import main
from solver.errors import ProgramError
from solver.programs import printed_plans
from solver.programs.command import check_placeholders
from solver.programs.printed_plans import MAX_PLANS, PlanReader
from solver.programs.running import program
from solver.programs.text_output import text_program
from tests.support import ROOT, task_lists


@pytest.fixture
def run_text(tmp_path):
    """Return a function that runs a shell script as a program for a user's own problem."""
    (tmp_path / "items.txt").write_text("3 4\n")

    def run(script, *arguments, **parameters):
        command = ["sh", "-c", script, "sh", *arguments]
        with text_program(command, tmp_path / "items.txt", tmp_path) as search:
            return search(None, parameters, 7, Stop(5))

    return run


def test_a_solution_is_the_printed_text_without_its_measures(run_text):
    script = r'echo Measure a: 1; cat "$1"; echo "Measure b c: 2e3"; printf "$2\r\nMeasure a: -4"'
    text, trace = run_text(script, "{instance}", "{seed} {seconds} {word}", word="é")
    assert text == "3 4\n7 5 é\r\n"
    assert (trace.measures, trace.warnings) == ({"a": -4, "b c": 2000}, [])


@pytest.mark.parametrize(
    "line", ["Measure a 1", "Measure a: 1,5", "Measure a: inf", "Measure: 1", "Measure <b>: 1"]
)
def test_a_malformed_measure_stays_in_the_text_with_a_warning(run_text, line):
    text, trace = run_text('echo "$1"; echo "$1"', line)
    assert (text, trace.measures) == (f"{line}\n" * 2, {})
    assert [line in warning for warning in trace.warnings] == [True]


def test_measures_beyond_the_limit_give_a_warning(run_text):
    _, trace = run_text("seq -f 'Measure m%g: 1' 101")
    assert len(trace.measures) == 100
    assert "m101" in trace.warnings[0]


def test_a_long_line_arrives_whole(run_text):
    text, _ = run_text('"$1" -c "print(3_000_000 * chr(120))"', sys.executable)
    assert text == 3_000_000 * "x" + "\n"


@pytest.mark.parametrize("script", ["exec yes", "exec cat /dev/zero"])
def test_endless_output_is_refused(run_text, script):
    with pytest.raises(ProgramError, match="more than 16 MB"):
        run_text(script)


def test_a_program_that_fails_has_its_last_words_logged(run_text, caplog):
    with pytest.raises(ProgramError, match="sh exited with status 3"):
        run_text("echo no licence; exit 3")
    assert caplog.messages == ["no licence"]


def test_only_the_inputs_that_exist_are_placeholders():
    check_placeholders("c", ["x", "{instance}", "{problem}"], ["instance"], {"problem": 1}, None)
    with pytest.raises(InputError, match="unknown placeholder 'problem'"):
        check_placeholders("c", ["x", "{problem}"], ["instance"], {}, None)


def test_the_command_goes_by_the_name_that_it_is_given(capsys):
    with pytest.raises(SystemExit):
        main(["--help"], "hsats solve")
    shown = capsys.readouterr().out
    assert shown.startswith("usage: hsats solve")
    assert "python -m" not in shown


# Tasks 1, 2 and 3 lie that far from the depot, on one line. A route costs twice its farthest task.
LINE = Problem("line", tuple(Site(str(x), x, 0) for x in range(4)))
CREW = replace(
    LINE,
    sites=(LINE.sites[0], *(replace(site, penalty=50) for site in LINE.sites[1:])),
    crew=(Technician("a"), Technician("b")),
)
COSTS_12, COSTS_8, COSTS_6 = "R1: 1|R2: 2|R3: 3|", "R1: 1|R2: 2 3|", "R1: 1 2 3|"


def spelled_out(short):
    return short.replace("R", "Route #").replace("|", "\n")


@pytest.fixture
def run_routing(tmp_path):
    def run(*command, problem=LINE):
        with program(command, problem, tmp_path) as search:
            return run_algorithm(search, problem, {}, 0, Stop())

    return run


@pytest.mark.parametrize(
    ("printed", "points"),
    [
        (COSTS_12 + COSTS_8 + COSTS_6, [(0, 12), (1, 8), (2, 6)]),
        (f"{COSTS_12}Cost 1|{COSTS_8}Cost: 0|", [(0, 12), (1, 8)]),
        (f"Cost 1|{COSTS_12}Cost 0|{COSTS_8}", [(0, 12), (1, 8)]),
        (f"R1: 1|R1: 1 2 {'9' * 5000}|{COSTS_8}{COSTS_12}{COSTS_6}", [(2, 8), (4, 6)]),
        (f"R2: 1|R3: 2 3|{COSTS_6}", [(0, 8), (1, 6)]),
        (f"{COSTS_8}Cost 8|R7: 1 2 3", [(0, 8), (1, 6)]),
        ("R1: 1|Cost 2|R2: 2|Cost 4|R3: 3|Cost 6|R1: 1|Cost 2|R2: 2 3|Cost 6|", [(0, 12), (1, 8)]),
        ("R0: 1|R1: 2|R2: 3|R0: 1|R1: 0 2 3 0|", [(0, 12), (1, 8)]),
        ("R3: 3|R2: 2|R1: 1|R3: 2 3|R1: 1|", [(0, 12), (1, 8)]),
        ("R1: 1\r|a log line||R2: 2 3\r|", [(0, 8)]),
        ("\x1b[1;32mR1:\x1b[0m 1|50%\r\x1b[KR2: \x1b[33m2\x1b[39m 3|", [(0, 8)]),
    ],
)
def test_plans_are_told_apart_and_priced_by_the_checker(run_routing, printed, points):
    result = run_routing("printf", "%s", spelled_out(printed))
    assert (result.trace.points, result.plan.cost) == (points, points[-1][1])
    assert (result.trace.iterations, result.warnings) == (points[-1][0], ())


def test_a_crews_plan_may_leave_out_its_idle_members(run_routing):
    result = run_routing("printf", spelled_out("R2: 2 3|Cost|R1: 1|R2: 2 3|Cost"), problem=CREW)
    assert result.trace.points == [(0, 56), (1, 8)]
    assert [route.technician for route in result.plan.routes] == ["a", "b"]


def test_the_last_plan_counts_even_if_it_is_worse(run_routing):
    result = run_routing("printf", spelled_out(COSTS_12 + COSTS_6 + COSTS_8))
    assert (task_lists(result.plan), result.trace.points) == ([[1], [2, 3]], [(0, 12), (1, 8)])
    assert "costs 6, but its last plan counts, which costs 8" in result.warnings[0]
    with pytest.raises(InfeasiblePlanError, match="visited 2 times"):
        run_routing("printf", spelled_out(f"{COSTS_6}R1: 1 2|R2: 2 3"))


def test_a_plan_has_the_time_of_its_own_last_route():
    reader, now = PlanReader(LINE), time.perf_counter()
    for second, line in enumerate(f"{COSTS_12}log|{COSTS_8}Cost 8|{COSTS_6}Cost 6".split("|"), 1):
        reader.receive(spelled_out(f"{line}|").encode(), now + second)
    assert reader.last_plan() == [[1, 2, 3]]
    reader.trace.finish(6)
    assert reader.trace.seconds_since(now) == pytest.approx([3, 6, 8])


WAITS_UNTIL_READ = """
import os, sys, time
print("Route #1: 1\\nRoute #2: 2 3\\nwaiting")
for _ in range(6000):
    if os.path.exists(sys.argv[1]):
        sys.exit(print("Route #1: 1 2 3"))
    time.sleep(0.01)
sys.exit("my output was held back")
"""


def test_a_plan_arrives_while_a_program_that_never_flushes_still_runs(
    run_routing, tmp_path, monkeypatch
):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    monkeypatch.setattr(printed_plans.log, "warning", lambda _: (tmp_path / "read").touch())
    result = run_routing(sys.executable, "-c", WAITS_UNTIL_READ, str(tmp_path / "read"))
    assert result.trace.points == [(0, 8), (1, 6)]
    assert 0 < result.trace_seconds[0] < result.trace_seconds[1] < result.seconds


def test_a_pipe_serves_where_there_is_no_terminal(run_routing, monkeypatch):
    def refuse():
        raise OSError("out of pty devices")

    monkeypatch.setattr(os, "openpty", refuse)
    assert run_routing("sh", "-c", '[ -t 1 ] || echo "Route #1: 1 2 3"').plan.cost == 6


def test_a_child_that_keeps_the_output_open_does_not_hold_up_the_run(run_routing, tmp_path):
    script = 'sleep 600 & echo $! > "$0"; printf "Route #1: 1 2 3"'
    assert run_routing("sh", "-c", script, str(tmp_path / "pid")).plan.cost == 6
    os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)  # This fails if it has ended.


def test_a_flood_of_plans_is_thinned_and_keeps_its_times():
    reader, now = PlanReader(LINE), time.perf_counter()
    for number in range(20_000):  # A plan comes every millisecond.
        plan = COSTS_12 if number < 3000 else COSTS_8 if number < 19_999 else COSTS_6
        reader.receive(spelled_out(plan).encode(), now + (number + 1) / 1000)
        assert len(reader._plans) <= MAX_PLANS
    assert reader.last_plan() == [[1, 2, 3]]
    reader.trace.finish(6)
    first, second, last = reader.trace.seconds_since(now)
    assert [cost for _, cost in reader.trace.points] == [12, 8, 6]
    assert (first, last) == pytest.approx((0.001, 20))
    assert 3 < second < 3.1


def test_a_routing_programs_measures_and_its_log(run_routing, caplog):
    printed = f"Measure moves: 3|Measure the distances first|{COSTS_6}Cost 6|Measured 3 things"
    result = run_routing("printf", spelled_out(printed))
    assert result.trace.measures == {"moves": 3}
    assert caplog.messages == ["Measure the distances first", "Measured 3 things"]
    assert ["the distances first" in warning for warning in result.warnings] == [True]


def test_the_example_prints_each_better_plan(run_routing):
    example = [sys.executable, str(ROOT / "examples/first_fit.py"), "{instance}", "0", "20"]
    result = run_routing(*example, problem=read_problem("R101-like", skills=3, tasks=25))
    assert len(result.trace.points) == result.trace.measures["improvements"] > 1
    assert result.warnings == ()
