"""What a run is: one method on one case, with one seed. Its id hashes all that decides its result.

The store finds runs by their ids. So a change to `new_run` would make every stored run void.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from runner.config.schema import Costs
from solver.model.problem import Problem


def canonical_json(value: Any) -> str:
    """Return JSON that is the same for the same content: keys are sorted, and 10.0 is 10."""
    return json.dumps(_whole_floats_as_ints(value), sort_keys=True, separators=(",", ":"))


def _whole_floats_as_ints(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _whole_floats_as_ints(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_whole_floats_as_ints(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


@dataclass(frozen=True, eq=False)
class Case:
    """An instance under one set of rules and prices. Each run draws its skills anew."""

    source: int
    """The position of its instance among the study's problems, which workers get only once."""
    drawn_skills: int
    costs: Costs
    digest: str
    """The hash of its problem, with the skills of draw 0."""
    columns: dict[str, Any]
    """Its values for the columns of runs.parquet."""

    @property
    def name(self) -> str:
        return str(self.columns["instance"])

    @property
    def num_skills(self) -> int:
        """The number of its skills, whether they are drawn or come from its file."""
        return int(self.columns["k"])

    def problem(self, source: Problem, draw: int | None) -> Problem:
        """Return the problem that a run solves, given the instance as it was read."""
        return source.with_drawn_skills(self.drawn_skills, draw or 0).with_costs(*self.costs)


@dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with its parameters and its time limit."""

    algorithm: str
    parameters: str
    """The parameters, as canonical JSON."""
    time_limit: float | None
    code: str
    """The version of the algorithm's code, as solver/revisions.py explains it."""


class Run(NamedTuple):
    """One run of a study, before it is made."""

    id: str
    case: Case
    method: Method
    seed: int
    draw: int | None
    """Which random assignment of skills it has. It is None if no skills are drawn."""

    def columns(self) -> dict[str, Any]:
        """Return those of its columns that are known before it is made."""
        return self.case.columns | {
            "run_id": self.id,
            "algorithm": self.method.algorithm,
            "parameters": self.method.parameters,
            "time_limit": self.method.time_limit,
            "seed": self.seed,
            "draw": self.draw,
        }


def new_run(case: Case, method: Method, seed: int, fixed_draw: int | None) -> Run:
    """Return a run with its id. Unless the draw is fixed, the seed also chooses the skills."""
    draw = None
    if case.drawn_skills:
        draw = seed if fixed_draw is None else fixed_draw
    how = (method.algorithm, method.parameters, method.time_limit, method.code)
    digest = hashlib.sha256(repr((case.digest, draw, how, seed)).encode())
    return Run(digest.hexdigest()[:32], case, method, seed, draw)
