"""Refuses unknown keys, and bad values of the keys that hold for a whole study."""

import os
import re
from functools import cache

import yaml

from runner.config.hydra_files import CONF_FOLDER, default_keys
from runner.config.keys import Keys, axis, flat
from solver.errors import InputError, unknown_name
from solver.model.parameters import Range
from solver.model.progress import SECONDS

STORE_FOLDER = "store"
_OPEN_SECTIONS = ("algorithms.", "costs.skill_pay.", "files.columns.")


def check_names(keys: Keys) -> None:
    known = [*default_keys(), "sweep", *cluster_defaults("slurm")]
    for key, value in keys.items():
        if key not in known and not key.startswith(_OPEN_SECTIONS):
            short = [name for name in known if name.endswith(f".{key}")]
            own_section = f"algorithms.{key.partition('.')[0]}."
            if "." in key and any(name.startswith(own_section) for name in keys):
                short = [f"algorithms.{key}"]
            raise unknown_name("key", key, short or known)
        if value == [] and not key.endswith(("include", "._depends_", "cluster.sbatch")):
            raise InputError(f"{key} is an empty list. Give it at least one value.")


def check_switches(keys: Keys, sweep: str) -> None:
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
    for key, allowed in (("limits.seconds", SECONDS), ("limits.memory_mb", Range(1))):
        if keys[key] is not None:
            allowed.check(key, keys[key])


MODES = ("local", "attach", "slurm")
_COUNTS = ("cluster.cpus", "cluster.nodes", "cluster.cpus_per_node", "cluster.max_jobs")
_MAY_BE_NULL = ("cluster.cpus", "cluster.cpus_per_node")
_OUR_FLAGS = re.compile(r"(-J|--job-name\b|-a|--array\b|-W|--wait$|--wrap\b|--test-only$).*")


@cache
def cluster_defaults(mode: str) -> Keys:
    return flat({"cluster": yaml.safe_load((CONF_FOLDER / f"cluster/{mode}.yaml").read_bytes())})


def checked_cluster_keys(keys: Keys) -> Keys:
    """With the defaults that a user's own cluster file leaves out."""
    mode = keys.get("cluster.mode", "local")
    if mode not in MODES:
        raise unknown_name("cluster.mode", str(mode), MODES)
    given = {key: value for key, value in keys.items() if key.startswith("cluster.")}
    if foreign := sorted(given.keys() - cluster_defaults(mode).keys()):
        raise InputError(f"{foreign[0]} is for SLURM. Add cluster=slurm.")
    given = cluster_defaults(mode) | given
    for key in given.keys() & _COUNTS:
        if given[key] is not None or key not in _MAY_BE_NULL:
            given[key] = Range(1, 100_000, whole=True).check(key, given[key])
    if mode != "attach" and given["cluster.address"] is not None:
        raise InputError("cluster=attach and cluster.address=HOST:PORT go together: pass both.")
    if mode == "attach" and not (given["cluster.address"] or os.environ.get("RAY_ADDRESS")):
        raise InputError("cluster=attach needs cluster.address=HOST:PORT, or RAY_ADDRESS.")
    if mode == "slurm":
        _check_time(given["cluster.time"])
        _check_flags(axis(given["cluster.sbatch"]))
    return given


def _check_time(time: object) -> None:
    if isinstance(time, int) and time >= 60:
        raise InputError(
            f"cluster.time is the number {time}, which is also how YAML reads a time with colons. "
            'Put it in quotes, as in "2:00:00".'
        )
    if not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}|UNLIMITED|INFINITE", str(time)):
        raise InputError(
            f"cluster.time must be as SLURM writes it, such as 30, 2:00:00 or 1-12, not {time!r}."
        )


def _check_flags(flags: list[object]) -> None:
    for flag in flags:
        if not isinstance(flag, str) or not flag.startswith("-") or not flag.isprintable():
            raise InputError(
                f"cluster.sbatch takes flags such as --partition=short, not {flag!r}. Put a flag "
                "that has a comma in quotes."
            )
        if _OUR_FLAGS.fullmatch(flag):
            raise InputError(f"cluster.sbatch cannot have {flag}: the job could not be followed.")
