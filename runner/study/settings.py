"""Named settings: a few keys each, which need not form a product."""

from collections.abc import Iterator
from typing import Any

from runner.study.keys import Keys, flat, section
from solver.errors import InputError

_KEYS = ("algorithm", "time_limit", "skills.k", "capacity", "max_skills", "hire", "rounding")
_SECTIONS = ("hsats", "lns", "exact", "algorithms", "costs", "files")


def named_settings(keys: Keys) -> dict[str, Keys]:
    """Those under `settings`, with what `settings.NAME.KEY` adds to them."""
    given = {} if keys["settings"] is None else keys["settings"]
    if not isinstance(given, dict):
        raise InputError("settings must map names to keys, as in {cold: {hsats.t0: 0.1}}.")
    settings = {str(name): _keys_of(name, own) for name, own in given.items()}
    for path, value in section(keys, "settings").items():
        name, _, key = path.partition(".")
        settings[name] = settings.get(name, {}) | _keys_of(name, {key: value} if key else value)
    return settings


def check_setting_key(name: str, key: str) -> None:
    if key not in _KEYS and key.partition(".")[0] not in _SECTIONS:
        raise InputError(
            f"settings.{name} cannot set {key}: all settings share it. Set it beside `settings`."
        )


def variants(keys: Keys) -> Iterator[tuple[str | None, Keys]]:
    """Each setting's name, and all keys under it. Its own keys win over the shared ones."""
    for name, own in keys["settings"].items() or [(None, {})]:
        yield name, keys | own


def _keys_of(name: Any, tree: Any) -> Keys:
    if not str(name).strip():
        raise InputError("a setting needs a name, as in settings.cold.hsats.t0=0.1.")
    if tree is not None and not isinstance(tree, dict):
        raise InputError(f"settings.{name} must hold keys, as in {{hsats.t0: 0.1}}, not {tree!r}.")
    return flat(tree or {})
