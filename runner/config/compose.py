"""Merges the defaults, a sweep file or a saved config, and the overrides into one `Config`.

A sweep is a named config that says which runs to make, and may include other sweeps. The runner
calls Hydra's `compose` itself. `@hydra.main` would make one job of each value of a list, and could
not resume a study.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.folder import DEFAULT, TUNED
from runner.config.grids import GridKeys, checked_grids, split_into_grids, typed_grid
from runner.config.hydra_files import (
    cluster_defaults,
    compose_file,
    compose_groups,
    default_keys,
    find_config_file,
    group_options,
)
from runner.config.interpolation import resolve_to_lists
from runner.config.keys import (
    Keys,
    axis,
    differing,
    flatten,
    own_algorithm_names,
    section,
    split_key,
)
from runner.config.overrides import parse_override
from runner.config.own_problem import problem_config, with_own_algorithms, without_routing_keys
from runner.config.schema import (
    CLUSTER_MODES,
    ClusterConfig,
    Config,
    Grid,
    Limits,
    Objective,
    ProblemConfig,
    WrittenConfig,
)
from runner.config.settings import check_setting_key, named_settings, read_labels
from runner.config.tuning import read_tuning
from runner.config.unused_keys import unused_key_warnings
from solver.common.paths import expand_home
from solver.errors import InputError, unknown_name

_STUDY_WIDE = (
    "results",
    "name",
    "margin",
    "best_known",
    "published",
    "labels.",
    "compare",
    "maximise",
    "problem.",
    "limits.",
    "cluster.",
)
_PLAIN_FIELDS = (
    *("name", "run", "fresh", "dry_run", "share", "old_code"),
    *("margin", "best_known", "published"),
)
_OPEN_SECTIONS = ("algorithms.", "costs.skill_pay.", "files.columns.", "labels.")
"""The user chooses the names of the keys in these sections."""


def compose_config(
    arguments: list[str], own_folder: Path | None = None, config_name: str | None = None
) -> Config:
    """Return the checked config of a study.

    Args:
        arguments: The overrides, each as `KEY=VALUE`.
        own_folder: A folder with the user's own `sweep/` and `cluster/` files.
        config_name: A whole config to start from, such as a study's config.yaml.
    """
    layers = _Layers(arguments, own_folder, config_name)
    written = layers.written
    sweeps = layers.saved_sweeps() or layers.included_sweeps(layers.name, written, ())
    keys = resolve_to_lists(written)
    problem = problem_config(keys)
    tuning = read_tuning(layers.name, written, keys, layers.from_files)
    config = _study_wide_config(layers.name, WrittenConfig(written, sweeps), keys, problem)
    grids = [grid for sweep, own in sweeps.items() for grid in split_into_grids(sweep, own)]
    _check_shared_keys(grids, keys)
    left_out = layers.algorithms_left_out()
    settings = [DEFAULT, TUNED] if tuning else [name for g in grids for name in g.keys["settings"]]
    labels, about_labels = read_labels([grid.keys for grid in grids], settings)
    unused_tune_keys = {} if tuning else section(differing(keys, default_keys()), "tune")
    warnings = [*unused_key_warnings(grids, unused_tune_keys, left_out), *about_labels]
    config = replace(config, labels=labels, warnings=warnings)
    if tuning:
        return replace(config, tuning=tuning)
    baseline = next((grid.keys["baseline"] for grid in grids if grid.keys["baseline"]), None)
    return replace(
        config,
        grids=checked_grids(grids),
        baseline=_baseline_grids(baseline, layers.keys_of(baseline)) if baseline else [],
    )


class _Layers:
    """The sources of a config's keys. Each wins over the last: files, saved config, overrides."""

    def __init__(self, arguments: list[str], own_folder: Path | None, saved_as: str | None) -> None:
        self._own_folder = own_folder
        self._overrides = overrides = flatten(dict(map(parse_override, arguments)))
        self._groups: Keys = {k: overrides.pop(k) for k in ("sweep", "cluster") if k in overrides}
        self._saved: Keys = {}  # Where a saved config differs from the sweep that it builds on.
        self._saved_parts: dict[str, Keys] = {}  # Its further changes for each included sweep.
        saved_name = self._read_saved(saved_as) if saved_as else None
        self._sweep = self._groups.setdefault("sweep", "custom")
        self.name: str = saved_name or self._sweep
        self.written = self.keys_of(self._sweep)
        for given in (overrides, self._saved):
            given.pop("include", None)  # It is meant for this sweep, not for those it includes.

    def from_files(self) -> Keys:
        """Return the keys of the defaults and the sweep file, before anything overrides them."""
        return compose_groups(self._groups, self._own_folder)

    def algorithms_left_out(self) -> Keys:
        """Return the sweep file's keys of own algorithms that an override has chosen not to run."""
        if "algorithm" not in self._overrides:
            return {}
        unchosen = set(own_algorithm_names(self.written)) - {
            *map(str, axis(self._overrides["algorithm"]))
        }
        starts = tuple(f"algorithms.{name}." for name in unchosen)
        return {
            k: v
            for k, v in self.written.items()
            if k.startswith(starts) and k not in self._overrides
        }

    def keys_of(self, sweep: Any, changes: Keys | None = None) -> Keys:
        """Return a sweep's keys with all the layers applied, and refuse any unknown key."""
        keys = compose_groups(self._groups | {"sweep": sweep}, self._own_folder)
        keys |= self._saved | (changes or {}) | self._overrides
        settings = named_settings(keys)
        keys = {key: value for key, value in keys.items() if not key.startswith("settings.")}
        keys["settings"] = settings
        for own in (keys, *settings.values()):
            _check_key_names(own)
        for name, own in settings.items():
            for key in own:
                check_setting_key(name, key)
        if "algorithm" not in self._overrides:
            keys = with_own_algorithms(keys)
        defining = [key for key in self._overrides if key.endswith(("._target_", "._command_"))]
        paths = (split_key(key, own_algorithm_names(keys)) for key in defining)
        defined = [name for first, name, *_ in paths if first == "algorithms"]
        if defined and "algorithm" not in self._overrides:  # To define one there is to run it.
            keys["algorithm"] = list(dict.fromkeys([*axis(keys["algorithm"]), *defined]))
        return keys

    def included_sweeps(self, sweep: str, keys: Keys, parents: tuple[str, ...]) -> dict[str, Keys]:
        """Return the keys of each sweep that this one includes, at any depth, or else its own."""
        if sweep in parents:
            raise InputError(f"the sweep {sweep!r} includes itself.")
        found: dict[str, Keys] = {}
        for part in axis(keys["include"]):
            found |= self.included_sweeps(part, self.keys_of(part), (*parents, sweep))
        return found or {sweep: keys}

    def saved_sweeps(self) -> dict[str, Keys]:
        """Return the keys of each included sweep, if a saved config has a copy of them.

        It holds each as changes to the main sweep's keys, so the sweep's own file is not read.
        """
        return {part: self.keys_of(self._sweep, own) for part, own in self._saved_parts.items()}

    def _read_saved(self, config_name: str) -> str:
        """Read a whole config, choose the sweep to build on, and return the name that it gives."""
        path = find_config_file(config_name, self._own_folder)
        keys = compose_file(path)
        name = str(keys.pop("sweep", path.stem))
        if "sweep" in self._groups:
            raise InputError("--config-name and sweep= each say which study to run. Drop one.")
        is_known = name in group_options("sweep", self._own_folder)
        self._groups["sweep"] = name if is_known else "custom"
        if isinstance(keys.get("include"), dict) and keys["include"]:
            self._saved_parts = {part: flatten(own or {}) for part, own in keys["include"].items()}
            keys["include"] = list(self._saved_parts)
        if "cluster" in self._groups:
            keys = {key: value for key, value in keys.items() if not key.startswith("cluster.")}
        self._saved = differing(keys, self.from_files())
        return name


def _check_key_names(keys: Keys) -> None:
    """Refuse an unknown key, with the likeliest known one, and refuse an axis with no values."""
    known = [*default_keys(), "sweep", *cluster_defaults("slurm")]
    for key, value in keys.items():
        if key not in known and not key.startswith(_OPEN_SECTIONS):
            guesses = [name for name in known if name.endswith(f".{key}") or name == f"{key}s"]
            if any(key.startswith(f"{name}.") for name in own_algorithm_names(keys)):
                guesses = [f"algorithms.{key}"]
            if key.partition(".")[0] in ("label", "labels"):
                guesses = [f"labels.{key.partition('.')[2] or 'NAME'}"]
            raise unknown_name("key", key, guesses or known)
        if value == [] and not key.endswith(("include", "._depends_", "cluster.sbatch")):
            raise InputError(f"{key} is an empty list. Give it at least one value.")


def _check_shared_keys(grids: list[GridKeys], keys: Keys) -> None:
    """Refuse an included sweep that has another problem or objective than the whole study."""
    for grid in grids:
        for key in ("problem.read", "problem.check", "compare", "maximise"):
            is_inherited = not key.startswith("problem.") and grid.keys[key] == default_keys()[key]
            if grid.keys[key] != keys[key] and not is_inherited:
                raise InputError(
                    f"the included sweep {grid.sweep} has {key}={grid.keys[key]}, and the study "
                    f"has {keys[key]}. Give both the same."
                )


def _study_wide_config(
    sweep: str, written: WrittenConfig, keys: Keys, problem: ProblemConfig | None
) -> Config:
    """Convert the resolved keys that hold for the whole study. The result has no grids yet."""
    for key, value in keys.items():
        refers_to_axis = isinstance(value, list) and isinstance(written.keys[key], str)
        if key.startswith(_STUDY_WIDE) and refers_to_axis:
            raise InputError(f"{key} holds for the whole study, so it cannot refer to an axis.")
    if not isinstance(keys["results"], str) or not keys["results"]:
        raise InputError(f"results must be a folder, not {keys['results']!r}.")
    if problem:
        sweeps = {name: without_routing_keys(own) for name, own in written.sweeps.items()}
        written = WrittenConfig(without_routing_keys(written.keys), sweeps)
    return Config(
        sweep=sweep,
        results=expand_home(keys["results"]).absolute(),
        problem=problem,
        objective=Objective(keys["compare"], keys["maximise"]),
        limits=Limits(**section(keys, "limits")),
        cluster=_cluster_config(section(keys, "cluster")),
        written=written,
        **{name: keys[name] for name in _PLAIN_FIELDS},
    )


def _cluster_config(given: Keys) -> ClusterConfig:
    """Convert the keys under `cluster`, with defaults for those that a user's file leaves out."""
    mode = given.get("mode", "local")
    if mode not in CLUSTER_MODES:
        raise unknown_name("cluster.mode", str(mode), CLUSTER_MODES)
    defaults = section(cluster_defaults(mode), "cluster")
    if misplaced := sorted(given.keys() - defaults.keys()):
        raise InputError(f"cluster.{misplaced[0]} is for SLURM. Add cluster=slurm.")
    values: Keys = defaults | given | {"sbatch": axis(given.get("sbatch", []))}
    return ClusterConfig(**values)


def _baseline_grids(sweep: str, keys: Keys) -> list[Grid]:
    """Return the grids of a sweep, changed so that plain HSATS runs them with no skills."""
    plain = {"skills.k": 0, "algorithm": "hsats", "settings": {}, "max_skills": None}
    keys = {key: value for key, value in keys.items() if not key.startswith("costs.skill_pay")}
    return [typed_grid(grid) for grid in split_into_grids(sweep, keys | plain)]
