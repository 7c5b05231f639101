"""Refuses unknown keys, and bad values of the keys that hold for a whole study."""

import re

from runner.study.cluster_keys import cluster_defaults
from runner.study.hydra_files import default_keys
from runner.study.keys import Keys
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
