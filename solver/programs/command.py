"""The command that starts a user's program: a list of arguments, which no shell ever sees.

An argument may hold *placeholders*, which are filled in for each run. `{instance}` and `{problem}`
become the paths of input files, `{seed}` the seed, `{seconds}` the time limit, and any other
`{NAME}` that parameter. `{{NAME}}` gives the braces themselves.
"""

import json
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from solver.errors import InputError, Option, unknown_name
from solver.model.problem import PAY_PER_SKILL, Problem

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}|\{([A-Za-z_]\w*)\}")
_BUILT_IN_PLACEHOLDERS = ("instance", "problem", "seed", "seconds")


def as_arguments(key: str, given: Any) -> tuple[str, ...]:
    """Return a command from the config as strings. `key` is the name to give it in an error."""
    if not isinstance(given, list) or not given:
        raise InputError(f"{key} must be a list of arguments, such as [./mine, '{{instance}}'].")
    return tuple(_as_argument(item) for item in given)


def _as_argument(item: Any) -> str:
    """Return one value as an argument: text as it is, and anything else as JSON."""
    # YAML reads an unquoted {seed} as the mapping {"seed": None}.
    if isinstance(item, dict) and list(item.values()) == [None]:
        return f"{{{next(iter(item))}}}"
    return item if isinstance(item, str) else json.dumps(item)


def placeholders(command: Sequence[str]) -> set[str]:
    """Return the names of the placeholders that a command uses."""
    return {
        found[2] for argument in command for found in _PLACEHOLDER.finditer(argument) if found[2]
    }


def filled_in(command: Sequence[str], values: Mapping[str, Any]) -> list[str]:
    """Return the command with each placeholder replaced by its value.

    This takes a single pass, so braces in a value are never read as another placeholder.
    """

    def text(found: re.Match[str]) -> str:
        return f"{{{found[1]}}}" if found[1] else _as_argument(values[found[2]])

    return [_PLACEHOLDER.sub(text, argument) for argument in command]


def check_command(
    key: str,
    command: Sequence[str],
    problem: Problem,
    parameters: Mapping[str, Any],
    seconds: Any,
    time_limit_option: str | Option = "time_limit",
) -> None:
    """Raise an `InputError` unless every placeholder can be filled in, and conveys the problem.

    Args:
        key: The command's name in the config, for messages.
        command: The arguments, with their placeholders.
        problem: The problem that the program will be given.
        parameters: The program's parameters, each of which is a placeholder too.
        seconds: The time limit, or None.
        time_limit_option: The option by which the user sets a time limit, for messages.
    """
    used = placeholders(command)
    if unknown := sorted(used - {*_BUILT_IN_PLACEHOLDERS, *parameters}):
        error = unknown_name("placeholder", unknown[0], (*_BUILT_IN_PLACEHOLDERS, *parameters))
        raise InputError(f"{key}: {error} For the braces themselves, write {{{{{unknown[0]}}}}}.")
    if taken := sorted(parameters.keys() & _BUILT_IN_PLACEHOLDERS):
        raise InputError(
            f"{key}: a parameter cannot be called {taken[0]}, which the runner fills in."
        )
    if "seconds" in used and seconds is None:
        cause = f"{key} has {{seconds}}, but there is no time limit."
        raise InputError(cause, " Set ", time_limit_option, ".")
    if "instance" in used and "problem" not in used and (rule := _rule_that_csv_lacks(problem)):
        raise InputError(
            f"{key}: {{instance}} is a plain sheet, which cannot hold {rule}. Have the program "
            "read {problem}, which has everything."
        )


def _rule_that_csv_lacks(problem: Problem) -> str | None:
    """Name a rule of the problem that the CSV file of `{instance}` cannot hold, if there is one."""
    rules = {
        "a given crew": problem.crew is not None,
        "a capacity": problem.capacity < math.inf,
        "travel times other than straight lines": problem.matrix is not None or problem.speed,
        "rounding": problem.rounding != "none",
        "max_skills": problem.most_skills < len(problem.skill_names),
        "prices": problem.base_pay or problem.travel_price != 1,
        "the pay for each skill": set(problem.skill_pay) - {PAY_PER_SKILL},
    }
    return next((rule for rule, applies in rules.items() if applies), None)
