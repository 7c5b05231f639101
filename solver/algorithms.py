"""The table of built-in algorithms, and the one way in which any algorithm is run.

An algorithm is a function from (problem, parameters, seed, stop rule) to (routes, trace).
`run_algorithm` times such a function and has the checker verify its routes, whether it is built in
or a user's own. `solve` does all of this for a built-in algorithm, given its name.
"""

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
from solver.model.parameters import Keyword, Parameters, Range, checked_parameter
from solver.model.plan import Result
from solver.model.problem import Problem, Site
from solver.model.progress import RoutesAndTrace, Stop, Trace
from solver.model.technicians import Technician
from solver.model.unserved import raise_if_matrix_blocks_task, unservable_tasks
from solver.trace_checks import checked_trace

DEFAULT_ALGORITHM = "lns"
SEED = Range(0, 2**63 - 1, whole=True)

AlgorithmFunction = Callable[[Problem, Any, int, Stop], tuple[TaskLists, Trace]]
"""The type of an algorithm: (problem, parameters, seed, stop rule) to (routes, trace)."""


@dataclass(frozen=True)
class Algorithm:
    """A built-in algorithm. Its kernels, which Numba compiles, are imported only by `load`."""

    package: str
    """The name of its subpackage of `solver`, and of its section of the runner's config."""
    function: str
    """The name of its function in that subpackage's `algorithm.py`."""
    parameter_class: type[Parameters]

    @cached_property
    def parameter_fields(self) -> dict[str, Field[Any]]:
        """The declaration of each parameter, by its name."""
        return {spec.name: spec for spec in fields(self.parameter_class)}

    def parameters(self, values: Mapping[str, Any], has_skills: bool) -> Parameters:
        """Check the values that a user gave, and return parameters with every default filled in.

        Some defaults depend on whether the problem has skills. An `InputError` names a parameter
        with its section, as in `hsats.rand`.
        """
        for name, value in values.items():
            option = Option(name, section=self.package)
            if name not in self.parameter_fields:
                keys = [f"{self.package}.{known}" for known in self.parameter_fields]
                raise unknown_name("key", str(option), keys)
            checked_parameter(self.parameter_fields[name], value, option)
        return self.parameter_class(**values).resolved(has_skills)

    def load(self, for_a_crew: bool = False) -> AlgorithmFunction:
        """Return the algorithm's function, with its kernels compiled or loaded from the cache.

        A run on a tiny problem does that here, so that no real run's time includes it. `for_a_crew`
        says that the problems will have a given crew, which needs further kernels.
        """
        search = resolve_name(f"solver.{self.package}.algorithm:{self.function}")
        warm_up = replace(_WARM_UP, crew=(Technician("1"),)) if for_a_crew else _WARM_UP
        with compile_once(self.package, for_a_crew):
            search(warm_up, self.parameters({}, has_skills=False), 0, Stop(1e-9))
        from solver.model.travel import with_finite_travel

        def search_on_roads(problem: Problem, *arguments: Any) -> RoutesAndTrace:
            """Run the search with each missing road replaced by a very long one.

            Kernels cannot take infinite times. If a task stays unrouted for want of roads, the
            error says so, and uses the trace's bound to tell whether that is proved.
            """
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
    """Return a built-in algorithm, or raise an `InputError` that suggests the nearest name."""
    if name not in ALGORITHMS:
        raise unknown_name("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]


def run_algorithm(
    search: AlgorithmFunction, problem: Problem, parameters: Any, seed: int, stop: Stop
) -> Result:
    """Run and time an algorithm, and return its plan as the checker has priced it.

    A plan that breaks a rule raises an `InfeasiblePlanError`. A plan for a given crew may leave
    jobs out, even those that must be done: it is then returned, but is not `feasible`. What
    cannot be true of the trace is dropped from it, and the result's `warnings` say so.
    """
    started = time.perf_counter()
    outcome = search(problem, parameters, seed, stop)
    seconds = time.perf_counter() - started
    if not isinstance(outcome, tuple) or len(outcome) != 2 or not isinstance(outcome[1], Trace):
        raise TypeError("an algorithm must return (routes, trace), where trace is a solver.Trace")
    routes, trace = outcome
    plan = check(problem, routes)
    raise_if_infeasible(plan.broken_rules)
    checked = checked_trace(trace, plan.cost if plan.feasible else None, started, seconds)
    return Result(plan, checked.trace, seconds, checked.seconds, checked.warnings)


def raise_if_infeasible(faults: tuple[str, ...]) -> None:
    """Raise an `InfeasiblePlanError` that quotes the first of a plan's faults, if it has any."""
    if faults:
        others = f" (and {len(faults) - 1} more faults)" if len(faults) > 1 else ""
        raise InfeasiblePlanError(Message("the plan is infeasible: ", faults[0], others))


def prepare(
    problem: Problem, algorithm: str, seed: int, parameters: Mapping[str, Any]
) -> Callable[[Stop], Result]:
    """Check a request to solve a problem, load the kernels, and return a function that runs it.

    That function takes the stop rule, so the caller can start the clock after any compiling.
    """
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
    """Find a cheap plan for a problem with one of the built-in algorithms.

    The first use of an algorithm on a machine compiles it, which takes up to a minute.

    Args:
        problem: The problem, usually from `read_problem`.
        algorithm: `lns`, `exact`, or the paper's `hsats`, `ls_sa` or `ls`. Only `lns` can plan for
            a given crew.
        seed: The seed of the random choices, a whole number from 0 up.
        seconds: How long to search. Without it, a heuristic stops after a set number of iterations,
            so a seed always gives the same plan, and `exact` stops after at most a minute.
        **parameters: The algorithm's parameters, such as `iterations=10_000` for `lns` or
            `tabu_length=10` for `hsats`.

    Returns:
        The plan, with the trace of the search and the time that it took. If a given crew cannot do
        every job that has no penalty, the plan lists those jobs and is not `feasible`.

    Raises:
        InputError: If the algorithm or a parameter is unknown, a value is out of range, the problem
            is beyond the algorithm's limits, or some task cannot be served by any route.
        InfeasiblePlanError: If the algorithm ends without a feasible plan. This can happen when a
            matrix lets some tasks be reached only by way of others.
    """
    return prepare(problem, algorithm, seed, parameters)(Stop(seconds))
