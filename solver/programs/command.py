"""The command that starts a user's program: a list of arguments, which no shell ever sees.

An argument may hold *placeholders*, which are filled in for each run. `{instance}` and `{problem}`
become the paths of input files, `{seed}` the seed, `{seconds}` the time limit, and any other
`{NAME}` that parameter. `{{NAME}}` gives the braces themselves.
"""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from solver.errors import InputError, Option, unknown_name

_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}|\{([A-Za-z_]\w*)\}")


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


def run_arguments(
    command: Sequence[str], values: Mapping[str, Any], seed: int, seconds: float | None
) -> list[str]:
    """Return the arguments of one run. `values` holds its parameters and its input files."""
    # A whole number of seconds is passed as 5, not 5.0, which a program may not parse.
    limit = int(seconds) if seconds and seconds % 1 == 0 else seconds
    return filled_in(command, {**values, "seed": seed, "seconds": limit})


def check_placeholders(
    key: str,
    command: Sequence[str],
    inputs: Collection[str],
    parameters: Mapping[str, Any],
    seconds: Any,
    time_limit_option: str | Option = "time_limit",
) -> None:
    """Raise an `InputError` unless every placeholder of a command can be filled in.

    Args:
        key: The command's name in the config, for messages.
        command: The arguments, with their placeholders.
        inputs: The placeholders that stand for input files, such as `instance`.
        parameters: The program's parameters, each of which is a placeholder too.
        seconds: The time limit, or None.
        time_limit_option: The option by which the user sets a time limit, for messages.
    """
    used, built_in = placeholders(command), (*inputs, "seed", "seconds")
    if unknown := sorted(used - {*built_in, *parameters}):
        error = unknown_name("placeholder", unknown[0], (*built_in, *parameters))
        raise InputError(f"{key}: {error} For the braces themselves, write {{{{{unknown[0]}}}}}.")
    if taken := sorted(parameters.keys() & built_in):
        raise InputError(
            f"{key}: a parameter cannot be called {taken[0]}, which the runner fills in."
        )
    if "seconds" in used and seconds is None:
        cause = f"{key} has {{seconds}}, but there is no time limit."
        raise InputError(cause, " Set ", time_limit_option, ".")
