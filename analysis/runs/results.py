"""Reads a study's folder: runs.parquet, and the instances beside it if they are there."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.folder import INSTANCES_FILE, RUNS_FILE, RUNS_FORMAT
from solver.errors import InputError
from solver.model.problem import Site

RULE_COLUMNS = ("capacity", "rounding", "speed", "base_pay", "skill_pay", "travel_price")


@dataclass(frozen=True)
class Results:
    runs: pd.DataFrame
    """One row a run. A failed run has its `error`, and no `cost`."""
    parameters: tuple[str, ...]
    """The columns that hold the algorithms' parameters."""
    name: str
    command: str
    sweeps: dict[str, str]
    """Each sweep's description."""
    genuine: frozenset[str]
    """The instances that really are Solomon's."""
    stand_ins: tuple[str, ...]
    baseline: pd.DataFrame
    """Plans made with no skills, for Table 11."""
    sites: dict[str, list[Site]]

    def of_sweep(self, sweep: str) -> pd.DataFrame:
        return self.runs[[sweep in sweeps for sweeps in self.runs["sweeps"]]]

    def varying(self, runs: pd.DataFrame) -> list[str]:
        """The columns that tell settings apart. A parameter must vary within one algorithm."""
        shared = ("instance", "algorithm", "k", *RULE_COLUMNS, "time_limit")
        factors = [name for name in shared if runs[name].nunique(dropna=False) > 1]
        if (runs.groupby("seed")["draw"].nunique() > 1).any():
            factors.append("draw")
        # Some defaults differ with and without skills, which k already tells apart.
        by_algorithm = runs.groupby(["algorithm", runs["k"] > 0])
        return factors + [
            name for name in self.parameters if (by_algorithm[name].nunique(dropna=False) > 1).any()
        ]


def read_results(folder: Path) -> Results:
    path = folder / RUNS_FILE
    if not path.is_file():
        raise InputError(f"{path} does not exist. Name a study's folder, such as results/paper.")
    try:
        table = pq.ParquetFile(path).read()
        metadata = table.schema.metadata or {}
        found = int(metadata[b"format_version"])
        if found > RUNS_FORMAT:
            raise InputError(f"it is in format {found}, above {RUNS_FORMAT}; upgrade hsats")
        return _results(table, json.loads(metadata[b"study"]), folder)
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{path} cannot be read as a study ({error}). The runner writes it anew from the store."
        ) from None


def _results(table: pa.Table, notes: dict[str, Any], folder: Path) -> Results:
    runs = table.to_pandas().assign(error=None)
    names = table.column_names
    parameters = names[names.index("travel_price") + 1 : names.index("cost")]
    if notes["failures"]:
        failed = pd.DataFrame(notes["failures"]).dropna(axis="columns", how="all")
        for name in failed:
            if name not in names and name != "error":
                parameters.append(name)
            failed[name] = [json.dumps(v) if _is_nested(name, v) else v for v in failed[name]]
        runs = pd.concat([runs, failed], ignore_index=True)
    runs["iterations_to_best"] = [
        trace[-1] if hasattr(trace, "__len__") else None for trace in runs["trace_iterations"]
    ]
    return Results(
        runs=runs.astype({"iterations_to_best": float, "capacity": bool}),
        parameters=tuple(parameters),
        name=notes["name"],
        command=notes["command"],
        sweeps=notes["sweeps"],
        genuine=frozenset(notes["genuine"]),
        stand_ins=tuple(notes["stand_ins"]),
        baseline=pd.DataFrame(
            notes["baseline"], columns=["instance", "seed", "distance", "technicians"]
        ),
        sites=_read_sites(folder / INSTANCES_FILE),
    )


def _is_nested(name: Any, value: Any) -> bool:
    return name != "sweeps" and isinstance(value, list | dict)


def _read_sites(path: Path) -> dict[str, list[Site]]:
    sites: dict[str, list[Site]] = {}
    if path.is_file():
        for row in pq.ParquetFile(path).read().drop_columns("task").to_pylist():
            sites.setdefault(row.pop("instance"), []).append(Site(**row))
    return sites
