"""Makes the input files of a user's program. docs/own-algorithms.md describes both of them."""

import csv
import io
import json
import math

from solver.model.crew_json import crew_to_json, finite_or_none, job_terms_to_json
from solver.model.problem import Problem
from solver.model.technicians import skill_numbers
from solver.model.travel import travel_matrix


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
