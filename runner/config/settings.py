"""Named settings, such as `settings.cold.hsats.t0=0.1`: a few keys each, compared side by side.

They serve where the settings of a study are not a product of axes.
"""

from collections.abc import Iterator
from typing import Any

from runner.config.hydra_files import default_keys
from runner.config.keys import Keys, flatten, section
from solver.algorithms import ALGORITHMS
from solver.errors import InputError

_PROBLEM_KEYS = ("skills.k", "capacity", "max_skills", "hire", "rounding", "costs", "files")
_SETTABLE = ("algorithm", "algorithms", *ALGORITHMS, "time_limit", *_PROBLEM_KEYS)
"""The keys, and the sections of keys, in which named settings may differ."""


def split_setting_key(path: str) -> tuple[str, str]:
    """Split `NAME.KEY` into its two parts, or return an empty key if no known key follows.

    A name may hold dots, so the key starts at the first word that can start a key.
    """
    first_words = {key.partition(".")[0] for key in (*default_keys(), *_SETTABLE)}
    words = path.split(".")
    start = next((n for n in range(1, len(words)) if words[n] in first_words), len(words))
    return ".".join(words[:start]), ".".join(words[start:])


def named_settings(keys: Keys) -> dict[str, Keys]:
    """Return each setting's own keys: those under `settings`, and each `settings.NAME.KEY`."""
    given = {} if keys["settings"] is None else keys["settings"]
    if not isinstance(given, dict):
        raise InputError("settings must map names to keys, as in {cold: {hsats.t0: 0.1}}.")
    settings = {str(name): _own_keys(name, own) for name, own in given.items()}
    for path, value in section(keys, "settings").items():
        name, key = split_setting_key(path)
        if not key and not isinstance(value, dict | None):  # A misspelt key is refused later.
            name, _, key = path.partition(".")
        settings[name] = settings.get(name, {}) | _own_keys(name, {key: value} if key else value)
    return settings


def check_setting_key(name: str, key: str) -> None:
    """Refuse a key that must be the same in all settings, such as `seeds`."""
    if key not in _SETTABLE and key.partition(".")[0] not in _SETTABLE:
        raise InputError(
            f"settings.{name} cannot set {key}: all settings share it. Set it beside `settings`."
        )


def keys_per_setting(keys: Keys) -> Iterator[tuple[str | None, Keys]]:
    """Yield each setting's name with all its keys. Its own keys win over the shared ones."""
    for name, own in keys["settings"].items() or [(None, {})]:
        yield name, keys | own


def _own_keys(name: Any, tree: Any) -> Keys:
    """Check what was given for one setting, and return it as dotted keys."""
    if not str(name).strip():
        raise InputError("a setting needs a name, as in settings.cold.hsats.t0=0.1.")
    if tree is not None and not isinstance(tree, dict):
        raise InputError(f"settings.{name} must hold keys, as in {{hsats.t0: 0.1}}, not {tree!r}.")
    return flatten(tree or {})
