"""Words the solver's command that makes one run again, for use with a debugger."""

import json
import shlex
from collections.abc import Iterator
from typing import Any

from runner.study.building import Study
from runner.study.runs import Run
from solver.algorithms import ALGORITHMS

PROGRAM_TARGET = "solver.programs.running.run"
_DEFAULTS = {"rounding": "none", "base_pay": 0, "travel_price": 1, "skills": 0}


def solver_command(study: Study, run: Run, source: str, options: dict[str, Any]) -> str:
    """Return the command for a run whose instance `read_problem(source, **options)` reads."""
    drawn_skills, costs = run.case.rules
    values = options | costs._asdict() | {"skills": drawn_skills, "draw": run.draw}
    values |= {"seconds": run.method.time_limit, "seed": run.seed}
    target, parameters = run.method.algorithm, json.loads(run.method.parameters)
    if target in ALGORITHMS:
        usual = ALGORITHMS[target].parameters({}, bool(run.case.group)).identity()
        parameters = {key: value for key, value in parameters.items() if usual.get(key) != value}
    elif command := study.own_algorithms[target].definition.command:
        target, parameters = PROGRAM_TARGET, parameters | {"_command_": command}
    else:
        target = study.own_algorithms[target].definition.target
    arguments = [source, "--algorithm", target, *_flags(values)]
    for name, value in parameters.items():
        arguments += ["--set", f"{name}={json.dumps(value, separators=(',', ':'))}"]
    return f"{study.command.solver_program} {shlex.join(arguments)}"


def _flags(values: dict[str, Any]) -> Iterator[str]:
    """Yield the solver's flags for the options of a run, leaving out those at their defaults."""
    for name, value in values.items():
        flag = "--" + name.replace("_", "-").replace("columns", "column")
        if isinstance(value, dict):
            yield from (part for key, item in value.items() for part in (flag, f"{key}={item}"))
        elif value is True:
            yield flag
        elif value is not None and value is not False and value != _DEFAULTS.get(name):
            yield from (flag, str(value))
