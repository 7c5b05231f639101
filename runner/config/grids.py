"""Converts a sweep's dotted keys into typed grids of runs, and refuses values that are not allowed.

A sweep is one grid, unless it has named settings or a `${…}` that refers to an axis. Then there
is a grid for each setting, and for each value of that axis.
"""

import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from runner.config.instance_patterns import expand_instances
from runner.config.interpolation import resolve_per_point
from runner.config.keys import (
    DEFINING_KEYS,
    Keys,
    LazyRange,
    axis,
    axis_length,
    combinations,
    own_algorithm_names,
    section,
    split_key,
)
from runner.config.own_problem import check_own_problem_keys
from runner.config.schema import AlgorithmConfig, CaseConfig, Costs, Definition, Grid, check_bool
from runner.config.settings import keys_per_setting
from solver.algorithms import ALGORITHMS, SEED
from solver.errors import InputError, unknown_name
from solver.files.options import as_typed
from solver.model.parameters import Range
from solver.model.problem import MONEY, SKILLS_HELD, SPEED
from solver.model.progress import SECONDS
from solver.model.technicians import DRAW, SKILL_COUNT
from solver.own_function import is_target
from solver.programs.command import as_arguments

MAX_RUNS = 10_000_000
_CASE_AXES = ("instances", "skills.k", "capacity", "max_skills", "hire", "rounding", "files.speed")


class GridKeys(NamedTuple):
    """The keys of one grid, with every `${…}` resolved and every pattern of instances expanded."""

    sweep: str
    setting: str | None
    keys: Keys


def split_into_grids(sweep: str, written: Keys) -> list[GridKeys]:
    """Return the keys of each grid that a sweep's keys stand for."""
    return [
        GridKeys(sweep, setting, point | {"instances": expand_instances(point)})
        for setting, keys in keys_per_setting(written)
        for point in resolve_per_point(keys)
    ]


def checked_grids(grids: list[GridKeys]) -> list[Grid]:
    """Convert the grids of a whole study. One that is too large is refused before it is built."""
    total = sum(_count_runs(grid.keys) for grid in grids)
    if total > MAX_RUNS:
        raise InputError(
            f"the grid has {total:,} runs, above the limit of {MAX_RUNS:,}. Narrow it."
        )
    for grid in grids:
        if grid.keys["problem.read"]:
            check_own_problem_keys(grid.keys)
        _check_built_in_parameters(grid.keys)
    return [typed_grid(grid) for grid in grids]


def typed_grid(grid: GridKeys) -> Grid:
    """Convert the keys of one grid, whose size is known to be within the limit."""
    keys, seeds = grid.keys, grid.keys["seeds"]
    is_listed = isinstance(seeds, list | LazyRange)
    return Grid(
        sweep=grid.sweep,
        about=str(keys["about"]),
        setting=grid.setting,
        cases=[_case(keys | values) for values in combinations(_case_axes(keys))],
        algorithms=[_algorithm(name, own) for name, own in _chosen_algorithms(keys).items()],
        time_limits=[
            None if seconds is None else SECONDS.check("time_limit", seconds)
            for seconds in axis(keys["time_limit"])
        ],
        draws=[
            None if draw is None else int(DRAW.check("skills.draw", draw))
            for draw in axis(keys["skills.draw"])
        ],
        seeds=[int(SEED.check("seeds", s)) for s in seeds] if is_listed else range(int(seeds)),
    )


def algorithm_section(keys: Keys, name: str) -> Keys:
    """Return the keys of one algorithm, built in or not, without their prefix."""
    if name in ALGORITHMS:
        return section(keys, ALGORITHMS[name].package)
    return _own_sections(keys).get(name, {})


def _count_runs(keys: Keys) -> int:
    """Return the number of runs in a grid, from the lengths of its axes alone."""
    seeds = keys["seeds"]
    if not isinstance(seeds, list | LazyRange):
        seeds = LazyRange(0, 1, int(Range(1, whole=True).check("seeds", seeds)))
    shared_axes = [seeds, keys["skills.draw"], keys["time_limit"], *_case_axes(keys).values()]
    return sum(
        math.prod(map(axis_length, [*shared_axes, *_parameters(own).values()]))
        for own in _chosen_algorithms(keys).values()
    )


def _check_built_in_parameters(keys: Keys) -> None:
    """Refuse a value that is out of range, even if its algorithm is not in this study."""
    for algorithm in ALGORITHMS.values():
        for name, values in section(keys, algorithm.package).items():
            for value in [values.start] if isinstance(values, LazyRange) else axis(values):
                algorithm.parameters({name: value}, has_skills=False)


def _case_axes(keys: Keys) -> Keys:
    """Return the keys that may be axes and that change the problem, rather than the algorithm."""
    return {key: v for key, v in keys.items() if key in _CASE_AXES or key.startswith("costs.")}


def _case(keys: Keys) -> CaseConfig:
    """Convert keys in which each axis of the problem has been replaced by one of its values."""
    instance, files, max_skills = str(keys["instances"]), section(keys, "files"), keys["max_skills"]
    if max_skills is not None:
        max_skills = SKILLS_HELD.check("max_skills", max_skills)
    if files["speed"] is not None:
        SPEED.check("files.speed", files["speed"])
    reading = {
        **{name: files[name] for name in ("sheet", "decimal", "speed", "matrix")},
        **{name: as_typed(files[name]) for name in ("matrix_unit", "depot", "day", "date")},
        "capacity": check_bool("capacity", keys["capacity"]),
        "rounding": str(keys["rounding"] or "none"),
        "max_skills": max_skills,
        "hire": check_bool("hire", keys["hire"]),
        "crew": files["crew"] and str(files["crew"]).replace("{stem}", Path(instance).stem),
        "columns": {name: str(text or "") for name, text in section(files, "columns").items()},
    }
    amounts = {key: MONEY.check(f"costs.{key}", v) for key, v in section(keys, "costs").items()}
    costs = Costs(amounts["base_pay"], section(keys, "costs.skill_pay"), amounts["travel_price"])
    return CaseConfig(
        instance, reading, int(SKILL_COUNT.check("skills.k", keys["skills.k"])), costs
    )


def _own_sections(keys: Keys) -> dict[str, Keys]:
    """Group the keys under `algorithms` by the name of their algorithm."""
    sections: dict[str, Keys] = defaultdict(dict)
    own_names = own_algorithm_names(keys)
    for key, value in keys.items():
        if key.startswith("algorithms."):
            _, name, *parameter = split_key(key, own_names)
            sections[name]["".join(parameter)] = value
    return sections


def _chosen_algorithms(keys: Keys) -> dict[str, Keys]:
    """Return the section of each algorithm that the key `algorithm` lists, by its name."""
    own_sections = _own_sections(keys)
    for name, own in own_sections.items():
        if name in ALGORITHMS:
            raise InputError(f"algorithms.{name}: that name is built in. Choose another.")
        if ("_target_" in own) == ("_command_" in own):
            raise InputError(
                f"algorithms.{name} needs algorithms.{name}._target_=module.function, or else "
                "a _command_, but not both."
            )
    if isinstance(keys["algorithm"], LazyRange):
        raise InputError("algorithm takes names, not a range.")
    names, known = [str(name) for name in axis(keys["algorithm"])], [*ALGORITHMS, *own_sections]
    for name in names:
        if name not in known:
            remedy = f"For your own, add algorithms.{name}._target_=module.function."
            raise InputError(f"{unknown_name('algorithm', name, known)} {remedy}")
    return {name: algorithm_section(keys, name) for name in names}


def _parameters(algorithm_keys: Keys) -> Keys:
    return {key: value for key, value in algorithm_keys.items() if key not in DEFINING_KEYS}


def _algorithm(name: str, keys: Keys) -> AlgorithmConfig:
    """Convert the section of one algorithm."""
    parameters = {key: axis(value) for key, value in _parameters(keys).items()}
    if name in ALGORITHMS:
        return AlgorithmConfig(name, parameters, None)
    prefix, target = f"algorithms.{name}", keys.get("_target_", "")
    command = as_arguments(f"{prefix}._command_", keys["_command_"]) if "_command_" in keys else ()
    if not command and not is_target(target):
        raise InputError(f"{prefix}._target_ must be one module.function, not {target!r}.")
    depends = tuple(map(str, axis(keys.get("_depends_") or [])))
    warms_up = check_bool(f"{prefix}._warm_up_", keys.get("_warm_up_", False))
    return AlgorithmConfig(name, parameters, Definition(target, command, depends, warms_up))
