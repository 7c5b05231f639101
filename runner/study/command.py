"""How a study was asked for, so that messages can say how to resume it or to replay one run."""

import json
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from runner.study.runs import Run
from runner.user_code.functions import Function

MODULE, INSTALLED, PYTHON = "python -m runner", "hsats run", "hsats.run_study"


class Command(NamedTuple):
    """A command line, or a call from Python. `str` gives it as the user would type it."""

    program: str
    """It is `MODULE`, `INSTALLED` or `PYTHON`."""
    arguments: tuple[str, ...]
    functions: Mapping[str, Function] = {}
    """The functions that a call was handed, by the names of their algorithms."""

    @property
    def solver_program(self) -> str:
        """The solver's command, in the form that this user is sure to have."""
        return "python -m solver" if self.program == MODULE else "hsats solve"

    def without(self, *starts: str) -> "Command":
        """Return the command without the arguments that start with any of these texts."""
        return self._replace(arguments=tuple(a for a in self.arguments if not a.startswith(starts)))

    def narrowed_to(self, run: Run, instance: str) -> "Command":
        """Return the command that makes one run of a user's algorithm again, in this process.

        It has a store of its own, since a run that breaks a limit succeeds there.
        """
        name, parameters = run.method.algorithm, json.loads(run.method.parameters)
        keys = {"results": "replay", "cluster": "inline", "fresh": "true", "algorithm": name}
        keys |= {"instances": f'"{instance}"' if "," in instance else instance}
        keys |= {"seeds": f"[{run.seed}]"}
        keys |= {f"algorithms.{name}.{k}": _as_override(v) for k, v in parameters.items()}
        if run.method.time_limit:
            keys["time_limit"] = str(run.method.time_limit)
        others = self.without("cluster.", "limits.", "tune.", *(f"{key}=" for key in keys))
        arguments = (*others.arguments, *(f"{key}={value}" for key, value in keys.items()))
        return self._replace(arguments=arguments)

    def __str__(self) -> str:
        if self.program != PYTHON:
            return f"{self.program} {shlex.join(self.arguments)}"
        handed = ", ".join(
            f"{name!r}: {function.target.removeprefix('__main__.')}"
            for name, function in self.functions.items()
        )
        parts = [*map(repr, self.arguments), *([f"algorithms={{{handed}}}"] if handed else [])]
        return f"{self.program}({', '.join(parts)})"


def _as_override(value: Any) -> str:
    """Write a value in Hydra's grammar, which differs from JSON in that its keys have no quotes."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_as_override(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_as_override, value))}]"
    return json.dumps(value, ensure_ascii=False)
