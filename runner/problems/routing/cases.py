"""Reads a study's instances, each only once, and puts them under the config's rules and prices."""

from dataclasses import replace
from typing import Any

from runner.config.schema import CaseConfig
from runner.problems.names import InstanceNames
from runner.problems.routing.evaluator import problem_of
from runner.study.runs import Case, canonical_json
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
        self.names = InstanceNames()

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
        return Case(
            source=source,
            digest=problem.digest,  # It has the skills of draw 0.
            columns=columns,
            label=f"{problem.name}, k={columns['k']}",
            has_draws=drawn_skills > 0,
            group=int(bool(problem.skill_names)),
            rules=(drawn_skills, config.costs),
        )

    def problem(self, case: Case, draw: int | None = None) -> Problem:
        """Return the problem of a case, with the skills of one draw."""
        return problem_of(case, self.problems[case.source], draw)

    def _read(self, instance: str, options: dict[str, Any]) -> int:
        """Read an instance unless it was read with these options before. Return its position."""
        key = canonical_json([instance, options])
        if key not in self._positions:
            problem = read_problem(instance, **options)
            self._positions[key] = len(self.problems)
            self.readings.append((problem.name if is_stand_in(problem) else instance, options))
            name = self.names.reserve(problem.name, instance, next(iter(problem.files), None))
            self.problems.append(replace(problem, name=name))
        return self._positions[key]
