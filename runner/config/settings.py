"""Named settings, such as `settings.cold.hsats.t0=0.1`: a few keys each, compared side by side.

They serve where the settings of a study are not a product of axes. A setting's name, or an
algorithm's, may be given a label, which is shown in its place and is no part of a run's id.
"""

from collections.abc import Collection, Iterator
from typing import Any

from runner.config.hydra_files import default_keys
from runner.config.keys import Keys, axis, flatten, own_algorithm_names, section
from solver.algorithms import ALGORITHMS
from solver.errors import InputError, unknown_name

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


def read_labels(grids: list[Keys], settings: Collection[str]) -> tuple[dict[str, str], list[str]]:
    """Return the label of each name that has one, and a warning for each name that is unknown.

    `grids` holds the keys of each of the study's grids, and `settings` the names of its settings.
    """
    given = {name: text for keys in grids for name, text in section(keys, "labels").items()}
    labels = {name: _checked_label(name, text) for name, text in given.items() if text is not None}
    chosen = {str(name): None for keys in grids for name in axis(keys["algorithm"])}
    _refuse_namesakes(chosen, labels)
    _refuse_namesakes(settings, labels)
    defined = {name: None for keys in grids for name in own_algorithm_names(keys)}
    known = [*dict.fromkeys([*chosen, *settings, *defined, *ALGORITHMS])]
    warnings = [
        f"warning: labels.{name} is not used: {unknown_name('algorithm or setting', name, known)}"
        for name in labels
        if name not in known
    ]
    return {name: text for name, text in labels.items() if name in {*chosen, *settings}}, warnings


def _checked_label(name: str, text: object) -> str:
    """Return a label as one line of text."""
    if isinstance(text, list) or not str(text).strip():
        raise InputError(f"labels.{name} must be the text to show for {name}, not {text!r}.")
    return " ".join(str(text).split())


def _refuse_namesakes(names: Collection[str], labels: dict[str, str]) -> None:
    """Refuse labels under which a reader could not tell two of these names apart."""
    shown: dict[str, str] = {}
    for name in names:
        text = labels.get(name, name)
        if shown.setdefault(text, name) != name:
            raise InputError(
                f"labels: {shown[text]} and {name} would both be shown as {text!r}. Give each a "
                "label of its own."
            )
