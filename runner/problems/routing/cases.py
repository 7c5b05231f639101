"""Reads a study's instances, each only once, and puts them under the config's rules and prices."""

import os
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from runner.config.schema import CaseConfig
from runner.study.runs import Case, canonical_json
from solver.common.paths import expand_home
from solver.files.benchmarks.solomon import is_stand_in
from solver.files.reading import read_problem
from solver.model.problem import Problem


class Cases:
    """The instances that a study has read so far. A `Case` refers to one by its position."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.readings: list[tuple[str, dict[str, Any]]] = []
        """For each problem, the arguments with which `read_problem` would read it again."""
        self._positions: dict[str, int] = {}
        self._path_by_name: dict[str, str] = {}

    def add(self, config: CaseConfig) -> Case:
        """Return the case that a config describes, and read its instance if that is new."""
        source = self._read(config.instance, config.reading)
        instance = self.problems[source]
        drawn_skills = 0 if instance.skill_names else config.num_skills
        problem = instance.with_drawn_skills(drawn_skills).with_costs(*config.costs)
        columns = config.costs._asdict() | {
            "instance": problem.name,
            "k": len(problem.skill_names),
            "capacity": config.reading["capacity"],
            "max_skills": problem.max_skills,
            "hire": problem.hire if problem.crew else None,
            "rounding": problem.rounding,
            "speed": problem.speed,
            "skill_pay": canonical_json(config.costs.skill_pay),
        }
        return Case(source, drawn_skills, config.costs, problem.digest, columns)

    def problem(self, case: Case, draw: int | None = None) -> Problem:
        """Return the problem of a case, with the skills of one draw."""
        return case.problem(self.problems[case.source], draw)

    def origins(self) -> dict[str, str]:
        """For instances whose files share a name, return enough of each path to tell them apart."""
        namesakes: dict[str, dict[str, Path]] = defaultdict(dict)
        for problem in filter(lambda each: each.files, self.problems):
            namesakes[problem.files[0].stem.casefold()][problem.name] = problem.files[0].resolve()
        return {
            name: path.relative_to(_common_folder(list(paths.values()))).as_posix()
            for paths in namesakes.values()
            for name, path in paths.items()
            if len(set(paths.values())) > 1
        }

    def _read(self, instance: str, options: dict[str, Any]) -> int:
        """Read an instance unless it was read with these options before. Return its position."""
        key = canonical_json([instance, options])
        if key not in self._positions:
            problem = read_problem(instance, **options)
            self._positions[key] = len(self.problems)
            self.readings.append((problem.name if is_stand_in(problem) else instance, options))
            self.problems.append(replace(problem, name=self._unique_name(problem.name, instance)))
        return self._positions[key]

    def _unique_name(self, name: str, instance: str) -> str:
        """Reserve a name for the file `instance`, and return it.

        It is `name`, or `name (2)` and so on if another file has reserved that. The same file gets
        the same name again.
        """
        path = str(expand_home(instance).resolve()).casefold()
        candidate, number = name, 1
        while self._path_by_name.setdefault(candidate, path) != path:
            number += 1
            candidate = f"{name} ({number})"
        return candidate


def _common_folder(paths: list[Path]) -> Path:
    """Return a folder above all the paths, high enough that each keeps a folder below it."""
    common = Path(os.path.commonpath(paths))
    return common.parent if any(path.parent == common for path in paths) else common
