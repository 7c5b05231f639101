"""Converts what a given crew adds to a problem to and from JSON.

That is the technicians, and each job's *terms*: its skill levels, its penalty, who may do it, and
its further windows. JSON has no infinity, so `null` stands for no limit. Users' programs read this
form, and a study's stored instances hold it.
"""

import math
from dataclasses import asdict, replace
from typing import Any

from solver.model.problem import Problem, Site
from solver.model.technicians import Break, Technician

_LIMITS = ("close", "longest", "capacity")
"""The fields of a technician that may be infinite."""


def finite_or_none(number: float) -> float | None:
    """Return a number as JSON can hold it, with None for infinity and NaN."""
    return number if math.isfinite(number) else None


def job_terms_to_json(site: Site) -> dict[str, Any]:
    """Return the fields of a job that only a given crew uses."""
    return {
        "levels": site.levels or (1,) * site.skills.bit_count(),
        "penalty": finite_or_none(site.penalty),
        "technicians": site.technicians,
        "more_windows": [(opens, finite_or_none(closes)) for opens, closes in site.more_windows],
    }


def crew_to_json(problem: Problem) -> list[dict[str, Any]]:
    """Return one JSON object for each member of the problem's crew."""
    return [
        asdict(member)
        | {name: finite_or_none(getattr(member, name)) for name in _LIMITS}
        | {"rest": member.rest and member.rest._asdict()}
        for member in problem.crew or ()
    ]


def with_job_terms_from_json(site: Site, terms: dict[str, Any]) -> Site:
    """Return the site with the fields that `job_terms_to_json` wrote filled in again."""
    return replace(
        site,
        levels=tuple(terms["levels"]),
        penalty=_none_as_infinite(terms["penalty"]),
        technicians=None if terms["technicians"] is None else tuple(terms["technicians"]),
        more_windows=tuple(
            (opens, _none_as_infinite(closes)) for opens, closes in terms["more_windows"]
        ),
    )


def technician_from_json(record: dict[str, Any]) -> Technician:
    """Return the technician that one object of `crew_to_json` describes."""
    limits: dict[str, Any] = {name: _none_as_infinite(record[name]) for name in _LIMITS}
    limits["rest"] = record["rest"] and Break(**record["rest"])
    return Technician(**record | limits)


def _none_as_infinite(number: float | None) -> float:
    return math.inf if number is None else number
