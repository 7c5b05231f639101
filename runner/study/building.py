"""Expands a config into its runs, and refuses a bad one before anything starts."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

from runner.config.compose import Config, Grid
from runner.config.keys import Keys, Steps, axis, axis_length, grid, section
from runner.study.cases import Cases, case_axes
from runner.study.own_algorithms import (
    DEFINING_KEYS,
    Definition,
    OwnAlgorithm,
    OwnAlgorithms,
    collect,
)
from runner.study.rows import Row, Rows
from runner.study.runs import Method, Run, canonical_json, new_run
from solver.algorithms import ALGORITHMS, SEED
from solver.common.sources import code_digest, source_files
from solver.errors import InputError, unknown_name
from solver.model.parameters import Range
from solver.model.problem import Problem
from solver.model.progress import SECONDS
from solver.model.skills import DRAW
from solver.programs.command import check_command

MAX_RUNS = 10_000_000


@dataclass
class Study:
    config: Config
    cases: Cases = field(default_factory=Cases)
    own_algorithms: OwnAlgorithms = field(default_factory=dict)
    rows: Rows = field(default_factory=lambda: Rows.of([]))
    baseline: Rows = field(default_factory=lambda: Rows.of([]))
    """Runs that are used if they are stored, and never made."""
    references: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)
    """What else the analysis is told."""


def check_size(grids: list[Grid]) -> None:
    """Refuse too large a grid from the lengths of its axes alone."""
    total = 0
    for _, _, keys in grids:
        seeds = keys["seeds"]
        if not isinstance(seeds, list | Steps):
            seeds = Steps(0, 1, int(Range(1, whole=True).check("seeds", seeds)))
        shared = [seeds, keys["skills.draw"], keys["time_limit"], *case_axes(keys).values()]
        for algorithm in _algorithm_names(keys):
            axes = [*shared, *_parameter_axes(keys, algorithm).values()]
            total += math.prod(map(axis_length, axes))
    if total > MAX_RUNS:
        raise InputError(
            f"the grid has {total:,} runs, above the limit of {MAX_RUNS:,}. Narrow it."
        )


def build_study(config: Config) -> Study:
    study = Study(config)
    add_rows(study)
    return study


def add_rows(study: Study) -> None:
    config = study.config
    study.rows = Rows.of(row for grid in config.grids for row in _rows(study, grid)).merged()
    unpriced = [
        {key: value for key, value in keys.items() if not key.startswith("costs.skill_pay")}
        for keys in config.baseline
    ]
    study.baseline = Rows.of(
        Row(run, None, ()) for keys in unpriced for run in runs_of(study, keys)
    )


def _rows(study: Study, grid: Grid) -> Iterator[Row]:
    _check_unused_parameters(grid.keys)
    sweeps = (grid.sweep,)
    return (Row(run, grid.setting, sweeps) for run in runs_of(study, grid.keys))


def seeds_of(keys: Keys) -> list[int]:
    if isinstance(keys["seeds"], list | Steps):
        return [int(SEED.check("seeds", seed)) for seed in keys["seeds"]]
    return list(range(int(keys["seeds"])))


def runs_of(study: Study, keys: Keys) -> Iterator[Run]:
    seeds = seeds_of(keys)
    draws = [
        d if d is None else int(DRAW.check("skills.draw", d)) for d in axis(keys["skills.draw"])
    ]
    methods = {
        has_skills: list(methods_of(study.own_algorithms, keys, has_skills))
        for has_skills in (False, True)
    }
    for case in study.cases.of(keys):
        problem, own_methods = study.cases.problem(case), methods[case.columns["k"] > 0]
        for name in ALGORITHMS.keys() & _algorithm_names(keys):
            ALGORITHMS[name].parameter_class().check_problem(problem)
        for method in own_methods:
            _check_program(study.own_algorithms.get(method.algorithm), problem, method)
        for method, draw, seed in product(own_methods, draws, seeds):
            yield new_run(case, method, seed, draw)


def methods_of(own_algorithms: OwnAlgorithms, keys: Keys, has_skills: bool) -> Iterator[Method]:
    """An own algorithm that is new is collected, and added to those given."""
    limits = [t if t is None else SECONDS.check("time_limit", t) for t in axis(keys["time_limit"])]
    for name in _algorithm_names(keys):
        if name not in ALGORITHMS:
            _add_own_algorithm(own_algorithms, name, section(keys, f"algorithms.{name}"))
        code = _built_in_code(name) if name in ALGORITHMS else own_algorithms[name].code
        for values in grid(_parameter_axes(keys, name)):
            if name in ALGORITHMS:
                values = ALGORITHMS[name].parameters(values, has_skills).identity()
            for limit in limits:
                yield Method(name, canonical_json(values), limit, code)


def _add_own_algorithm(own_algorithms: OwnAlgorithms, name: str, keys: Keys) -> None:
    definition = Definition.of(name, keys)
    if name not in own_algorithms:
        own_algorithms[name] = collect(name, definition)
    if own_algorithms[name].definition != definition:
        raise InputError(f"algorithms.{name} is defined in two ways in this study. Use two names.")


def _check_program(own: OwnAlgorithm | None, problem: Problem, method: Method) -> None:
    if own and own.definition.command:
        key = f"algorithms.{method.algorithm}._command_"
        parameters = json.loads(method.parameters)
        check_command(key, own.definition.command, problem, parameters, method.time_limit)


def _algorithm_names(keys: Keys) -> list[str]:
    own = list(dict.fromkeys(key.partition(".")[0] for key in section(keys, "algorithms")))
    for name in own:
        if name in ALGORITHMS:
            raise InputError(f"algorithms.{name}: that name is built in. Choose another.")
        if sum(f"algorithms.{name}.{key}" in keys for key in ("_target_", "_command_")) != 1:
            raise InputError(
                f"algorithms.{name} needs algorithms.{name}._target_=module.function, or else "
                "a _command_, but not both."
            )
    if isinstance(keys["algorithm"], Steps):
        raise InputError("algorithm takes names, not a range.")
    names = [str(name) for name in axis(keys["algorithm"])]
    for name in names:
        if name not in (*ALGORITHMS, *own):
            error = unknown_name("algorithm", name, (*ALGORITHMS, *own))
            raise InputError(
                f"{error} For your own, add algorithms.{name}._target_=module.function."
            )
    return names


def _parameter_axes(keys: Keys, algorithm: str) -> Keys:
    if algorithm in ALGORITHMS:
        return section(keys, ALGORITHMS[algorithm].package)
    return {
        k: v for k, v in section(keys, f"algorithms.{algorithm}").items() if k not in DEFINING_KEYS
    }


def _check_unused_parameters(keys: Keys) -> None:
    """A value out of range is a mistake, even if its algorithm is not in this study."""
    for algorithm in ALGORITHMS.values():
        for name, values in section(keys, algorithm.package).items():
            for value in [values.start] if isinstance(values, Steps) else axis(values):
                algorithm.parameters({name: value}, has_skills=False)


@cache
def _built_in_code(name: str) -> str:
    digests = [code_digest(path.read_bytes()) for path in source_files(ALGORITHMS[name].package)]
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:16]
