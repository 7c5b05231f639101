"""A config as YAML: to read, or to run again with --config-name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from runner.config.compose import Config, variants
from runner.config.hydra_files import default_keys
from runner.config.interpolation import resolved_points, summarised
from runner.config.keys import Keys, differing, nested

_FOR_ONE_CALL = {"run": True, "fresh": False, "dry_run": False}
_PATHS = (
    "instances",
    "files.matrix",
    "files.crew",
    "best_known",
    "tune.test",
    "_command_",
    "_depends_",
)


def shown_yaml(config: Config) -> str:
    """An interpolation with several values shows as a list of them."""

    def listed(given: Keys, under: Keys) -> Keys:
        return summarised(given, list(resolved_points(under | given)), lambda _, values: values)

    def shown(written: Keys) -> Keys:
        settings = {name: listed(own, written) for name, own in written["settings"].items()}
        return listed(written, {}) | {"settings": settings}

    return _yaml(config, shown)


def saved_yaml(config: Config) -> str:
    """An interpolation with several values stays as it is, and so still follows its axis."""

    def saved(written: Keys) -> Keys:
        grids = [written, *(keys for _, keys in variants(written))]
        points = [point for keys in grids for point in resolved_points(keys)]
        escaped = [{key: _escaped(value) for key, value in point.items()} for point in points]
        keys = summarised(written, escaped, lambda given, _: given) | _FOR_ONE_CALL
        return _without_paths(keys) if config.keys["share"] else keys

    return _yaml(config, saved)


def sweep_yaml(written: Keys, share: bool) -> str:
    """A sweep file with the keys that say what to run, where they are not the defaults."""
    keys = {
        key: value
        for key, value in differing(written, default_keys()).items()
        if key not in ("results", "name", "share", "settings", *_FOR_ONE_CALL)
        and not key.startswith(("cluster.", "tune."))
    }
    tree = nested(_without_paths(keys) if share else keys)
    return "# @package _global_\n" + yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def _escaped(value: Any) -> Any:
    if isinstance(value, list):
        return [_escaped(item) for item in value]
    return value.replace("${", "\\${") if isinstance(value, str) else value


def _yaml(config: Config, finished: Callable[[Keys], Keys]) -> str:
    keys = finished(config.written)
    tree = {"sweep": config.sweep} | _tree(keys)
    if keys["include"]:
        parts = {
            name: finished(own) | {"include": keys["include"]}
            for name, own in config.sweeps.items()
        }
        tree["include"] = {name: _tree(differing(own, keys)) for name, own in parts.items()}
    return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def _tree(keys: Keys) -> dict[str, Any]:
    settings = {name: nested(own) for name, own in keys.get("settings", {}).items()}
    return nested(keys | {"settings": settings} if "settings" in keys else keys)


def _without_paths(keys: Keys) -> Keys:
    kept = {
        key: _name_only(value) if key.endswith(_PATHS) else value
        for key, value in keys.items()
        if key != "results" and not key.startswith("cluster.")  # these may name hosts or accounts
    }
    if "settings" in kept:
        kept["settings"] = {name: _without_paths(own) for name, own in kept["settings"].items()}
    return kept


def _name_only(value: Any) -> Any:
    if isinstance(value, list):
        return [_name_only(item) for item in value]
    return Path(value).name if isinstance(value, str) and "/" in value else value
