"""Routing multi-skilled technicians: the problem, its files and the algorithms."""

from solver.algorithms import solve
from solver.errors import InfeasiblePlanError, InputError
from solver.files.plans import read_plan
from solver.files.reading import read_problem
from solver.model.checker import check
from solver.model.crew import Technician
from solver.model.plan import Plan, Result, Route
from solver.model.problem import Problem, Site
from solver.model.progress import Stop, Trace
from solver.output.saving import save_plan

__all__ = [
    "InfeasiblePlanError",
    "InputError",
    "Plan",
    "Problem",
    "Result",
    "Route",
    "Site",
    "Stop",
    "Technician",
    "Trace",
    "check",
    "read_plan",
    "read_problem",
    "save_plan",
    "solve",
]
