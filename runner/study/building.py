"""Expands a config's grids into runs. Whatever cannot be run is refused here, before Ray starts."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from runner.config.keys import combinations
from runner.config.schema import AlgorithmConfig, Config, Grid
from runner.study.command import Command
from runner.study.kind import MEASURE_PREFIX, ProblemKind
from runner.study.rows import Row, Rows
from runner.study.runs import Case, Method, Run, canonical_json, new_run
from runner.user_code.algorithms import OwnAlgorithm, collect_own_algorithm
from runner.user_code.inputs import Inputs
from runner.user_code.loaded import python_path
from solver.errors import InputError


@dataclass
class Study:
    """A config with all that its runs need. It can be pickled, and sent to a SLURM job."""

    config: Config
    command: Command
    """How it was asked for, which is saved with the results."""
    kind: ProblemKind
    python_path: tuple[str, ...] = field(default_factory=python_path)
    own_algorithms: dict[str, OwnAlgorithm] = field(default_factory=dict)
    rows: Rows = field(default_factory=lambda: Rows.of([]))
    baseline: Rows = field(default_factory=lambda: Rows.of([]))
    """Further runs, which the analysis uses if they are stored. They are never made."""
    race_cases: list[tuple[Case, int | None]] = field(default_factory=list)
    """In a tuning, each case on which settings race, with its fixed draw if it has one."""
    notes: dict[str, Any] = field(default_factory=dict)
    """What the analysis is told besides the runs, such as the reference costs."""
    inputs: Inputs = field(default_factory=Inputs)
    """Its code and data as they were at its start, which are kept for an archive."""

    def set_rows(self, grids: list[Grid]) -> None:
        """Make the runs of these grids the study's rows."""
        rows = (Row(run, g.setting, (g.sweep,)) for g in grids for run in self.runs_of(g))
        self.rows = Rows.of(rows).merge_repeats()
        self.notes["sweeps"] = {grid.sweep: grid.about for grid in grids}

    def runs_of(self, grid: Grid) -> Iterator[Run]:
        """Yield the runs of a grid, and read the instances and collect the code that they need."""
        methods = [self.methods_of(grid, group) for group in range(self.kind.num_groups)]
        for case in map(self.kind.add_case, grid.cases):
            # An algorithm's methods in one grid differ only in values, so one stands for the rest.
            for method in {(m.algorithm, m.time_limit): m for m in methods[case.group]}.values():
                own = self.own_algorithms.get(method.algorithm)
                self.kind.check_method(method, own.definition.command if own else (), case)
            for method, draw, seed in product(methods[case.group], grid.draws, grid.seeds):
                yield new_run(case, method, seed, draw)

    def methods_of(self, grid: Grid, group: int = 0) -> list[Method]:
        """Return the methods of a grid, with the default parameters for one group of cases."""
        methods = []
        for algorithm in grid.algorithms:
            codes = {limit: self._code(algorithm, limit is not None) for limit in grid.time_limits}
            for values in combinations(algorithm.parameters):
                if algorithm.definition is None:
                    values = self.kind.built_in_parameters(algorithm.name, values, group)
                parameters = canonical_json(values)
                methods += [Method(algorithm.name, parameters, *each) for each in codes.items()]
        return methods

    def parameter_columns(self, method: Method) -> dict[str, Any]:
        """Return a method's parameters as columns of runs.parquet."""
        if method.algorithm not in self.own_algorithms:
            return self.kind.built_in_columns(method)
        values = json.loads(method.parameters)
        return {f"{method.algorithm}.{name}": value for name, value in values.items()}

    def describe(self, run: Run) -> str:
        """Name a run for the user: by its case, seed and algorithm, and their own parameters."""
        is_own = run.method.algorithm in self.own_algorithms
        parameters = f" {run.method.parameters}" if is_own else ""
        return f"{run.case.label}, seed={run.seed}, {run.method.algorithm}{parameters}"

    def replay_command(self, run: Run) -> str:
        """Return the command that makes a run again in a single process, for a debugger."""
        instance = self.kind.instance_of(run.case)
        return self.kind.replay_command(self, run) or str(self.command.narrowed_to(run, instance))

    def _code(self, algorithm: AlgorithmConfig, is_timed: bool) -> str:
        """Return the version of an algorithm's code. A user's own is collected on first use."""
        name, _, definition = algorithm
        if definition is None:
            return self.kind.built_in_code(name, is_timed)
        if name not in self.own_algorithms:
            handed, is_new_style = self.command.functions.get(name), bool(self.config.problem)
            self.own_algorithms[name] = collect_own_algorithm(
                name, definition, handed, is_new_style, self._values_of(name)
            )
        if self.own_algorithms[name].definition != definition:
            raise InputError(f"algorithms.{name} is defined in two ways. Use two names.")
        return self.own_algorithms[name].code(is_timed)

    def _values_of(self, name: str) -> dict[str, list[Any]]:
        """Return the values that the parameters of a user's algorithm take in the whole study."""
        grids, tuning = self.config.grids, self.config.tuning
        values: dict[str, list[Any]] = defaultdict(list)
        if tuning:
            grids = [tuning.grid(tuning.middle)]
            for key, domain in tuning.space.items():
                choices = domain if isinstance(domain, list) else []
                values[key.removeprefix(f"algorithms.{name}.")] += choices
        for algorithm in (each for grid in grids for each in grid.algorithms if each.name == name):
            for parameter, own in algorithm.parameters.items():
                values[parameter] += own
        return {parameter: sorted(own, key=str) for parameter, own in values.items()}

    def notices(self) -> Iterator[str]:
        """Yield a note for each program, on which of its files decide whether its runs count."""
        for name, own in self.own_algorithms.items():
            if own.program_files:
                yield f"{name} is a program. {own.program_files.notice}"


def build_study(config: Config, command: Command, kind: ProblemKind) -> Study:
    """Return the study that a config asks for.

    The rows of a tuning are those of its final test, with the defaults standing in for the winner.
    """
    _check_objective(config.objective.column, kind)
    study = Study(config, command, kind)
    if tuning := config.tuning:
        for key, domain in tuning.space.items():  # A bad choice is refused now, not when tried.
            for choice in domain if isinstance(domain, list) else []:
                study.methods_of(tuning.grid(tuning.middle | {key: choice}))
        grid = replace(tuning.grid(tuning.middle), seeds=[0])
        cases = dict.fromkeys(run.case for run in study.runs_of(grid))
        study.race_cases = list(product(cases, grid.draws))
        study.set_rows(tuning.test_grids(tuning.defaults, tuning.defaults))
    else:
        study.set_rows(config.grids)
    baseline = (run for grid in config.baseline for run in study.runs_of(grid))
    study.baseline = Rows.of(Row(run, None, ()) for run in baseline)
    return study


def _check_objective(column: str, kind: ProblemKind) -> None:
    """Refuse a `compare` that names no column of numbers."""
    known = ["cost", "seconds", "iterations", *kind.columns.comparable]
    if column in known or column.startswith(MEASURE_PREFIX):
        return
    raise InputError(
        f"compare must be {', '.join(known)} or measure.NAME, not {column!r}. For a number that "
        f"your algorithm records, write compare={MEASURE_PREFIX}{column.rpartition('.')[2]}."
    )
