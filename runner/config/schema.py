"""The typed config of a study. conf/config.yaml has the defaults, and docs/studies.md the keys.

Each class checks its values when it is made, and its errors name the key that the user typed.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from runner.config.keys import Keys
from solver.errors import InputError
from solver.model.parameters import Range
from solver.model.progress import SECONDS

if TYPE_CHECKING:
    from runner.config.tuning import TuningConfig

STORE_FOLDER = "store"
CLUSTER_MODES = ("local", "inline", "attach", "slurm")
_RESERVED_SBATCH_FLAGS = r"(-J|--job-name\b|-a|--array\b|-W|--wait$|--wrap\b|--test-only$).*"


def check_bool(key: str, value: object) -> bool:
    """Return the value of a key that must be true or false."""
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")
    return value


@dataclass(frozen=True)
class Limits:
    """The keys under `limits`. A run that goes beyond one is ended, and counts as failed."""

    seconds: float | None
    memory_mb: float | None

    def __post_init__(self) -> None:
        if self.seconds is not None:
            SECONDS.check("limits.seconds", self.seconds)
        if self.memory_mb is not None:
            Range(1).check("limits.memory_mb", self.memory_mb)


@dataclass
class ClusterConfig:
    """The keys under `cluster`, which say where the runs are made."""

    mode: str
    address: str | None
    cpus: int | None
    # The rest is for SLURM alone, and has its defaults in conf/cluster/slurm.yaml.
    nodes: int = 1
    cpus_per_node: int | None = None
    time: str = ""
    sbatch: Sequence[str] = ()
    max_jobs: int = 1

    def __post_init__(self) -> None:
        for name in ("cpus", "nodes", "cpus_per_node", "max_jobs"):
            count = getattr(self, name)
            if count is not None or name in ("nodes", "max_jobs"):
                setattr(self, name, Range(1, 100_000, whole=True).check(f"cluster.{name}", count))
        if self.mode != "attach" and self.address is not None:
            raise InputError("cluster=attach and cluster.address=HOST:PORT go together: pass both.")
        if self.mode == "attach" and not (self.address or os.environ.get("RAY_ADDRESS")):
            raise InputError("cluster=attach needs cluster.address=HOST:PORT, or RAY_ADDRESS.")
        if self.mode == "slurm":
            _check_slurm_time(self.time)
            _check_sbatch_flags(self.sbatch)


def _check_slurm_time(time: object) -> None:
    if isinstance(time, int) and time >= 60:
        raise InputError(
            f"cluster.time is the number {time}, which is also how YAML reads a time with colons. "
            'Put it in quotes, as in "2:00:00".'
        )
    if not re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}|UNLIMITED|INFINITE", str(time)):
        raise InputError(
            f"cluster.time must be as SLURM writes it, such as 30, 2:00:00 or 1-12, not {time!r}."
        )


def _check_sbatch_flags(flags: Sequence[object]) -> None:
    for flag in flags:
        if not isinstance(flag, str) or not flag.startswith("-") or not flag.isprintable():
            raise InputError(
                f"cluster.sbatch takes flags such as --partition=short, not {flag!r}. Put a flag "
                "that has a comma in quotes."
            )
        if re.fullmatch(_RESERVED_SBATCH_FLAGS, flag):
            raise InputError(f"cluster.sbatch cannot have {flag}: the job could not be followed.")


@dataclass(frozen=True)
class Objective:
    """What the tables, the tests and the tuner judge: the keys `compare` and `maximise`."""

    column: str
    maximise: bool

    def __post_init__(self) -> None:
        check_bool("maximise", self.maximise)
        if not isinstance(self.column, str):
            raise InputError(f"compare takes one column, such as seconds, not {self.column!r}.")


class ProblemConfig(NamedTuple):
    """The two functions of a user's own problem, each as `module.function`."""

    read: str
    check: str


class Costs(NamedTuple):
    """One value of each key under `costs`."""

    base_pay: float
    skill_pay: dict[str, float]
    travel_price: float


class CaseConfig(NamedTuple):
    """One instance under one set of rules."""

    instance: str
    """One of Solomon's names, or a path."""
    reading: dict[str, Any]
    """The keyword arguments with which `read_problem` reads it."""
    num_skills: int
    """How many skills are drawn, if the instance has none of its own."""
    costs: Costs


class Definition(NamedTuple):
    """What defines a user's own algorithm: either a function or a program."""

    target: str
    """The function as `module.function`, or empty for a program."""
    command: tuple[str, ...]
    depends: tuple[str, ...]
    warms_up: bool


class AlgorithmConfig(NamedTuple):
    """An algorithm, with the values that each of its parameters takes."""

    name: str
    parameters: dict[str, list[Any]]
    definition: Definition | None
    """It is None for a built-in algorithm."""


@dataclass(frozen=True)
class Grid:
    """A product of axes. Each combination of their values is one run."""

    sweep: str
    about: str
    setting: str | None
    """The named setting that it belongs to, if the sweep has named settings."""
    cases: list[CaseConfig]
    algorithms: list[AlgorithmConfig]
    time_limits: list[float | None]
    draws: list[int | None]
    """None stands for each run's own seed."""
    seeds: Sequence[int]


class WrittenConfig(NamedTuple):
    """A config as the user wrote it, with each `${…}` unresolved. It is kept to be saved."""

    keys: Keys
    sweeps: dict[str, Keys]
    """The keys of each sweep that makes up the study: those that it includes, or else itself."""


@dataclass(frozen=True)
class Config:
    """All that the files and the command line say about one study."""

    sweep: str
    results: Path
    name: str | None
    run: bool
    fresh: bool
    dry_run: bool
    share: bool
    old_code: str
    margin: float
    best_known: str | None
    published: str | None
    problem: ProblemConfig | None
    """It is None for technician routing."""
    objective: Objective
    limits: Limits
    cluster: ClusterConfig
    written: WrittenConfig
    grids: list[Grid] = field(default_factory=list)
    baseline: list[Grid] = field(default_factory=list)
    """The runs behind Table 11's like-for-like column. They are used if stored, and never made."""
    tuning: "TuningConfig | None" = None
    labels: dict[str, str] = field(default_factory=dict)
    """The text under which an algorithm or a named setting is shown, by its name."""
    warnings: list[str] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        """The folder of the study's runs.parquet, tables and report."""
        return self.results / (self.name or self.sweep)

    @property
    def store_folder(self) -> Path:
        return self.results / STORE_FOLDER

    def __post_init__(self) -> None:
        for key in ("run", "fresh", "dry_run", "share"):
            check_bool(key, getattr(self, key))
        if self.fresh and not self.run:
            raise InputError("fresh=true makes every run again, and run=false none. Drop one.")
        if self.old_code not in ("keep", "rerun"):
            raise InputError(f"old_code must be keep or rerun, not {self.old_code!r}.")
        if self.problem is None and self.objective == Objective("cost", maximise=True):
            raise InputError(
                "maximise=true would favour the dearest plan. Say what to maximise, as in "
                "compare=measure.NAME."
            )
        Range(0, 100).check("margin", self.margin)
        for key in ("best_known", "published"):
            if not isinstance(getattr(self, key), str | None):
                raise InputError(f"{key} must be one file, not {getattr(self, key)!r}.")
        name = self.sweep if self.name is None else self.name
        if not isinstance(name, str) or not re.fullmatch(r"[^/\\.][^/\\]{0,100}", name):
            raise InputError(
                f"name must be a plain folder name, not {name!r}. For a path, set results."
            )
        if name.lower() == STORE_FOLDER:
            raise InputError(f"name cannot be {name!r}: the runs are kept there.")
