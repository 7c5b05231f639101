"""Users' own programs, run for real: what they are given, and how their output is read."""

import sys

import pytest

from solver import InputError, Stop
from solver.cli import main
from solver.errors import ProgramError
from solver.programs.command import check_placeholders
from solver.programs.text_output import text_program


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
