"""Lays out a study's instances as the table from which the analysis draws plans."""

import json
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from solver.model.crew_json import crew_to_json, job_terms_to_json
from solver.model.problem import Problem

_SITE_NUMBERS = ("x", "y", "open", "close", "service", "demand")


def instances_table(problems: Iterable[Problem]) -> pa.Table:
    """Return a row for each place of each instance, with all that drawing a plan needs."""
    by_name = {problem.name: problem for problem in problems}
    rows = [
        _place_row(each, place) for each in by_name.values() for place in range(len(each.places))
    ]
    facts = {name: _instance_metadata(problem) for name, problem in by_name.items()}
    return pa.Table.from_pylist(rows).replace_schema_metadata({"instances": json.dumps(facts)})


def _place_row(problem: Problem, place: int) -> dict[str, Any]:
    """Return the row of the depot, a task or a technician's home. A home has no task number."""
    site = problem.places[place]
    return {
        "instance": problem.name,
        "task": place if place <= problem.num_tasks else None,
        "id": site.id,
        "skills": site.skills,
        **{name: float(getattr(site, name)) for name in _SITE_NUMBERS},
        "travel": None if problem.matrix is None else problem.matrix[place],
    }


def _instance_metadata(problem: Problem) -> dict[str, Any]:
    """Return those facts of an instance that belong to no single place."""
    facts = {name: getattr(problem, name) for name in ("skill_names", "clock_times", "on_globe")}
    if problem.crew:
        facts |= {
            "crew": crew_to_json(problem),
            "job_terms": list(map(job_terms_to_json, problem.sites)),
        }
    return facts
