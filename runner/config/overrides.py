"""Parses the command line's KEY=VALUE overrides into plain values, with Hydra's grammar."""

import math
import re
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, QuotedString, ValueType
from hydra.errors import HydraException

from runner.config.keys import LazyRange, escaped
from runner.config.settings import split_setting_key
from solver.errors import InputError

# Hydra's grammar refuses many paths and headers (~/x, José, jobs(1).csv), so these bypass it.
_TEXT_KEYS = re.compile(
    r"results|name|about|best_known|published|compare|cluster\.(address|time)"
    r"|files\.(matrix|crew|depot|day|date|sheet|decimal|columns\..+)"
)
_LIST_KEYS = re.compile(r"instances|cluster\.sbatch|tune\.test|algorithms\..+\._(command|depends)_")


def parse_override(argument: str) -> tuple[str, Any]:
    """Return the dotted key of an override and its value. A comma list becomes a list."""
    key, equals, text = argument.lstrip("+").partition("=")
    if not equals or not key or key.startswith("~"):
        raise InputError(f"{argument!r} is not KEY=VALUE. Try sweep=tabu_length, or --help.")
    in_setting = key.startswith("settings.")
    inner_key = split_setting_key(key.removeprefix("settings."))[1] if in_setting else key
    if key.startswith("labels."):  # A label is text throughout, even if it has `${` in it.
        return key, None if text == "null" else escaped(_unquoted(text))
    if _TEXT_KEYS.fullmatch(inner_key):
        return key, None if text == "null" else _unquoted(text)
    if re.match(r"hydra[/.]", key):
        raise InputError(_hydra_key_advice(key))
    if _LIST_KEYS.fullmatch(inner_key):
        return key, None if (key, text) == ("tune.test", "null") else _split_list(text)
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except (HydraException, ValueError, OverflowError, RecursionError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"cannot read the value in {argument!r}: {reason}. Quote it.") from None
    if override.is_interval_sweep():
        return key, text  # A sweep file has an interval as text too.
    value = _parsed_value(override, key)
    # Brackets hand a user's algorithm one list, where commas alone make a grid.
    is_one_list = inner_key.startswith("algorithms.") and override.value_type == ValueType.ELEMENT
    return key, [value] if is_one_list and isinstance(value, list) else value


def parse_interval(key: str, text: str) -> tuple[float, float, set[str]]:
    """Return the two ends of an interval, which are integers under `int(…)`, and its tags."""
    try:
        interval: Any = OverridesParser.create().parse_override(f"key={text}").value()
        return interval.start, interval.end, interval.tags
    except (HydraException, AttributeError, ValueError, OverflowError):
        raise InputError(
            f"{key}: cannot read {text}. Write interval(a,b), int(interval(a,b)) or "
            "tag(log,interval(a,b))."
        ) from None


def _hydra_key_advice(key: str) -> str:
    """Return the message for one of Hydra's own keys, which says what to use instead."""
    if "launcher" in key:
        return (
            f"{key}: Hydra's launchers do not apply, since Ray makes the runs. For several "
            "machines or SLURM, use the key cluster: see docs/cluster.md."
        )
    return (
        f"{key}: Hydra's own keys do not apply. Lists always make a grid, and results and name say "
        "where it goes: see docs/studies.md."
    )


def _split_list(text: str) -> list[str]:
    """Split a comma list that is bare, in brackets or in `choice()`.

    A comma inside quotes or `${…}` belongs to its item.
    """
    wrapped = re.fullmatch(r"\[(.*)\]|choice\((.*)\)", text, re.DOTALL)
    items = (wrapped[1] or wrapped[2] or "") if wrapped else text
    found = re.findall(r"""\s*("[^"]*"|'[^']*'|(?:\$\{[^}]*\}|[^,])+)""", items)
    return [_unquoted(item.strip()) for item in found]


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _parsed_value(override: Override, key: str) -> Any:
    """Convert what Hydra has parsed into a single value, a list or a `LazyRange`."""
    value: Any = override.value()
    if override.is_range_sweep():
        count = (value.stop - value.start) / value.step if value.step else 0
        if not 0 < count < math.inf:
            raise InputError(f"{key}: the range has no values. Write range(start,stop,step).")
        return LazyRange(value.start, value.step, math.ceil(round(count, 9)))
    if override.is_choice_sweep():
        return _plain_value(list(override.sweep_iterator()))
    if override.is_sweep_override():
        raise InputError(f"{key}: use a comma list or range(start,stop,step).")
    return _plain_value(value)


def _plain_value(value: Any) -> Any:
    """Replace Hydra's quoted strings by ordinary ones, at any depth."""
    if isinstance(value, list):
        return [_plain_value(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain_value(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
