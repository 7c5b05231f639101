"""Reads a study's instances, each once, and puts them under the config's rules."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from runner.config.keys import Keys, grid, section
from runner.study.runs import Case, canonical_json
from solver.common.paths import expand_home
from solver.errors import InputError
from solver.files.benchmarks.solomon import is_stand_in
from solver.files.options import as_typed
from solver.files.reading import read_problem
from solver.model.problem import MONEY, SKILLS_HELD, SPEED, Problem
from solver.model.skills import SKILL_COUNT

_AXES = ("instances", "skills.k", "capacity", "max_skills", "hire", "rounding", "files.speed")
# The reader's messages name the solver's flags. The first pattern that fits gives the key.
_FLAGS_AS_KEYS = {
    r"--column ": "files.columns.",
    r"--hire": "hire=true",
    r"--matrix-unit": "files.matrix_unit",
    r"--decimal ([.,])": r"files.decimal=\1",
    r"--(depot|day|date) (?=[\dA-Z])": r"files.\1=",
    r"--(speed|matrix|crew|sheet|depot|day|date)\b": r"files.\1",
}


def case_axes(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key in _AXES or key.startswith("costs.")}


class Cases:
    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.readings: list[tuple[str, Keys]] = []
        """For each problem, its source and the options that it was read with."""
        self._positions: dict[str, int] = {}
        self._names: dict[str, str] = {}

    def of(self, keys: Keys) -> Iterator[Case]:
        for values in grid(case_axes(keys)):
            _check(values)
            yield self._case(keys | values)

    def problem(self, case: Case, draw: int | None = None) -> Problem:
        return case.problem(self.problems[case.source], draw)

    def origins(self) -> dict[str, str]:
        """For instances whose files have one name: as much of each path as tells them apart."""
        namesakes: dict[str, dict[str, Path]] = defaultdict(dict)
        for problem in filter(lambda each: each.files, self.problems):
            namesakes[problem.files[0].stem.casefold()][problem.name] = problem.files[0].resolve()
        return {
            name: path.relative_to(_shared_folder(list(paths.values()))).as_posix()
            for paths in namesakes.values()
            for name, path in paths.items()
            if len(set(paths.values())) > 1
        }

    def _case(self, keys: Keys) -> Case:
        source = self._read(keys)
        base = self.problems[source]
        drawn_skills = 0 if base.skill_names else int(keys["skills.k"])
        costs: Keys = {
            "base_pay": float(keys["costs.base_pay"]),
            "skill_pay": section(keys, "costs.skill_pay"),
            "travel_price": float(keys["costs.travel_price"]),
        }
        problem = base.with_drawn_skills(drawn_skills).with_costs(**costs)
        columns = costs | {
            "instance": problem.name,
            "k": len(problem.skill_names),
            "capacity": keys["capacity"],
            "max_skills": problem.max_skills,
            "hire": problem.hire if problem.crew else None,
            "rounding": problem.rounding,
            "speed": problem.speed,
            "skill_pay": canonical_json(costs["skill_pay"]),
        }
        return Case(source, drawn_skills, costs, problem.digest, columns)

    def _read(self, keys: Keys) -> int:
        source = str(keys["instances"])
        options = _reading_options(keys, source)
        key = canonical_json([source, options])
        if key not in self._positions:
            problem = _read_problem(source, options)
            self._positions[key] = len(self.problems)
            self.readings.append((problem.name if is_stand_in(problem) else source, options))
            self.problems.append(replace(problem, name=self._unique_name(problem.name, source)))
        return self._positions[key]

    def _unique_name(self, name: str, source: str) -> str:
        """Files of one name in two folders are told apart by a number."""
        identity = str(expand_home(source).resolve()).casefold()
        candidate, number = name, 1
        while self._names.setdefault(candidate, identity) != identity:
            number += 1
            candidate = f"{name} ({number})"
        return candidate


def _reading_options(keys: Keys, source: str) -> Keys:
    files = section(keys, "files")
    options = {name: files[name] for name in ("sheet", "decimal", "speed", "matrix")}
    options |= {name: as_typed(files[name]) for name in ("matrix_unit", "depot", "day", "date")}
    options |= {"capacity": keys["capacity"], "rounding": str(keys["rounding"] or "none")}
    options["max_skills"] = keys["max_skills"] and int(keys["max_skills"])
    options["hire"] = keys["hire"]
    options["crew"] = files["crew"] and str(files["crew"]).replace("{stem}", Path(source).stem)
    options["columns"] = {name: str(text or "") for name, text in section(files, "columns").items()}
    return options


def _shared_folder(paths: list[Path]) -> Path:
    """Far enough up that each path keeps a folder below it."""
    shared = Path(os.path.commonpath(paths))
    return shared.parent if any(path.parent == shared for path in paths) else shared


def _read_problem(source: str, options: Keys) -> Problem:
    try:
        return read_problem(source, **options)
    except InputError as error:
        raise InputError(_in_keys(str(error))) from None


def _in_keys(message: str) -> str:
    for flag, key in _FLAGS_AS_KEYS.items():
        message = re.sub(flag, key, message)
    return message


def _check(values: Keys) -> None:
    SKILL_COUNT.check("skills.k", values["skills.k"])
    for switch in ("capacity", "hire"):
        if not isinstance(values[switch], bool):
            raise InputError(f"{switch} must be true or false, not {values[switch]!r}.")
    if values["max_skills"] is not None:
        SKILLS_HELD.check("max_skills", values["max_skills"])
    if values["files.speed"] is not None:
        SPEED.check("files.speed", values["files.speed"])
    for key, amount in section(values, "costs").items():
        MONEY.check(f"costs.{key}", amount)
