"""Expands a config's grids into runs. Whatever cannot be run is refused here, before Ray starts."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from runner.config.keys import combinations
from runner.config.schema import AlgorithmConfig, Config, Grid
from runner.problems.routing.cases import Cases
from runner.study.own_algorithms import OwnAlgorithm, collect_own_algorithm
from runner.study.rows import Row, Rows
from runner.study.runs import Case, Method, Run, canonical_json, new_run
from solver.algorithms import ALGORITHMS
from solver.errors import InputError
from solver.model.problem import Problem
from solver.programs.inputs import check_command
from solver.revisions import code_version


@dataclass
class Study:
    """A config with all that its runs need. It can be pickled, and sent to a SLURM job."""

    config: Config
    command: str
    """The command line that asked for it, which is saved with the results."""
    cases: Cases = field(default_factory=Cases)
    own_algorithms: dict[str, OwnAlgorithm] = field(default_factory=dict)
    rows: Rows = field(default_factory=lambda: Rows.of([]))
    baseline: Rows = field(default_factory=lambda: Rows.of([]))
    """Further runs, which the analysis uses if they are stored. They are never made."""
    race_cases: list[tuple[Case, int | None]] = field(default_factory=list)
    """In a tuning, each case on which settings race, with its fixed draw if it has one."""
    notes: dict[str, Any] = field(default_factory=dict)
    """What the analysis is told besides the runs, such as the reference costs."""

    def set_rows(self, grids: list[Grid]) -> None:
        """Make the runs of these grids the study's rows."""
        rows = (Row(run, g.setting, (g.sweep,)) for g in grids for run in self.runs_of(g))
        self.rows = Rows.of(rows).merge_repeats()
        self.notes["sweeps"] = {grid.sweep: grid.about for grid in grids}

    def runs_of(self, grid: Grid) -> Iterator[Run]:
        """Yield the runs of a grid, and read the instances and collect the code that they need."""
        methods = {has_skills: self.methods_of(grid, has_skills) for has_skills in (False, True)}
        for case in map(self.cases.add, grid.cases):
            own_methods = methods[case.num_skills > 0]
            self._check_methods(own_methods, self.cases.problem(case))
            for method, draw, seed in product(own_methods, grid.draws, grid.seeds):
                yield new_run(case, method, seed, draw)

    def methods_of(self, grid: Grid, has_skills: bool) -> list[Method]:
        """Return the methods of a grid. Some default parameters depend on `has_skills`."""
        methods = []
        for algorithm in grid.algorithms:
            built_in = ALGORITHMS.get(algorithm.name)
            codes = {limit: self._code(algorithm, limit is not None) for limit in grid.time_limits}
            for values in combinations(algorithm.parameters):
                if built_in:
                    values = built_in.parameters(values, has_skills).identity()
                parameters = canonical_json(values)
                methods += [Method(algorithm.name, parameters, *each) for each in codes.items()]
        return methods

    def _code(self, algorithm: AlgorithmConfig, is_timed: bool) -> str:
        """Return the version of an algorithm's code. A user's own is collected on first use."""
        name, _, definition = algorithm
        if definition is None:
            return code_version(ALGORITHMS[name].package, is_timed)
        if name not in self.own_algorithms:
            self.own_algorithms[name] = collect_own_algorithm(name, definition)
        if self.own_algorithms[name].definition != definition:
            raise InputError(f"algorithms.{name} is defined in two ways. Use two names.")
        return self.own_algorithms[name].code(is_timed)

    def _check_methods(self, methods: list[Method], problem: Problem) -> None:
        """Refuse a problem that one of the methods cannot take."""
        for name in ALGORITHMS.keys() & {method.algorithm for method in methods}:
            ALGORITHMS[name].parameter_class().check_problem(problem)
        for method in methods:
            own = self.own_algorithms.get(method.algorithm)
            if own and (command := own.definition.command):
                key = f"algorithms.{method.algorithm}._command_"
                parameters = json.loads(method.parameters)
                check_command(key, command, problem, parameters, method.time_limit)


def build_study(config: Config, command: str) -> Study:
    """Return the study that a config asks for.

    The rows of a tuning are those of its final test, with the defaults standing in for the winner.
    """
    study = Study(config, command)
    if tuning := config.tuning:
        for key, domain in tuning.space.items():  # A bad choice is refused now, not when tried.
            for choice in domain if isinstance(domain, list) else []:
                study.methods_of(tuning.grid(tuning.middle | {key: choice}), has_skills=False)
        grid = replace(tuning.grid(tuning.middle), seeds=[0])
        cases = dict.fromkeys(run.case for run in study.runs_of(grid))
        study.race_cases = list(product(cases, grid.draws))
        study.set_rows(tuning.test_grids(tuning.defaults, tuning.defaults))
    else:
        study.set_rows(config.grids)
    baseline = (run for grid in config.baseline for run in study.runs_of(grid))
    study.baseline = Rows.of(Row(run, None, ()) for run in baseline)
    return study
