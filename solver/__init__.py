"""Routing multi-skilled technicians: the problem, its files, the algorithms and their plans.

A program calls `read_problem`, then `solve`, then `save_plan`. `read_plan` and `check` price a plan
that was made elsewhere, and `hsats_variant` makes HSATS with a step of your own. The names in
`__all__` are the public interface, and all others may change.

Read `model/` first. It defines the problem and the plan, and holds the checker that every plan must
pass. `files/` reads problems and plans, and `output/` shows and writes plans. `hsats/`, `lns/` and
`exact/` each hold an algorithm, and build on the compiled route operations in `kernels/`.
`programs/` runs a user's own program as an algorithm. `common/` has helpers that the runner and the
analysis use too. The modules beside these folders run an algorithm by name, define the errors, and
make up the command `python -m solver`.
"""

from solver.algorithms import solve
from solver.errors import InfeasiblePlanError, InputError
from solver.files.plans import read_plan
from solver.files.reading import read_problem
from solver.hsats.variants.factory import hsats_variant
from solver.hsats.variants.state import SearchState
from solver.model.checker import check
from solver.model.plan import Plan, Result, Route
from solver.model.problem import Problem, Site
from solver.model.progress import Stop, Trace
from solver.model.technicians import Technician
from solver.output.saving import save_plan

__all__ = [
    "InfeasiblePlanError",
    "InputError",
    "Plan",
    "Problem",
    "Result",
    "Route",
    "SearchState",
    "Site",
    "Stop",
    "Technician",
    "Trace",
    "check",
    "hsats_variant",
    "read_plan",
    "read_problem",
    "save_plan",
    "solve",
]
