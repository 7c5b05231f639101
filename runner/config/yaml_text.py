"""Writes a config as YAML: to be read by the user, or to be run again with `--config-name`.

For `share=true`, the user's folders are taken out in such a way that the config still runs. A path
within the working folder is given relative to that. Any other is cut to its last part, so whoever
runs the config puts that file in their working folder.
"""

import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from analysis.folder import OUTSIDE_FOLDER
from runner.config.hydra_files import default_keys, group_options
from runner.config.interpolation import interpolated_values, resolve_per_point, resolve_to_lists
from runner.config.keys import Keys, axis, differing, escaped, nest
from runner.config.schema import Config
from runner.config.settings import keys_per_setting
from solver.common.paths import exists, expand_home, is_file, is_folder

Move = Callable[[str], str]
"""It gives the relative path that replaces a path or a pattern outside the working folder."""

_PER_CALL_DEFAULTS = {"run": True, "fresh": False, "dry_run": False}
"""These keys steer one call of the command, so a saved config always has their defaults."""
_FILE_KEYS = (
    *("instances", "files.matrix", "files.crew"),
    *("best_known", "published", "tune.test", "_depends_"),
)
_SYSTEM_FOLDERS = re.compile(r"/(dev/\w+$|proc/|(usr/(local/)?)?(s?bin|lib\w*|share)/)")
_PATH_START = re.compile(
    r"(?:^-[A-Za-z]|^|file://|[\s=,:;'\"<>@(])(?=/[^\s/]|~[\w.-]*/|(?:[\w.-]+/)*\.\./)"
)
"""This matches what comes just before a path that is absolute, or has `~` or `..` in it."""
_PATH_END = re.compile(r"[\s,:;'\"<>|&)]|$")
_PLAIN_PATH = re.compile(r"/[\w.-]+/[\w.{}$*-]{2}")
"""This matches an absolute path even where it does not exist, as on a cluster's other nodes."""


def shown_yaml(config: Config) -> str:
    """Return the config for `--cfg job`. A `${…}` with several values shows as a list of them."""

    def resolved(keys: Keys) -> Keys:
        settings = {name: resolve_to_lists(own, keys) for name, own in keys["settings"].items()}
        return resolve_to_lists(keys) | {"settings": settings}

    return _as_yaml(config, resolved)


def saved_yaml(config: Config, move: Move | None = None) -> str:
    """Return the study's config.yaml. A `${…}` with several values stays, to follow its axis.

    With `move`, it is the config of an archive, which has no private paths even if not shared.
    """

    def resolved(keys: Keys) -> Keys:
        variants = [keys, *(own for _, own in keys_per_setting(keys))]
        points = [point for variant in variants for point in resolve_per_point(variant)]
        found = interpolated_values(keys, points)
        single = {key: escaped(values[0]) for key, values in found.items() if len(values) == 1}
        saved = keys | single | _PER_CALL_DEFAULTS
        return _without_private_paths(saved, move=move) if config.share or move else saved

    return _as_yaml(config, resolved)


def own_sweeps(config: Config) -> dict[str, str]:
    """Return a stand-in for each of the user's sweep files that a saved config still needs.

    A tuning takes its defaults from its sweep's file, and a baseline must have one.
    """
    sweeps: dict[str, Keys] = {grid.sweep: {} for grid in config.baseline}
    if config.tuning:
        sweeps[config.sweep] = config.tuning.defaults
    ours = group_options("sweep", None)
    return {name: yaml.safe_dump(keys) for name, keys in sweeps.items() if name not in ours}


def sweep_yaml(written: Keys, about: str, share: bool) -> str:
    """Return a sweep file with the keys that say what to run, where they are not the defaults."""
    keys = {
        key: value
        for key, value in differing(written | {"about": about}, default_keys()).items()
        if key not in ("results", "name", "share", "settings", *_PER_CALL_DEFAULTS)
        and not key.startswith(("cluster.", "tune."))
    }
    tree = nest(_without_private_paths(keys) if share else keys)
    return "# @package _global_\n" + yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def _as_yaml(config: Config, resolved: Callable[[Keys], Keys]) -> str:
    """Write the resolved keys, and for each included sweep the keys in which it differs."""
    keys = resolved(config.written.keys)
    tree = {"sweep": config.sweep} | _nest_with_settings(keys)
    if keys["include"]:
        tree["include"] = {
            name: _nest_with_settings(differing(resolved(own) | {"include": keys["include"]}, keys))
            for name, own in config.written.sweeps.items()
        }
    return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def _nest_with_settings(keys: Keys) -> dict[str, Any]:
    settings = {name: nest(own) for name, own in keys.get("settings", {}).items()}
    return nest(keys | {"settings": settings} if "settings" in keys else keys)


def _without_private_paths(keys: Keys, outer: Keys | None = None, move: Move | None = None) -> Keys:
    """Return the keys as they may be published, and without those that may name hosts or accounts.

    For the keys of a setting, `outer` holds those of the whole study.
    """
    shared, needed = {}, dict[str, list[str]]()
    for key, value in keys.items():
        if key == "results" or key.startswith("cluster."):
            continue
        if key in _FILE_KEYS or key.endswith("._depends_"):
            shared[key] = _each_text(value, _shared_path, move)
        elif key.startswith("algorithms."):
            shared[key] = _each_text(value, _shared_text, needed.setdefault(key, []), move)
        else:
            shared[key] = value
    for key, paths in needed.items():
        shared |= _depending_on(paths, key.rpartition(".")[0], (outer or {}) | shared)
    if settings := shared.get("settings"):
        shared["settings"] = {
            name: _without_private_paths(own, shared, move) for name, own in settings.items()
        }
    return shared


def _depending_on(paths: list[str], algorithm: str, keys: Keys) -> Keys:
    """Return a program's `_depends_` with these paths added, or no key if none is lacking.

    A program runs in a folder of its own, where a relative path finds only what is sent there.
    """
    command, key = keys.get(f"{algorithm}._command_"), f"{algorithm}._depends_"
    listed = list(axis(keys.get(key) or []))
    lacking = [path for path in dict.fromkeys(paths) if path not in listed]
    lacking = [path for path in lacking if command and not (is_file(path) and path in command)]
    return {key: [*listed, *lacking]} if lacking else {}


def _each_text(value: Any, change: Callable[..., str], *more: Any) -> Any:
    """Apply a function to a text, or to each text in a list. Other values stay as they are."""
    if isinstance(value, list):
        return [_each_text(item, change, *more) for item in value]
    return change(value, *more) if isinstance(value, str) else value


def _shared_path(text: str, move: Move | None) -> str:
    """Return a path or a pattern in a form that names no folder outside the working folder."""
    if not re.match(r"[/~]|\.\.(/|$)|.*/\.\.(/|$)", text) or _SYSTEM_FOLDERS.match(text):
        return text
    if relative := within_working_folder(text):
        return relative
    if move:
        return move(text)
    path = Path(os.path.abspath(expand_home(text)))  # noqa: PTH100, as links keep their names
    if path == Path.home():
        return "~"
    # Without the ./, a program would be looked for on PATH, and a pattern among Solomon's names.
    is_program = is_file(path) and os.access(path, os.X_OK) and not shutil.which(path.name)
    return f"./{path.name}" if is_program or re.search(r"[*?[]", path.name) else path.name


def within_working_folder(text: str) -> str | None:
    """Return a path relative to the working folder, if it lies within that."""
    path = Path(os.path.abspath(expand_home(text)))  # noqa: PTH100, as links keep their names
    for folder in (*reversed(path.parents), path):
        if Path(os.path.realpath(folder)) == Path.cwd():
            relative = path.relative_to(folder).as_posix()
            return relative if "/" in relative or relative == "." else f"./{relative}"
    return None


def _shared_text(text: str, made_relative: list[str], move: Move | None) -> str:
    """Rewrite the paths within an argument, such as `--in=/home/a/b` or a line for a shell.

    Those that lie within the working folder, and exist, are added to `made_relative`, and so is
    the folder into which any other is moved.
    """
    shared, done = "", 0
    for start in (found.end() for found in _PATH_START.finditer(text)):
        if start >= done and _is_a_path(path := _path_at(text, start)):
            new = _shared_path(path, move)
            shared, done = shared + text[done:start] + new, start + len(path)
            if new not in (path, ".") and within_working_folder(path) and exists(new):
                made_relative.append(new)
            elif new.startswith(f"{OUTSIDE_FOLDER}/"):
                made_relative.append("/".join(new.split("/")[:2]))
    return shared + text[done:]


def _path_at(text: str, start: int) -> str:
    """Return the path that starts here. It goes on past a space only if the disk bears that out."""
    shortest, *longer = (text[start : end.start()] for end in _PATH_END.finditer(text, start))
    for path in reversed(longer):
        folder = path.rpartition("/")[0]
        if exists(expand_home(path)):
            return path
        if len(folder) > len(shortest) and is_folder(expand_home(folder)):
            return folder + _PATH_END.split(path.removeprefix(folder))[0]
    return shortest


def _is_a_path(text: str) -> bool:
    """Tell a path from text that only starts like one, such as `/^Route/p` in a script for sed."""
    first = "/".join(text.split("/")[: 2 if text.startswith("/") else 1])
    return exists(expand_home(first)) or _PLAIN_PATH.match(text) is not None
