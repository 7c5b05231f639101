"""Writes a config as YAML: to be read by the user, or to be run again with `--config-name`."""

from collections.abc import Callable
from typing import Any

import yaml

from runner.config.hydra_files import default_keys
from runner.config.interpolation import interpolated_values, resolve_per_point, resolve_to_lists
from runner.config.keys import Keys, differing, nest
from runner.config.schema import Config
from runner.config.settings import keys_per_setting
from runner.config.shared_paths import without_private_paths

_PER_CALL_DEFAULTS = {"run": True, "fresh": False, "dry_run": False}
"""These keys steer one call of the command, so a saved config always has their defaults."""


def shown_yaml(config: Config) -> str:
    """Return the config for `--cfg job`. A `${…}` with several values shows as a list of them."""

    def resolved(keys: Keys) -> Keys:
        settings = {name: resolve_to_lists(own, keys) for name, own in keys["settings"].items()}
        return resolve_to_lists(keys) | {"settings": settings}

    return _as_yaml(config, resolved)


def saved_yaml(config: Config) -> str:
    """Return the study's config.yaml. A `${…}` with several values stays, to follow its axis."""

    def resolved(keys: Keys) -> Keys:
        variants = [keys, *(own for _, own in keys_per_setting(keys))]
        points = [point for variant in variants for point in resolve_per_point(variant)]
        found = interpolated_values(keys, points)
        single = {key: _escaped(values[0]) for key, values in found.items() if len(values) == 1}
        saved = keys | single | _PER_CALL_DEFAULTS
        return without_private_paths(saved) if config.share else saved

    return _as_yaml(config, resolved)


def sweep_yaml(written: Keys, about: str, share: bool) -> str:
    """Return a sweep file with the keys that say what to run, where they are not the defaults."""
    keys = {
        key: value
        for key, value in differing(written | {"about": about}, default_keys()).items()
        if key not in ("results", "name", "share", "settings", *_PER_CALL_DEFAULTS)
        and not key.startswith(("cluster.", "tune."))
    }
    tree = nest(without_private_paths(keys) if share else keys)
    return "# @package _global_\n" + yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def _escaped(value: Any) -> Any:
    """Escape each `${` in a resolved value, so that it is not resolved a second time."""
    if isinstance(value, list):
        return [_escaped(item) for item in value]
    return value.replace("${", "\\${") if isinstance(value, str) else value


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
