"""What a run is: one method on one case, with one seed. Its id hashes all that decides its result.

The store finds runs by their ids. So a change to `new_run` would make every stored run void.
"""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple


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
    """An instance under one set of rules. The problem kind makes it."""

    source: int
    """The position of its instance among the kind's sources, which workers get only once."""
    digest: str
    """A hash of all that decides what its solutions cost."""
    columns: dict[str, Any]
    """Its values for the columns of runs.parquet."""
    label: str
    """How a message names it."""
    has_draws: bool = False
    """Whether a part of its data is drawn at random, anew for each run."""
    group: int = 0
    """The group of cases whose default parameters it has."""
    rules: Any = None
    """What else the kind needs to make a run's problem from the instance."""

    @property
    def name(self) -> str:
        return str(self.columns["instance"])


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
    """Which draw of its case's random data it has. It is None if nothing is drawn."""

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
    """Return a run with its id. Unless the draw is fixed, the seed is also the draw."""
    draw = None
    if case.has_draws:
        draw = seed if fixed_draw is None else fixed_draw
    how = (method.algorithm, method.parameters, method.time_limit, method.code)
    digest = hashlib.sha256(repr((case.digest, draw, how, seed)).encode())
    return Run(digest.hexdigest()[:32], case, method, seed, draw)
