"""Composes the defaults, a sweep file and the command line into a config."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from runner.study.keys import Keys, axis, flat, section
from runner.study.overrides import Steps, parse_override
from runner.study.settings import check_setting_key, named_settings
from solver.errors import InputError, unknown_name
from solver.model.ranges import Range

CONF_FOLDER = Path(__file__).resolve().parents[2] / "conf"
STORE_FOLDER = "store"
_OPEN_SECTIONS = ("algorithms.", "costs.skill_pay.", "files.columns.")


@dataclass(frozen=True)
class Config:
    sweep: str
    keys: Keys
    sweeps: dict[str, Keys]
    """The sweeps whose runs make up the study: those that it includes, or itself."""
    baseline: Keys | None

    @property
    def results(self) -> Path:
        return Path(self.keys["results"]).expanduser().absolute()

    @property
    def folder(self) -> Path:
        return self.results / (self.keys["name"] or self.sweep)

    def as_yaml(self, hide_paths: bool = False) -> str:
        tree = {"sweep": self.sweep} | _nested(self.keys, hide_paths)
        if self.keys["include"]:
            grids = {name: _differing(keys, self.keys) for name, keys in self.sweeps.items()}
            tree["include"] = {name: _nested(keys, hide_paths) for name, keys in grids.items()}
        return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def list_sweeps(own_folder: Path | None) -> dict[str, str]:
    """Each sweep's name and description, those of the paper's tables first and in their order."""
    abouts = {
        name: str(_compose({"sweep": name}, own_folder)["about"])
        for name in _group_options("sweep", own_folder)
    }

    def table_number(name: str) -> int:
        number = re.match(r"Tables? (\d+)(?! to)\b", abouts[name])
        return int(number[1]) if number else 99

    return {name: abouts[name] for name in sorted(abouts, key=table_number)}


def compose_config(arguments: list[str], own_folder: Path | None = None) -> Config:
    overrides = dict(map(parse_override, arguments))
    groups = {group: overrides.pop(group) for group in ("sweep", "cluster") if group in overrides}
    name = groups.setdefault("sweep", "custom")

    def keys_of(sweep: Any) -> Keys:
        return _overridden(_compose(groups | {"sweep": sweep}, own_folder), flat(overrides))

    def leaves(sweep: str, keys: Keys, above: tuple[str, ...]) -> dict[str, Keys]:
        if sweep in above:
            raise InputError(f"the sweep {sweep!r} includes itself.")
        parts = [leaves(part, keys_of(part), (*above, sweep)) for part in axis(keys["include"])]
        return {leaf: own for part in parts for leaf, own in part.items()} or {sweep: keys}

    keys = keys_of(name)
    overrides.pop("include", None)  # it is meant for this sweep, not for its parts
    _check_switches(keys, name)
    sweeps = leaves(name, keys, ())
    baseline = next((own["baseline"] for own in sweeps.values() if own["baseline"]), None)
    plain = {"skills.k": 0, "algorithm": "hsats", "settings": {}}
    return Config(name, keys, sweeps, keys_of(baseline) | plain if baseline else None)


def _group_options(group: str, own_folder: Path | None) -> list[str]:
    if own_folder is not None and not own_folder.is_dir():
        raise InputError(f"--config-dir {own_folder}: no such folder.")
    ours = sorted(path.stem for path in CONF_FOLDER.glob(f"{group}/*.yaml"))
    if own_folder is None or own_folder.resolve() == CONF_FOLDER:
        return ours
    return ours + sorted(path.stem for path in own_folder.glob(f"{group}/*.yaml"))


def _compose(groups: dict[str, Any], own_folder: Path | None) -> Keys:
    for group, option in groups.items():
        options = _group_options(group, own_folder)
        if not isinstance(option, str):
            raise InputError(f"{group} takes one name, not {option!r}.")
        if options.count(option) > 1:
            raise InputError(f"{own_folder}/{group}/{option}.yaml has a built-in name. Rename it.")
        if option not in options:
            where = f" Your own go in {own_folder}/{group}/NAME.yaml." if own_folder else ""
            raise InputError(f"{unknown_name(group, option, options)}{where}")
    choices = [f"{group}={_quoted(option)}" for group, option in groups.items()]
    if own_folder is not None:
        choices.append(f"hydra.searchpath=[{_quoted(f'file://{own_folder.resolve()}')}]")
    try:
        with initialize_config_dir(str(CONF_FOLDER), version_base="1.3"):
            tree: Any = OmegaConf.to_container(compose("config", choices), resolve=True)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        reason = " ".join(str(error.__cause__ or error).split())
        raise InputError(f"cannot read the sweep {groups['sweep']!r}: {reason}") from None
    # A sweep file without `# @package _global_` lands under the key `sweep`.
    unpackaged = tree.pop("sweep", None)
    return flat(tree) | (flat(unpackaged) if isinstance(unpackaged, dict) else {})


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "\\'") + "'"


def _overridden(keys: Keys, overrides: Keys) -> Keys:
    defaults = yaml.safe_load((CONF_FOLDER / "config.yaml").read_text(encoding="utf-8"))
    known = [*flat(defaults), "sweep", "cluster.mode", "cluster.address", "cluster.cpus"]
    keys = keys | overrides
    settings = named_settings(keys)
    keys = {key: value for key, value in keys.items() if not key.startswith("settings.")}
    keys["settings"] = settings
    for own in (keys, *settings.values()):
        _check_names(own, known)
    for name, own in settings.items():
        for key in own:
            check_setting_key(name, key)
    if "algorithm" not in overrides:
        # Naming a target on the command line is meant to run it.
        added = [
            k.split(".")[0] for k in section(overrides, "algorithms") if k.endswith("._target_")
        ]
        if added:
            keys["algorithm"] = [*axis(keys["algorithm"]), *added]
    return keys


def _check_names(keys: Keys, known: list[str]) -> None:
    for key, value in keys.items():
        if key not in known and not key.startswith(_OPEN_SECTIONS):
            short = [name for name in known if name.endswith(f".{key}")]
            raise unknown_name("key", key, short or known)
        if value == [] and key != "include":
            raise InputError(f"{key} is an empty list. Give it at least one value.")


def _check_switches(keys: Keys, sweep: str) -> None:
    for key in ("run", "fresh", "dry_run", "share"):
        if not isinstance(keys[key], bool):
            raise InputError(f"{key} must be true or false, not {keys[key]!r}.")
    if keys["fresh"] and not keys["run"]:
        raise InputError("fresh=true makes every run again, and run=false makes none. Drop one.")
    if keys["old_code"] not in ("keep", "rerun"):
        raise InputError(f"old_code must be keep or rerun, not {keys['old_code']!r}.")
    Range(0, 100).check("margin", keys["margin"])
    if not isinstance(keys["best_known"], str | None):
        raise InputError(f"best_known must be one file, not {keys['best_known']!r}.")
    if not isinstance(keys["results"], str) or not keys["results"]:
        raise InputError(f"results must be a folder, not {keys['results']!r}.")
    name = sweep if keys["name"] is None else keys["name"]
    if not isinstance(name, str) or not re.fullmatch(r"[^/\\.][^/\\]{0,100}", name):
        raise InputError(
            f"name must be a plain folder name, not {name!r}. For a path, set results."
        )
    if name.lower() == STORE_FOLDER:
        raise InputError(f"name cannot be {name!r}: the runs are kept there.")
    if keys["cluster.cpus"] is not None:
        Range(1, 100_000, whole=True).check("cluster.cpus", keys["cluster.cpus"])
    if (keys["cluster.mode"] == "attach") != (keys["cluster.address"] is not None):
        raise InputError("cluster=attach and cluster.address=HOST:PORT go together: pass both.")


def _nested(keys: Keys, hide_paths: bool) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in keys.items():
        if hide_paths and key in ("results", "cluster.address"):
            continue
        if hide_paths and key in ("instances", "files.matrix", "best_known") and value:
            names = [Path(str(path)).name for path in axis(value)]
            value = names[0] if key == "best_known" else names
        if key == "settings":
            value = {name: _nested(own, hide_paths) for name, own in value.items()}
        *sections, last = key.split(".", 2)
        branch = tree
        for name in sections:
            branch = branch.setdefault(name, {})
        branch[last] = list(value) if isinstance(value, list | Steps) else value
    return tree


def _differing(keys: Keys, others: Keys) -> Keys:
    return {
        key: value for key, value in keys.items() if value != others.get(key) and key != "include"
    }
