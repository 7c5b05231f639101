"""What a run is: a case, a method and a seed. Its id hashes all that decides its result."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from solver.model.problem import Problem


def canonical_json(value: Any) -> str:
    """One text for one content: keys in order, and 10.0 as 10."""
    return json.dumps(_canonical(value), sort_keys=True, separators=(",", ":"))


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


@dataclass(frozen=True, eq=False)
class Case:
    """An instance under one set of rules. Its skills are drawn run by run."""

    source: int
    """Which of the study's problems it starts from."""
    drawn_skills: int
    costs: dict[str, Any]
    digest: str
    columns: dict[str, Any]
    """How it shows in runs.parquet."""

    def problem(self, source: Problem, draw: int | None) -> Problem:
        return source.with_drawn_skills(self.drawn_skills, draw or 0).with_costs(**self.costs)


@dataclass(frozen=True, eq=False)
class Method:
    """An algorithm with its parameters and its stop rule."""

    algorithm: str
    parameters: str
    """As canonical JSON."""
    time_limit: float | None
    code: str
    """A hash of the algorithm's code."""


class Run(NamedTuple):
    id: str
    case: Case
    method: Method
    seed: int
    draw: int | None

    def columns(self) -> dict[str, Any]:
        """The columns that are known before it is made."""
        return self.case.columns | {
            "run_id": self.id,
            "algorithm": self.method.algorithm,
            "parameters": self.method.parameters,
            "time_limit": self.method.time_limit,
            "seed": self.seed,
            "draw": self.draw,
        }


def new_run(case: Case, method: Method, seed: int, fixed_draw: int | None) -> Run:
    draw = None
    if case.drawn_skills:
        draw = seed if fixed_draw is None else fixed_draw
    how = (method.algorithm, method.parameters, method.time_limit, method.code)
    digest = hashlib.sha256(repr((case.digest, draw, how, seed)).encode())
    return Run(digest.hexdigest()[:32], case, method, seed, draw)
