"""Tests that each front end names an option as its own user types it."""

import logging
import sys

import pytest

from solver import InputError, Problem, Site, Technician, check, read_problem, save_plan, solve
from solver.algorithms import raise_if_infeasible
from solver.cli import main
from solver.common.commands import run_command

PROGRAM = '--algorithm solver.programs.running.run --set _command_=["true","{seconds}"]'


@pytest.fixture(autouse=True)
def restore_log_handlers(monkeypatch):
    """Undo the logging that a command sets up, since these commands run in the tests' process."""
    for package in ("solver", "runner"):
        monkeypatch.setattr(logging.getLogger(package), "handlers", [])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            "--algorithm hsats --iterations 9",
            "--iterations is not a parameter of hsats. Leave it out, or use --algorithm lns.",
        ),
        (
            "--algorithm exact --threads 2",
            "--threads is not a parameter of exact. Leave it out, or use --algorithm lns.",
        ),
        (
            "--set rand=0.5",
            "--set rand is not a parameter of lns. Leave it out, or use --algorithm hsats or ls_sa "
            "or ls.",
        ),
        (
            "--algorithm ls --set tabu_lenght=5",
            "--set tabu_lenght is not a parameter of ls. Did you mean --set tabu_length?",
        ),
        (
            "--set iteration=5",
            "--set iteration is not a parameter of lns. Did you mean --iterations?",
        ),
        ("--algorithm exact --set q=1", "--set q is not a parameter of exact. Choose from: start_"),
        ("--algorithm hsats --set rand=1.5", "--set rand must be a number from 0 to 1, not 1.5."),
        ("--set blink=often", "--set blink=often: 'often' is not a number."),
        ("--iterations -1", "--iterations must be a whole number"),
        ("--set iterations=-1", "--set iterations must be a whole number"),
        ("--set iterations=1 --iterations -1", "--iterations must be a whole number"),
        ("--threads 0", "--threads must be a whole number from 1 to 256, not 0."),
        ("--seed -1", "--seed must be a whole number"),
        ("--algorithm examples.first_fit.search --seed -1", "--seed must be a whole number"),
        ("--seconds 0", "--seconds must be a number above 0"),
        ("--skills 33", "--skills must be a whole number from 0 to 32, not 33."),
        ("--draw -1", "--draw must be a whole number"),
        ("--tasks 101", "--tasks must be a whole number from 0 to 100, not 101."),
        ("--max-skills 0", "--max-skills must be a whole number from 1 to 32, not 0."),
        ("--base-pay -1", "--base-pay must be a number from 0"),
        ("--travel-price -1", "--travel-price must be a number from 0"),
        ("--skill-pay A=1", "--skill-pay names 'A', but C101-like has no skills."),
        ("--skills 2 --skill-pay A=-1", "--skill-pay for 'A' must be a number from 0"),
        ("--skills 2 --skill-pay Z=1", "--skill-pay: unknown skill 'Z'. Choose from: A, B."),
        ("--hire", "--hire adds to a given crew. Pass --crew too, or leave it out."),
        (PROGRAM, "_command_ has {seconds}, but there is no time limit. Set --seconds."),
    ],
)
def test_the_command_names_its_flags(flags, message, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["solver", "C101-like", *flags.split()])
    assert main() == 2
    assert capsys.readouterr().err.splitlines()[-1].startswith(f"error: {message}")


@pytest.mark.parametrize(
    ("reading", "solving", "message"),
    [
        ({}, {"rand": 2}, "hsats.rand must be a number from 0 to 1, not 2."),
        ({}, {"tabu": 2}, "unknown key 'hsats.tabu'. Did you mean 'hsats.tabu_length'?"),
        ({}, {"seed": -1}, "seed must be a whole number"),
        ({"base_pay": -1}, {}, "base_pay must be a number"),
        ({"skills": 33}, {}, "skills must be a whole number"),
    ],
)
def test_python_names_its_keywords(reading, solving, message):
    with pytest.raises(InputError) as error:
        solve(read_problem("C101-like", **reading), "hsats", **solving)
    assert str(error.value).startswith(message)


def test_another_command_spells_the_options_in_a_plans_faults(capsys, tmp_path):
    problem = Problem("p", (Site("depot", 0, 0), Site("a", 1, 1)), crew=(Technician("Ann"),))
    plan = check(problem, {"\x1b": [1]})
    assert run_command(lambda: raise_if_infeasible(plan.faults), lambda o: f"{o.name}=true") == 1
    assert "With hire=true, call a further one 'new 1'" in capsys.readouterr().err
    save_plan(problem, plan, tmp_path / "plan.html")
    assert (
        r"technician \x1b is not in the crew. With --hire," in (tmp_path / "plan.html").read_text()
    )
