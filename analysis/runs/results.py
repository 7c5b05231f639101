"""Reads a study's runs, but for their plans and traces."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.runs.labels import combination_numbers, combinations_of, first_rows
from analysis.runs.run_set import NAMING_COLUMNS, NO_DRAW, RULE_COLUMNS, Sample
from analysis.runs.stored import StoredRuns, parameter_columns

_CELL_COLUMNS = ("instance", "algorithm", *NAMING_COLUMNS, *RULE_COLUMNS, "time_limit", "sweeps")
_FIGURES = ("cost", "distance", "technicians", "seconds", "iterations")
_SEPARATOR = "/"  # no sweep has it in its name


@dataclass(frozen=True)
class Results:
    stored: StoredRuns
    sample: Sample
    name: str
    command: str
    sweeps: dict[str, str]
    """Each sweep's description."""
    genuine: list[str]
    """The instances that really are Solomon's."""
    stand_ins: list[str]
    failures: list[dict[str, Any]]
    baseline: list[dict[str, Any]]
    """Plans from another sweep, made with no skills."""
    margin: float
    references: dict[str, Any]
    unmade: int
    """How many runs were still to come."""
    studies: list[str]
    """The studies that this one compares, if it was merged from several."""
    origins: dict[str, str]
    """Where the instances came from whose files have one name."""

    def of_sweep(self, sweep: str) -> Sample:
        listed = self.sample.cells["sweeps"]
        return self.sample.where([sweep in sweeps.split(_SEPARATOR) for sweeps in listed])


def read_results(folder: Path) -> Results:
    stored = StoredRuns(folder)
    with stored.reading():
        sample = _with_failures(_made_runs(stored), stored.notes["failures"])
        noted = Results.__annotations__.keys() - {"stored", "sample"}
        notes = {name: stored.notes[name] for name in noted}
        return Results(stored, _split_by_draw(sample), **notes)


def _made_runs(stored: StoredRuns) -> Sample:
    encoded = {name: _encoded(stored.column(name)) for name in (*_CELL_COLUMNS, "parameters")}
    numbers = combination_numbers((codes for codes, _ in encoded.values()), len(stored))
    firsts = first_rows(numbers)
    cells = {name: values.take(codes[firsts]) for name, (codes, values) in encoded.items()}
    methods = zip(cells["algorithm"].to_pylist(), cells["parameters"].to_pylist(), strict=True)
    parameters = tuple(parameter_columns(methods))
    cells |= {name: stored.column(name).take(firsts) for name in parameters}
    runs = {"cell": numbers, "seed": stored.column("seed").to_numpy()}
    runs["draw"] = stored.column("draw").cast(pa.int64()).fill_null(NO_DRAW).to_numpy()
    runs |= {name: stored.column(name).cast(pa.float64()).to_numpy() for name in _FIGURES}
    return Sample(pa.table(cells).to_pandas(), pd.DataFrame(runs, copy=False), parameters)


def _encoded(column: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """A small code for each row, and the value of each code."""
    if pa.types.is_list(column.type):
        column = pc.binary_join(column, _SEPARATOR)
    values = column.unique()
    codes = pc.index_in(column, values).to_numpy()
    return codes.astype(np.min_scalar_type(len(values))), values


def _with_failures(made: Sample, failures: list[dict[str, Any]]) -> Sample:
    if not failures:
        return made
    # A setting that has finished runs too must be spelled as they spell it.
    known = made.cells.set_index(["algorithm", "parameters"])
    spelled = known.loc[~known.index.duplicated(), list(made.parameters)].to_dict("index")
    failed = pd.DataFrame(
        {name: _plain(name, value) for name, value in run.items()}
        | spelled.get((run["algorithm"], run["parameters"]), {})
        for run in failures
    )
    methods = ((run["algorithm"], run["parameters"]) for run in failures)
    others = [name for name in parameter_columns(methods) if name not in made.parameters]
    frames = [frame.dropna(axis="columns", how="all") for frame in (made.cells, failed)]
    both = pd.concat(frames, ignore_index=True).reindex(columns=[*made.cells, *others])
    numbers, cells = combinations_of(both, list(both.columns))
    draws = [NO_DRAW if run["draw"] is None else run["draw"] for run in failures]
    failed_cells = numbers.to_numpy()[len(made.cells) :]
    runs = pd.DataFrame({"cell": failed_cells, "seed": failed["seed"], "draw": draws})
    runs = pd.concat([made.runs, runs], ignore_index=True)
    return Sample(cells.astype({"capacity": bool, "k": int}), runs, (*made.parameters, *others))


def _plain(name: str, value: Any) -> Any:
    if name == "sweeps":
        return _SEPARATOR.join(value)
    is_nested = isinstance(value, list | dict)
    return json.dumps(value, sort_keys=True, separators=(",", ":")) if is_nested else value


def _split_by_draw(sample: Sample) -> Sample:
    """Where a seed meets several draws, the draw is an axis, and each has a cell of its own."""
    runs = sample.runs
    crossed = runs["cell"].isin(runs["cell"][runs.duplicated(["cell", "seed"])])
    draws = runs["draw"].where(crossed & (runs["draw"] != NO_DRAW)).to_numpy(float)
    numbers = combination_numbers((runs["cell"], draws), len(runs))
    firsts = first_rows(numbers)
    cells = sample.cells.iloc[runs["cell"].to_numpy()[firsts]].reset_index(drop=True)
    return Sample(cells.assign(draw=draws[firsts]), runs.assign(cell=numbers), sample.parameters)
