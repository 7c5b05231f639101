"""The command `python -m solver`: it reads a problem, solves it or checks a plan, and prints it.

The plan goes to standard output, and everything else to standard error.
"""

import argparse
import contextlib
import json
import logging
import signal
import sys
from collections.abc import Iterable
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

from solver.algorithms import (
    ALGORITHMS,
    DEFAULT_ALGORITHM,
    SEED,
    find_algorithm,
    prepare,
    run_algorithm,
)
from solver.common.commands import run_command, say
from solver.errors import InputError, Message, Option
from solver.files.benchmarks.solomon import is_stand_in, stand_in_notice
from solver.files.options import MATRIX_UNITS
from solver.files.plans import read_plan
from solver.files.reading import read_problem
from solver.model.plan import Result
from solver.model.problem import ROUNDINGS, Problem
from solver.model.progress import SECONDS, Stop, Trace
from solver.output.formats import plan_json
from solver.output.plan_text import plan_text
from solver.output.saving import FORMATS, check_targets, save_as
from solver.own_function import (
    ALGORITHM_ARGUMENTS,
    checked_function,
    find_target,
    is_target,
    seed_globals,
)

PARAMETER_FLAGS = ("iterations", "threads")
"""The algorithms' parameters that have a flag of their own. All others are given with `--set`."""


def build_parser(program: str = "python -m solver") -> argparse.ArgumentParser:
    """Return the parser of the flags. Its help and its errors call the command `program`."""
    parser = argparse.ArgumentParser(
        prog=program,
        description="Find the cheapest crew and its routes.",
        epilog=f"example: {program} jobs.xlsx --html plan.html",
        allow_abbrev=False,
    )
    parser.add_argument("instance", help="a sheet of jobs, a VRPLIB file, or a name such as C101")
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": _parse_pair}

    add = parser.add_argument_group("reading the file").add_argument
    add("--column", metavar="FIELD=HEADER", help="name a column, as in open=Earliest", **pairs)
    add("--sheet", help="the worksheet that has the jobs")
    add("--decimal", metavar="MARK", help=". or , where numbers such as 1,234 leave it open")
    add("--speed", type=float, metavar="KMH", help="travel speed, for lat and lon columns")
    add("--matrix", type=Path, metavar="FILE", help="travel times in minutes, from row to column")
    add(
        "--matrix-unit", choices=MATRIX_UNITS, help="if the matrix does not say, and is not minutes"
    )
    add("--depot", metavar="A,B", help="x,y or lat,lon, for a sheet with no depot row")
    add("--day", metavar="FROM-TO", help="the working day, as in 8:00-17:00")
    add("--date", help="one day of a sheet that has several, as in 2027-03-01")
    add("--tasks", type=int, metavar="N", help="keep only the first N tasks")

    add = parser.add_argument_group("a given crew").add_argument
    add("--crew", type=Path, metavar="FILE", help="a sheet of the technicians that you have")
    add("--hire", action="store_true", help="with --crew: more may be hired, at the usual pay")

    add = parser.add_argument_group("skills, costs and rules").add_argument
    add("--skills", type=int, default=0, metavar="K", help="draw K skills, if the file has none")
    add("--draw", type=int, default=0, metavar="N", help="which draw (default 0)")
    add("--base-pay", type=float, default=0, metavar="AMOUNT", help="a technician (default 0)")
    add("--skill-pay", metavar="SKILL=AMOUNT", help="a skill held (default 100)", **pairs)
    add("--travel-price", type=float, default=1, metavar="AMOUNT", help="a minute (default 1)")
    add("--max-skills", type=int, metavar="N", help="no technician holds more than N skills")
    add("--capacity", action="store_true", help="honour the file's demands and capacity")
    add("--rounding", choices=ROUNDINGS, default="none", help="trunc1 cuts to one decimal")

    add = parser.add_argument_group("the search").add_argument
    add(
        "--algorithm",
        default=DEFAULT_ALGORITHM,
        help=f"{', '.join(ALGORITHMS)} or module.function (default %(default)s)",
    )
    add("--seed", type=int, default=0, help="default 0")
    add("--seconds", type=float, help="search this long; else a seed always gives one plan")
    add("--iterations", type=int, metavar="N", help="for lns: stop after N iterations")
    add("--threads", type=int, metavar="N", help="for lns: cores for one search (default 1)")
    add("--set", metavar="NAME=VALUE", help="another parameter, as in tabu_length=10", **pairs)
    add("--check", type=Path, metavar="PLAN", help="price a plan (csv, json, sol), with no search")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of text")
    add("--html", type=Path, metavar="FILE", help="a page with a map, a timetable and job sheets")
    add("--csv", type=Path, metavar="FILE", help="one row a stop")
    add("--sol", type=Path, metavar="FILE", help="VRPLIB's solution format")
    return parser


def _parse_pair(text: str) -> tuple[str, str]:
    """Split a flag's value of the form NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} needs the form NAME=VALUE")
    return name.strip(), value.strip()


def _parse_numbers(pairs: list[tuple[str, str]], flag: str) -> dict[str, float]:
    """Return the (name, text) pairs of a flag as numbers by name. `flag` is named in errors."""
    numbers = {}
    for name, text in pairs:
        try:
            numbers[name] = float(text)
        except ValueError:
            raise InputError(f"{flag} {name}={text}: {text!r} is not a number.") from None
    return numbers


def _parse_json(pairs: list[tuple[str, str]]) -> dict[str, Any]:
    """Return (name, text) pairs as values by name. A text that is not valid JSON stays text."""
    values: dict[str, Any] = dict(pairs)
    for name, text in pairs:
        with contextlib.suppress(ValueError):
            values[name] = json.loads(text)
    return values


def main(arguments: list[str] | None = None, program: str = "python -m solver") -> int:
    """Run the command, and return its exit status.

    Args:
        arguments: The words after the command's name. The default is those of this process.
        program: The command's name as the user typed it, for the help and for messages.
    """
    words = sys.argv[1:] if arguments is None else arguments
    parsed = build_parser(program).parse_args(_with_depot_joined(words))
    return run_command(partial(_run, parsed), partial(_as_typed, parsed))


def _as_typed(arguments: argparse.Namespace, option: Option) -> str:
    """Spell an option as this command's user types it: as its flag, or else after `--set`."""
    has_flag = option.name in PARAMETER_FLAGS and (
        getattr(arguments, option.name) is not None or option.name not in dict(arguments.set)
    )
    if option.section and not has_flag:
        return f"--set {option.name}" + (f"={option.value}" if option.value else "")
    return str(Option(option.name, option.value))


def _with_depot_joined(words: list[str]) -> list[str]:
    """Join `--depot` to its value by `=`, since argparse would take `-33.9,18.4` for a flag."""
    if "--depot" not in words[:-1]:
        return words
    index = words.index("--depot")
    return [*words[:index], f"--depot={words[index + 1]}", *words[index + 2 :]]


def _run(arguments: argparse.Namespace) -> int:
    """Do what the flags ask. Return 0 for a feasible plan, 1 for any other, and 130 for Ctrl-C."""
    problem = read_from(arguments)
    targets = {kind: path for kind in FORMATS if (path := getattr(arguments, kind))}
    check_targets(targets.values(), [*problem.files, *filter(None, [arguments.check])])
    notices = [stand_in_notice([problem.name])] if is_stand_in(problem) else []
    for line in (*problem.understood, *notices):
        say(line)
    if arguments.check:
        result, interrupted = Result(read_plan(problem, arguments.check), Trace(), 0.0), False
    else:
        result, interrupted = _search(problem, arguments)
    print(json.dumps(plan_json(problem, result)) if arguments.json else plan_text(problem, result))
    for kind, path in targets.items():
        save_as(kind, problem, result.plan, path, result.trace.bound)
        say(f"Wrote {path}")
    for warning in result.warnings:
        say(f"warning: {warning}")
    for notice in notices:  # A long plan has scrolled them off the screen, so they are repeated.
        say(notice)
    if interrupted:
        return 130
    return 0 if result.plan.feasible else 1


def read_from(arguments: argparse.Namespace) -> Problem:
    """Read the problem that the command's arguments describe."""
    same_names = (
        "skills draw tasks capacity rounding base_pay travel_price sheet decimal speed matrix "
        "max_skills matrix_unit depot day date crew hire"
    )
    return read_problem(
        arguments.instance,
        columns={field.lower(): header for field, header in arguments.column},
        skill_pay=_parse_numbers(arguments.skill_pay, "--skill-pay"),
        **{name: getattr(arguments, name) for name in same_names.split()},
    )


def _search(problem: Problem, arguments: argparse.Namespace) -> tuple[Result, bool]:
    """Run the chosen algorithm, and return its result and whether Ctrl-C cut it short.

    The first Ctrl-C asks a built-in algorithm for its best plan so far. A second ends the command.
    """
    is_own = is_target(arguments.algorithm)
    parameters = _parse_json(arguments.set) if is_own else _parse_numbers(arguments.set, "--set")
    for name in PARAMETER_FLAGS:
        if (value := getattr(arguments, name)) is not None:
            parameters[name] = value
    SEED.check(Option("seed"), arguments.seed)
    if arguments.seconds is not None:
        SECONDS.check(Option("seconds"), arguments.seconds)
    if is_own:  # Ctrl-C is left alone, so that it can reach a debugger.
        return _run_own_function(problem, arguments, parameters), False
    _check_parameter_names(arguments.algorithm, parameters)
    search = prepare(problem, arguments.algorithm, arguments.seed, parameters)
    stop = Stop(arguments.seconds)
    logging.getLogger("solver").setLevel(logging.INFO)  # This shows the progress of a proof.

    def interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stop.interrupt()

    signal.signal(signal.SIGINT, interrupt)
    result = search(stop)
    if stop.interrupted:
        say("Interrupted: this is the best plan so far.")
    return result, stop.interrupted


def _check_parameter_names(algorithm: str, names: Iterable[str]) -> None:
    """Refuse a parameter that the algorithm lacks, and say which algorithms do take it."""
    chosen = find_algorithm(algorithm)
    as_option = partial(Option, section=chosen.package)
    for name in names:
        if name in chosen.parameter_fields:
            continue
        if others := [other for other in ALGORITHMS if name in ALGORITHMS[other].parameter_fields]:
            advice = f"Leave it out, or use --algorithm {' or '.join(others)}."
        elif nearest := get_close_matches(name.lower(), chosen.parameter_fields, n=1):
            advice = Message("Did you mean ", as_option(nearest[0]), "?")
        else:
            advice = f"Choose from: {', '.join(chosen.parameter_fields)}."
        raise InputError(as_option(name), f" is not a parameter of {algorithm}. ", advice)


def _run_own_function(problem: Problem, arguments: argparse.Namespace, parameters: Any) -> Result:
    """Run the user's function that `--algorithm module.function` names."""
    try:
        search = checked_function(find_target(arguments.algorithm), ALGORITHM_ARGUMENTS)
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(f"--algorithm {arguments.algorithm}: {error}.") from None
    seed_globals(arguments.seed)
    return run_algorithm(search, problem, parameters, arguments.seed, Stop(arguments.seconds))
