"""Describes technician routing, the built-in kind of problem, to the rest of the analysis.

`plans.py` rebuilds its solutions, and `analysis/plots/maps.py` draws them.
"""

from dataclasses import fields

from analysis.runs.problem_kind import ProblemKind
from solver.exact.parameters import ExactParameters
from solver.hsats.parameters import HsatsParameters
from solver.lns.parameters import LnsParameters

_HSATS_FAMILY = ("hsats", "ls_sa", "ls")
_PARAMETER_CLASSES = {
    **dict.fromkeys(_HSATS_FAMILY, HsatsParameters),
    "lns": LnsParameters,
    "exact": ExactParameters,
}

ROUTING = ProblemKind(
    description="technician routing",
    solution_noun="plan",
    paired_by="seed and draw",
    rules=(
        *("k", "capacity", "max_skills", "hire", "rounding", "speed"),
        *("base_pay", "skill_pay", "travel_price"),
    ),
    rule_types={"capacity": bool, "k": int},
    instance_counts=("k",),
    results=("distance", "technicians"),
    averaged=("technicians",),
    built_in={
        algorithm: tuple(spec.name for spec in fields(parameters))
        for algorithm, parameters in _PARAMETER_CLASSES.items()
    },
    unprefixed=_HSATS_FAMILY,
    is_always_minimised=True,
    has_maps=True,
)
