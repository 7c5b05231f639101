"""Technician routing as the driver sees it: its columns, instances and built-in algorithms."""

import json
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from runner.config.schema import CaseConfig
from runner.problems.routing.cases import Cases
from runner.problems.routing.evaluator import RoutingEvaluator
from runner.problems.routing.inputs import add_instance_files
from runner.problems.routing.instances import instances_table
from runner.problems.routing.references import find_references
from runner.problems.routing.replay import solver_command
from runner.study.building import Study
from runner.study.kind import Columns, ProblemKind, Values
from runner.study.rows import Rows
from runner.study.runs import Case, Method, Run
from runner.user_code.bundle import short_hash
from runner.user_code.inputs import Inputs
from solver.algorithms import ALGORITHMS
from solver.errors import Message
from solver.files.benchmarks.solomon import is_solomon_original, is_stand_in, stand_in_notice
from solver.files.read_report import UNUSED
from solver.model.problem import Problem
from solver.programs.inputs import check_command
from solver.revisions import code_version

COLUMNS = Columns(
    settings=[
        ("k", pa.int32()),
        ("draw", pa.int64()),
        ("capacity", pa.bool_()),
        ("max_skills", pa.int32()),
        ("hire", pa.bool_()),
        ("rounding", pa.string()),
        ("speed", pa.float64()),
        ("base_pay", pa.float64()),
        ("skill_pay", pa.string()),
        ("travel_price", pa.float64()),
    ],
    results=[
        ("distance", pa.float64()),
        ("salary", pa.float64()),
        ("penalty", pa.float64()),
        ("technicians", pa.int32()),
        ("routes", pa.list_(pa.list_(pa.int32()))),
        ("route_skills", pa.list_(pa.list_(pa.string()))),
        ("route_salaries", pa.list_(pa.float64())),
        ("route_technicians", pa.list_(pa.string())),
    ],
    optional=("max_skills", "hire", "penalty", "route_technicians"),
    comparable=("technicians", "distance", "salary", "penalty"),
    of_baseline=("distance", "technicians"),
)


class Routing(ProblemKind):
    """The built-in `ProblemKind`. Its methods are described there."""

    name = "routing"
    columns = COLUMNS
    num_groups = 2  # The cases without skills are group 0, and those with skills are group 1.

    def __init__(self) -> None:
        self._cases = Cases()
        self.sources, self.new_evaluator = self._cases.problems, RoutingEvaluator

    def add_case(self, config: CaseConfig) -> Case:
        return self._cases.add(config)

    def check_method(self, method: Method, command: Sequence[str], case: Case) -> None:
        if command:
            key = f"algorithms.{method.algorithm}._command_"
            parameters = json.loads(method.parameters)
            check_command(key, command, self._cases.problem(case), parameters, method.time_limit)
        elif built_in := ALGORITHMS.get(method.algorithm):
            built_in.parameter_class().check_problem(self._cases.problem(case))

    def references(self, rows: Rows, best_known: str | None) -> dict[str, Any]:
        return find_references(rows, self._cases, best_known)

    def instance_of(self, case: Case) -> str:
        return self._cases.readings[case.source][0]

    def add_inputs(self, inputs: Inputs) -> None:
        add_instance_files(self._cases, inputs)

    def replay_command(self, study: Study, run: Run) -> str | None:
        own = study.own_algorithms.get(run.method.algorithm)
        if own and own.function and own.function.pickled:
            return None  # The solver's command could not import it.
        return solver_command(study, run, *self._cases.readings[run.case.source])

    def notices(self) -> list[str]:
        # Files that are alike have the same unused columns, which need to be named only once.
        lines = {line: problem.name for problem in self.sources for line in problem.understood}
        unused = [Message(f"{name}: ", x) for x, name in lines.items() if x.startswith(UNUSED)]
        return [*self.closing_notices(), *unused]

    def closing_notices(self) -> list[str]:
        stand_ins = list(dict.fromkeys(each.name for each in self.sources if is_stand_in(each)))
        return [stand_in_notice(stand_ins)] if stand_ins else []

    def notes(self) -> dict[str, Any]:
        return {
            "genuine": sorted({each.name for each in self.sources if is_solomon_original(each)}),
            "stand_ins": sorted({each.name for each in self.sources if is_stand_in(each)}),
            "instance_versions": {each.name: _version_of(each) for each in self.sources},
            "origins": self._cases.names.origins(),
        }

    def instances_table(self) -> pa.Table:
        return instances_table(self.sources)

    def built_in_code(self, algorithm: str, is_timed: bool) -> str:
        return code_version(ALGORITHMS[algorithm].package, is_timed)

    def built_in_parameters(self, algorithm: str, given: Values, group: int) -> Values:
        return ALGORITHMS[algorithm].parameters(given, has_skills=bool(group)).identity()

    def built_in_columns(self, method: Method) -> Values:
        """Return the parameters by column name. All but those of HSATS have a prefix."""
        built_in = ALGORITHMS[method.algorithm]
        prefix = "" if built_in.package == "hsats" else f"{built_in.package}."
        typed = built_in.parameter_class(**json.loads(method.parameters)).identity()
        return {f"{prefix}{name}": value for name, value in typed.items()}


def _version_of(problem: Problem) -> str:
    """Return a hash of an instance's places and times, which no rule or price changes."""
    return short_hash([(s.x, s.y, s.open, s.close, s.service) for s in problem.sites])
