"""Helpers that start studies, and read what they leave behind."""

import io
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from runner.config.compose import compose_config
from runner.pipeline import problem_kind
from runner.study.building import build_study
from runner.study.command import MODULE, Command
from tests.support import ROOT


def study(*arguments, config_dir=None, config_name=None):
    """Build a study from the command line's overrides, in this process and with no run made."""
    config = compose_config(list(arguments), config_dir, config_name)
    return build_study(config, Command(MODULE, arguments), problem_kind(config))


def own(**parameters):
    """Return the overrides that run the algorithm in own.py with these parameters."""
    keys = [f"algorithms.own.{name}={value}" for name, value in parameters.items()]
    return ["algorithm=own", "algorithms.own._target_=own.plan", "cluster.cpus=2", *keys]


def without_ray(folder):
    """Return an environment in which importing Ray fails, to show that no run is made on it."""
    (folder / "no_ray").mkdir(exist_ok=True)
    (folder / "no_ray/ray.py").write_text("raise ImportError('Ray must not be needed')")
    return {"PYTHONPATH": f"{folder / 'no_ray'}:{ROOT}"}


def parts(folder):
    return sorted(folder.glob("results/store/*.parquet"))


def stored_seeds(folder):
    return sorted(seed for part in parts(folder) for seed in _seeds_in(part.read_bytes()))


@lru_cache(maxsize=100)
def _seeds_in(part):
    """Return the seeds in the bytes of a part. Tests that wait for a run ask many times."""
    return pq.ParquetFile(io.BytesIO(part)).read(["seed"])["seed"].to_pylist()


def attempts(folder):
    """Return the seed of each call to the algorithm in own.py, in the order of the calls."""
    log = folder / "attempts.log"
    return [int(seed) for seed in log.read_text().split()] if log.exists() else []


def runs_of(folder, name="custom"):
    return pd.read_parquet(folder / "results" / name / "runs.parquet")


def plans_of(runs):
    return [[list(route) for route in routes] for routes in runs["routes"]]


def descendants(pid):
    """Return the ids of all processes that descend from one, as /proc has them."""
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
    found = [pid]
    for ancestor in found:
        found += [child for child, parent in parents.items() if parent == ancestor]
    return found[1:]


def ray_folder_of(pids):
    """Return the temporary folder of the Ray node that is among these processes."""
    commands = b" ".join(Path(f"/proc/{pid}/cmdline").read_bytes() for pid in pids if alive(pid))
    return Path(re.search(rb"--temp_dir=([^\0]+)", commands)[1].decode())


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
