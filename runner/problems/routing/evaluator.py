"""Makes one run of technician routing, and turns its checked plan into the stored columns."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from runner.execution.thinning import trace_columns
from runner.study.kind import WARM_UP_SECONDS, Evaluator, Values
from runner.study.runs import Case, Run
from solver.algorithms import ALGORITHMS, AlgorithmFunction, raise_if_infeasible, run_algorithm
from solver.common.cache import compile_notice, is_compiled
from solver.model.problem import Problem
from solver.model.progress import Stop, checked_measures
from solver.programs.running import program

WARM_UP_TASKS = 10


def problem_of(case: Case, source: Problem, draw: int | None) -> Problem:
    """Return the problem that a run solves: the instance as read, with skills drawn and prices."""
    drawn_skills, costs = case.rules
    return source.with_drawn_skills(drawn_skills, draw or 0).with_costs(*costs)


class RoutingEvaluator(Evaluator):
    """The `Evaluator` of technician routing. Its methods are described there."""

    def __init__(self) -> None:
        # A problem with a given crew needs further kernels, so the key says whether it has one.
        self._built_in: dict[tuple[str, bool], AlgorithmFunction] = {}
        self._last_problem: dict[Any, Problem] = {}

    def run_function(
        self, function: AlgorithmFunction, parameters: Any, run: Run, source: Problem
    ) -> Values:
        problem, stop = self._problem(run, source), Stop(run.method.time_limit)
        result = run_algorithm(function, problem, parameters, run.seed, stop)
        plan, trace = result.plan, result.trace
        raise_if_infeasible(plan.faults)  # Leaving out a required job fails a run too.
        points = trace.points or [(trace.iterations, plan.cost)]
        return {
            "cost": plan.cost,
            "distance": plan.distance,
            "salary": plan.salary,
            "penalty": plan.penalty,
            "technicians": len(plan.routes),
            "routes": [list(route.tasks) for route in plan.routes],
            "route_skills": [list(route.skills) for route in plan.routes],
            "route_salaries": [route.salary for route in plan.routes],
            "route_technicians": [r.technician for r in plan.routes if r.technician] or None,
            "bound": None if trace.bound is None else float(trace.bound),
            "seconds": result.seconds,
            "iterations": int(trace.iterations),
            "warning": " ".join(result.warnings) or None,
            "measures": checked_measures(trace),
        } | trace_columns(points, result.trace_seconds or [result.seconds], result.seconds)

    def warm_up(
        self, function: AlgorithmFunction, parameters: Values, run: Run, source: Problem
    ) -> None:
        problem = self._problem(run, source)
        small = problem.first_tasks(min(WARM_UP_TASKS, problem.num_tasks))
        function(small, parameters, run.seed, Stop(WARM_UP_SECONDS))

    def run_program(
        self, command: Sequence[str], folder: Path, run: Run, source: Problem
    ) -> Values:
        with program(command, self._problem(run, source), folder) as function:
            return self.run_function(function, json.loads(run.method.parameters), run, source)

    def is_loaded(self, algorithm: str, source: Problem) -> bool:
        return (algorithm, source.crew is not None) in self._built_in

    def compile_notice(self, algorithm: str, source: Problem) -> str:
        kernels = ALGORITHMS[algorithm].package, source.crew is not None
        return "" if is_compiled(*kernels) else compile_notice(*kernels)

    def load(self, algorithm: str, source: Problem) -> None:
        has_crew = source.crew is not None
        self._built_in[algorithm, has_crew] = ALGORITHMS[algorithm].load(has_crew)

    def run_built_in(self, run: Run, source: Problem) -> Values:
        name, given = run.method.algorithm, json.loads(run.method.parameters)
        parameters = ALGORITHMS[name].parameters(given, has_skills=bool(run.case.group))
        function = self._built_in[name, source.crew is not None]
        return self.run_function(function, parameters, run, source)

    def _problem(self, run: Run, source: Problem) -> Problem:
        """Return a run's problem. The last one is kept, as the next run most often has it too."""
        key = run.case.source, run.case.digest, run.draw
        if key not in self._last_problem:
            self._last_problem = {key: problem_of(run.case, source, run.draw)}
        return self._last_problem[key]
