"""Makes the input files of a routing program. docs/own-programs.md describes both of them."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from solver.errors import InputError, Option
from solver.model.crew_json import crew_to_json, finite_or_none, job_terms_to_json
from solver.model.problem import PAY_PER_SKILL, Problem
from solver.model.technicians import skill_numbers
from solver.model.travel import travel_matrix
from solver.programs.command import check_placeholders, placeholders


def instance_sheet(problem: Problem) -> str:
    """Return the CSV file for `{instance}`, with a row for the depot and for each task by number.

    It holds only positions, windows, service times and skills.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", "x", "y", "open", "close", "service", "skill"])
    for task, site in enumerate(problem.sites):
        skills = (
            [problem.skill_names[skill] for skill in skill_numbers(site.skills)] if task else []
        )
        numbers = (site.x, site.y, site.open, site.close, site.service if task else 0.0)
        cells = [repr(float(n)).removesuffix(".0") if math.isfinite(n) else "" for n in numbers]
        writer.writerow([task or "depot", *cells, ";".join(skills)])
    return text.getvalue()


def problem_json(problem: Problem) -> str:
    """Return the JSON file for `{problem}`, which holds every rule, price and travel time."""
    sites = [
        {"id": site.id, "skills": skill_numbers(site.skills) if task else []}
        | {name: finite_or_none(getattr(site, name)) for name in ("x", "y", "open", "close")}
        | {name: getattr(site, name) if task else 0.0 for name in ("service", "demand")}
        | (job_terms_to_json(site) if problem.crew else {})
        for task, site in enumerate(problem.sites)
    ]
    homes = [
        {"id": home.id, "x": finite_or_none(home.x), "y": finite_or_none(home.y)}
        for home in problem.homes
    ]
    given = {"crew": crew_to_json(problem), "homes": homes, "hire": problem.hire}
    return json.dumps(
        {
            "name": problem.name,
            "sites": sites,
            "skill_names": problem.skill_names,
            "skill_pay": problem.skill_pay,
            "base_pay": problem.base_pay,
            "travel_price": problem.travel_price,
            "capacity": finite_or_none(problem.capacity),
            "max_skills": problem.max_skills,
            "travel": [list(map(finite_or_none, row)) for row in travel_matrix(problem).tolist()],
        }
        | (given if problem.crew else {})
    )


INPUT_FILES = {
    "instance": ("instance.csv", instance_sheet),
    "problem": ("problem.json", problem_json),
}
"""For each placeholder that stands for an input file, its name and the function that makes it."""


def check_command(
    key: str,
    command: Sequence[str],
    problem: Problem,
    parameters: Mapping[str, Any],
    seconds: Any,
    time_limit_option: str | Option = "time_limit",
) -> None:
    """Raise an `InputError` unless every placeholder can be filled in, and conveys the problem.

    The other arguments are those of `check_placeholders`.
    """
    check_placeholders(key, command, INPUT_FILES, parameters, seconds, time_limit_option)
    used = placeholders(command)
    if "instance" in used and "problem" not in used and (rule := _rule_that_csv_lacks(problem)):
        raise InputError(
            f"{key}: {{instance}} is a plain sheet, which cannot hold {rule}. Have the program "
            "read {problem}, which has everything."
        )


def _rule_that_csv_lacks(problem: Problem) -> str | None:
    """Name a rule of the problem that the CSV file of `{instance}` cannot hold, if there is one."""
    rules = {
        "a given crew": problem.crew is not None,
        "a capacity": problem.capacity < math.inf,
        "travel times other than straight lines": problem.matrix is not None or problem.speed,
        "rounding": problem.rounding != "none",
        "max_skills": problem.most_skills < len(problem.skill_names),
        "prices": problem.base_pay or problem.travel_price != 1,
        "the pay for each skill": set(problem.skill_pay) - {PAY_PER_SKILL},
    }
    return next((rule for rule, applies in rules.items() if applies), None)
