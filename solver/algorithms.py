"""The built-in algorithms, and the one way in which any algorithm is run."""

import time
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, fields, replace
from functools import cached_property, partial
from pkgutil import resolve_name
from typing import Any

from solver.common.cache import compile_once
from solver.errors import InfeasiblePlanError, InputError, Message, Option, unknown_name
from solver.exact.parameters import ExactParameters
from solver.hsats.parameters import HsatsParameters
from solver.lns.parameters import LnsParameters
from solver.model.checker import TaskLists, check
from solver.model.crew import Technician
from solver.model.parameters import Keyword, Parameters, Range, checked_parameter
from solver.model.plan import Result
from solver.model.problem import Problem, Site
from solver.model.progress import RoutesAndTrace, Stop, Trace
from solver.model.reachability import raise_if_matrix_blocks_task, unservable_tasks

DEFAULT_ALGORITHM = "lns"
SEED = Range(0, 2**63 - 1, whole=True)

AlgorithmFunction = Callable[[Problem, Any, int, Stop], tuple[TaskLists, Trace]]
"""An algorithm: (problem, parameters, seed, stop rule) to (routes, trace)."""


@dataclass(frozen=True)
class Algorithm:
    """A built-in algorithm. Its kernels are imported only when it is loaded."""

    package: str
    """Its subpackage of `solver`, which is also its section of the runner's config."""
    function: str
    parameter_class: type[Parameters]

    @cached_property
    def parameter_fields(self) -> dict[str, Field[Any]]:
        """The declaration of each parameter, by its name."""
        return {spec.name: spec for spec in fields(self.parameter_class)}

    def parameters(self, values: Mapping[str, Any], has_skills: bool) -> Parameters:
        """Return checked parameters, with every default filled in.

        An `InputError` names a parameter with its section, as in `hsats.rand`.
        """
        for name, value in values.items():
            option = Option(name, section=self.package)
            if name not in self.parameter_fields:
                keys = [f"{self.package}.{known}" for known in self.parameter_fields]
                raise unknown_name("key", str(option), keys)
            checked_parameter(self.parameter_fields[name], value, option)
        return self.parameter_class(**values).resolved(has_skills)

    def load(self, for_a_crew: bool = False) -> AlgorithmFunction:
        """The search function, compiled and warm, so that no run's clock includes that."""
        search = resolve_name(f"solver.{self.package}.algorithm:{self.function}")
        warm_up = replace(_WARM_UP, crew=(Technician("1"),)) if for_a_crew else _WARM_UP
        with compile_once(self.package, for_a_crew):
            search(warm_up, self.parameters({}, has_skills=False), 0, Stop(1e-9))
        from solver.model.travel import with_finite_travel

        def search_on_roads(problem: Problem, *arguments: Any) -> RoutesAndTrace:
            routes, trace = search(with_finite_travel(problem), *arguments)
            raise_if_matrix_blocks_task(problem, routes, trace.bound)
            return routes, trace

        return search_on_roads


_WARM_UP = Problem("warm-up", (Site("depot", 0, 0), Site("1", 1, 1)))

ALGORITHMS = {
    "hsats": Algorithm("hsats", "hsats", HsatsParameters),
    "ls_sa": Algorithm("hsats", "ls_sa", HsatsParameters),
    "ls": Algorithm("hsats", "ls", HsatsParameters),
    "lns": Algorithm("lns", "lns", LnsParameters),
    "exact": Algorithm("exact", "exact", ExactParameters),
}


def find_algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise unknown_name("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]


def run_algorithm(
    search: AlgorithmFunction, problem: Problem, parameters: Any, seed: int, stop: Stop
) -> Result:
    """Time a search, and let its plan out only if it breaks no rule. It may leave jobs out."""
    started = time.perf_counter()
    outcome = search(problem, parameters, seed, stop)
    seconds = time.perf_counter() - started
    if not isinstance(outcome, tuple) or len(outcome) != 2 or not isinstance(outcome[1], Trace):
        raise TypeError("an algorithm must return (routes, trace), where trace is a solver.Trace")
    routes, trace = outcome
    plan = check(problem, routes)
    raise_if_infeasible(plan.broken_rules)
    found_after = trace.seconds_since(started) or [seconds] * len(trace.points)
    return Result(plan, trace, seconds, tuple(found_after))


def raise_if_infeasible(faults: tuple[str, ...]) -> None:
    if faults:
        others = f" (and {len(faults) - 1} more faults)" if len(faults) > 1 else ""
        raise InfeasiblePlanError(Message("the plan is infeasible: ", faults[0], others))


def prepare(
    problem: Problem, algorithm: str, seed: int, parameters: Mapping[str, Any]
) -> Callable[[Stop], Result]:
    """Check a request and compile its kernels. The function returned makes the run."""
    chosen = find_algorithm(algorithm)
    checked = chosen.parameters(parameters, has_skills=bool(problem.skill_names))
    seed = int(SEED.check(Keyword("seed"), seed))
    checked.check_problem(problem)
    if unservable := unservable_tasks(problem):
        task, reason = next(iter(unservable.items()))
        raise InputError(f"{problem.name}, task {problem.sites[task].id!r}: {reason}.")
    return partial(run_algorithm, chosen.load(problem.crew is not None), problem, checked, seed)


def solve(
    problem: Problem,
    algorithm: str = DEFAULT_ALGORITHM,
    *,
    seed: int = 0,
    seconds: float | None = None,
    **parameters: Any,
) -> Result:
    """Plan a problem. With no `seconds`, iterations decide, and a seed always gives one plan."""
    return prepare(problem, algorithm, seed, parameters)(Stop(seconds))
