"""Files that are easy to misread or to refuse wrongly, and what the read report says.

The files are in `faults/`. Its `EXPECTED.tsv` gives the right outcome for each: a refusal or a
warning that contains some words, or the cost of the plan.
"""

import csv
import logging
import shlex
from pathlib import Path

import pytest

from solver import InputError, read_problem, solve
from solver.cli import build_parser, read_from
from tests.support import ROOT, command

FOLDER = Path(__file__).with_name("faults")
with (FOLDER / "EXPECTED.tsv").open(encoding="utf-8") as file:
    CASES = list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['flags']}")
def test_each_file_has_its_expected_outcome(case, monkeypatch, caplog):
    monkeypatch.chdir(FOLDER)
    arguments = build_parser().parse_args([case["file"], *shlex.split(case["flags"])])
    if case["outcome"] == "refuse":
        with pytest.raises(InputError) as error:
            read_from(arguments)
        assert case["value"] in str(error.value).replace(case["file"], "")
        return
    with caplog.at_level(logging.WARNING):
        problem = read_from(arguments)
    if case["outcome"] == "warn":
        assert any(case["value"] in text and text in caplog.text for text in problem.warnings)
    else:
        assert f"{solve(problem, iterations=2000).plan.cost:.2f}" == case["value"]
        assert problem.warnings == ()


def test_the_command_and_the_page_say_what_was_understood(tmp_path):
    (tmp_path / "jobs.csv").write_text(
        "Ticket,Latitude,Longitude,Time window,Duration (in hours),Trade,<b>crew size</b>,,\n"
        "a,-33.93,18.42,9-11am,1.5,Gas,2,,x\n"
    )
    flags = ["--speed", 30, "--depot", "-33.9,18.4", "--day", "8:00-17:00", "--html", "plan.html"]
    said = command("solver", "jobs.csv", *flags, "--iterations", 10, cwd=tmp_path).stderr
    page = (tmp_path / "plan.html").read_text()
    for fact in (
        "window from 'Time window' (clock), service from 'Duration (in hours)' (hours)",
        "Depot: as given at -33.9, 18.4. Day: 8:00 to 17:00. Jobs: 1.",
        "Skills: Gas.",
        "Not used: the columns '<b>crew size</b>', 'no. 9, with no header'.",
    ):
        assert fact in said
        assert fact.replace("'", "&#39;").replace("<", "&lt;").replace(">", "&gt;") in page


def test_drawn_skills_are_named_as_such():
    assert (
        "Skills drawn at random: A, B (draw 4)."
        in read_problem("R101", skills=2, draw=4).understood
    )
    assert "drawn" not in " ".join(read_problem(ROOT / "examples/day.csv", skills=2).understood)


def test_clean_files_raise_no_warning(solomon):
    others = [*solomon.parent.glob("dialects/[CR]*"), *solomon.parent.glob("large/*_2_*.txt")]
    for path in (ROOT / "examples/day.csv", *solomon.glob("*.txt"), *others):
        assert read_problem(path).warnings == (), path
    assert "capacity of 200, which needs --capacity; the number of vehicles, 25" in " ".join(
        read_problem("C101").understood
    )
