"""What a given crew adds to a problem, as JSON has it: `null` stands for no limit."""

import math
from dataclasses import asdict, replace
from typing import Any

from solver.model.crew import Break, Technician
from solver.model.problem import Problem, Site


def finite_or_none(number: float) -> float | None:
    return number if math.isfinite(number) else None


def job_terms_to_json(site: Site) -> dict[str, Any]:
    return {
        "levels": site.levels or (1,) * site.skills.bit_count(),
        "penalty": finite_or_none(site.penalty),
        "technicians": site.technicians,
        "more_windows": [(opens, finite_or_none(closes)) for opens, closes in site.more_windows],
    }


def crew_to_json(problem: Problem) -> list[dict[str, Any]]:
    return [
        asdict(member)
        | {name: finite_or_none(getattr(member, name)) for name in ("close", "longest", "capacity")}
        | {"rest": member.rest and member.rest._asdict()}
        for member in problem.crew or ()
    ]


def with_job_terms_from_json(site: Site, terms: dict[str, Any]) -> Site:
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
    limits: dict[str, Any] = {
        name: _none_as_infinite(record[name]) for name in ("close", "longest", "capacity")
    }
    limits["rest"] = record["rest"] and Break(**record["rest"])
    return Technician(**record | limits)


def _none_as_infinite(number: float | None) -> float:
    return math.inf if number is None else number
