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
from analysis.runs.run_set import NAME_COLUMNS, NO_DRAW, RULE_COLUMNS, RunSet
from analysis.runs.stored import StoredRuns, parameter_columns

_CONDITION_COLUMNS = ("instance", "algorithm", *NAME_COLUMNS, *RULE_COLUMNS, "time_limit", "sweeps")
_RESULT_COLUMNS = ("cost", "distance", "technicians", "seconds", "iterations")
_SEPARATOR = "/"  # no sweep has it in its name


@dataclass(frozen=True)
class Results:
    stored: StoredRuns
    run_set: RunSet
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

    def of_sweep(self, sweep: str) -> RunSet:
        listed = self.run_set.conditions["sweeps"]
        return self.run_set.where([sweep in sweeps.split(_SEPARATOR) for sweeps in listed])


def read_results(folder: Path) -> Results:
    stored = StoredRuns(folder)
    with stored.translating_errors():
        run_set = _with_failures(_finished_runs(stored), stored.notes["failures"])
        note_keys = Results.__annotations__.keys() - {"stored", "run_set"}
        notes = {name: stored.notes[name] for name in note_keys}
        return Results(stored, _split_by_draw(run_set), **notes)


def _finished_runs(stored: StoredRuns) -> RunSet:
    encoded = {name: _encoded(stored.column(name)) for name in (*_CONDITION_COLUMNS, "parameters")}
    numbers = combination_numbers((codes for codes, _ in encoded.values()), len(stored))
    firsts = first_rows(numbers)
    conditions = {name: values.take(codes[firsts]) for name, (codes, values) in encoded.items()}
    algorithms, as_json = (conditions[name].to_pylist() for name in ("algorithm", "parameters"))
    parameters = tuple(parameter_columns(zip(algorithms, as_json, strict=True)))
    conditions |= {name: stored.column(name).take(firsts) for name in parameters}
    runs = {"condition": numbers, "seed": stored.column("seed").to_numpy()}
    runs["draw"] = stored.column("draw").cast(pa.int64()).fill_null(NO_DRAW).to_numpy()
    runs |= {name: stored.column(name).cast(pa.float64()).to_numpy() for name in _RESULT_COLUMNS}
    return RunSet(pa.table(conditions).to_pandas(), pd.DataFrame(runs, copy=False), parameters)


def _encoded(column: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """A small code for each row, and the value of each code."""
    if pa.types.is_list(column.type):
        column = pc.binary_join(column, _SEPARATOR)
    values = column.unique()
    codes = pc.index_in(column, values).to_numpy()
    return codes.astype(np.min_scalar_type(len(values))), values


def _with_failures(finished: RunSet, failures: list[dict[str, Any]]) -> RunSet:
    if not failures:
        return finished
    # A setting that has finished runs too must be spelled as they spell it.
    known = finished.conditions.set_index(["algorithm", "parameters"])
    stored_values = known.loc[~known.index.duplicated(), list(finished.parameters)].to_dict("index")
    failed = pd.DataFrame(
        {name: _as_stored(name, value) for name, value in run.items()}
        | stored_values.get((run["algorithm"], run["parameters"]), {})
        for run in failures
    )
    methods = ((run["algorithm"], run["parameters"]) for run in failures)
    parameters = tuple(dict.fromkeys((*finished.parameters, *parameter_columns(methods))))
    names = list(dict.fromkeys((*finished.conditions, *parameters)))
    frames = [frame.dropna(axis="columns", how="all") for frame in (finished.conditions, failed)]
    both = pd.concat(frames, ignore_index=True).reindex(columns=names)
    numbers, conditions = combinations_of(both, names)
    draws = [NO_DRAW if run["draw"] is None else run["draw"] for run in failures]
    failed_conditions = numbers.to_numpy()[len(finished.conditions) :]
    runs = pd.DataFrame({"condition": failed_conditions, "seed": failed["seed"], "draw": draws})
    runs = pd.concat([finished.runs, runs], ignore_index=True)
    return RunSet(conditions.astype({"capacity": bool, "k": int}), runs, parameters)


def _as_stored(name: str, value: Any) -> Any:
    if name == "sweeps":
        return _SEPARATOR.join(value)
    is_nested = isinstance(value, list | dict)
    return json.dumps(value, sort_keys=True, separators=(",", ":")) if is_nested else value


def _split_by_draw(run_set: RunSet) -> RunSet:
    """Where a seed meets several draws, the draw is an axis, and each has a cell of its own."""
    runs = run_set.runs
    repeats_a_seed = runs["condition"][runs.duplicated(["condition", "seed"])]
    has_several_draws = runs["condition"].isin(repeats_a_seed)
    draws = runs["draw"].where(has_several_draws & (runs["draw"] != NO_DRAW)).to_numpy(float)
    numbers = combination_numbers((runs["condition"], draws), len(runs))
    firsts = first_rows(numbers)
    conditions = run_set.conditions.iloc[runs["condition"].to_numpy()[firsts]]
    conditions = conditions.reset_index(drop=True).assign(draw=draws[firsts])
    return RunSet(conditions, runs.assign(condition=numbers), run_set.parameters)
