"""Puts the defaults, a sweep file or a whole config, and the command line together."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from runner.config.hydra_files import compose_file, compose_groups, find_config_file, group_options
from runner.config.instance_patterns import expanded
from runner.config.interpolation import resolved_points, summarised
from runner.config.keys import Keys, axis, differing, flat, section
from runner.config.overrides import parse_override
from runner.config.schema import check_names, check_switches, checked_cluster_keys
from runner.config.tuning import check_interval_keys, interval_keys
from solver.common.paths import expand_home
from solver.errors import InputError

_SHARED = ("results", "name", "margin", "best_known", "limits.", "cluster.")


class Grid(NamedTuple):
    """A product of axes, with no interpolation left."""

    sweep: str
    setting: str | None
    keys: Keys


@dataclass(frozen=True)
class Config:
    sweep: str
    keys: Keys
    """An interpolation with several values shows here as a list of them."""
    written: Keys
    """The same keys, with their interpolations as they were given."""
    sweeps: dict[str, Keys]
    """The sweeps whose runs make up the study, as written: those that it includes, or itself."""
    grids: list[Grid]
    baseline: list[Keys]
    underneath: Keys
    """The keys before the command line changed them."""

    @property
    def results(self) -> Path:
        return expand_home(self.keys["results"]).absolute()

    @property
    def folder(self) -> Path:
        return self.results / (self.keys["name"] or self.sweep)

    @property
    def abouts(self) -> dict[str, str]:
        return {grid.sweep: str(grid.keys["about"]) for grid in self.grids}


def compose_config(
    arguments: list[str], own_folder: Path | None = None, config_name: str | None = None
) -> Config:
    overrides = flat(dict(map(parse_override, arguments)))
    groups: Keys = {name: overrides.pop(name) for name in ("sweep", "cluster") if name in overrides}
    saved = _Saved.read(config_name, own_folder, groups) if config_name else _Saved(None, {}, {})
    name = groups.setdefault("sweep", "custom")

    def keys_of(sweep: Any, own: Keys | None = None) -> Keys:
        composed = compose_groups(groups | {"sweep": sweep}, own_folder)
        return _overridden(composed | saved.changes | (own or {}), overrides)

    def leaves(sweep: str, keys: Keys, above: tuple[str, ...]) -> dict[str, Keys]:
        if sweep in above:
            raise InputError(f"the sweep {sweep!r} includes itself.")
        parts = [leaves(part, keys_of(part), (*above, sweep)) for part in axis(keys["include"])]
        return {leaf: own for part in parts for leaf, own in part.items()} or {sweep: keys}

    written = keys_of(name)
    for given in (overrides, saved.changes):
        given.pop("include", None)  # it is meant for this sweep, not for its parts
    sweeps = {part: keys_of(name, own) for part, own in saved.parts.items()}
    name = saved.name or name
    sweeps = sweeps or leaves(name, written, ())
    check_interval_keys(written)
    keys = _shown(written)
    check_switches(keys, name)
    keys |= checked_cluster_keys(keys)
    grids = [grid for sweep, own in sweeps.items() for grid in grids_of(sweep, own)]
    baseline = next((grid.keys["baseline"] for grid in grids if grid.keys["baseline"]), None)
    plain = {"skills.k": 0, "algorithm": "hsats", "settings": {}, "max_skills": None}
    baselines = grids_of(baseline, keys_of(baseline) | plain) if baseline else []
    underneath = compose_groups(groups, own_folder) if interval_keys(written) else {}
    return Config(name, keys, written, sweeps, grids, [g.keys for g in baselines], underneath)


class _Saved(NamedTuple):
    """A whole config of the user's, such as a study's config.yaml."""

    name: str | None
    changes: Keys
    """Where it differs from the sweep that it names."""
    parts: dict[str, Keys]

    @classmethod
    def read(cls, config_name: str, own_folder: Path | None, groups: dict[str, Any]) -> "_Saved":
        """It adds the sweep that the file builds on to `groups`."""
        path = find_config_file(config_name, own_folder)
        keys = compose_file(path)
        name = str(keys.pop("sweep", path.stem))
        if "sweep" in groups:
            raise InputError("--config-name and sweep= each say which study to run. Drop one.")
        groups["sweep"] = name if name in group_options("sweep", own_folder) else "custom"
        included = keys.get("include")
        parts = {}
        if isinstance(included, dict):
            parts = {part: flat(own or {}) for part, own in included.items()}
        if "cluster" in groups:
            keys = {key: value for key, value in keys.items() if not key.startswith("cluster.")}
        if parts:
            keys["include"] = list(parts)
        return cls(name, differing(keys, compose_groups(groups, own_folder)), parts)


def _overridden(keys: Keys, overrides: Keys) -> Keys:
    keys = keys | overrides
    settings = named_settings(keys)
    keys = {key: value for key, value in keys.items() if not key.startswith("settings.")}
    keys["settings"] = settings
    for own in (keys, *settings.values()):
        check_names(own)
    for name, own in settings.items():
        for key in own:
            check_setting_key(name, key)
    defined = [
        k for k in section(overrides, "algorithms") if k.endswith(("._target_", "._command_"))
    ]
    if defined and "algorithm" not in overrides:  # to define one on the command line is to run it
        added = [key.partition(".")[0] for key in defined]
        keys["algorithm"] = list(dict.fromkeys([*axis(keys["algorithm"]), *added]))
    return keys


def grids_of(sweep: str, written: Keys) -> list[Grid]:
    return [
        Grid(sweep, setting, point | {"instances": expanded(point)})
        for setting, keys in variants(written)
        for point in resolved_points(keys)
    ]


def _shown(written: Keys) -> Keys:
    keys = summarised(written, list(resolved_points(written)), lambda _, values: values)
    for key, value in keys.items():
        if key.startswith(_SHARED) and isinstance(value, list) and isinstance(written[key], str):
            raise InputError(f"{key} holds for the whole study, so it cannot refer to an axis.")
    return keys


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
