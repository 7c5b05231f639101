"""Loads a study's notes and all of its runs, without their solutions and traces.

The notes are the JSON in the metadata of runs.parquet. Failed runs are listed there, and not among
the rows. A condition is an instance under one set of rules with one algorithm and its parameters;
it has a run for each seed.
"""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.runs.labels import combination_numbers, combinations_of, first_rows
from analysis.runs.objective import Objective
from analysis.runs.run_set import NAME_COLUMNS, NO_DRAW, RunSet
from analysis.runs.stored import StoredRuns

_SEPARATOR = "/"
"""Joins the names of a run's sweeps into one string. No sweep has it in its name."""


@dataclass(frozen=True)
class Results:
    """A study's runs, with the notes that the runner stored beside them, under the same names."""

    stored: StoredRuns
    run_set: RunSet
    name: str
    command: str
    """The command line that made the study."""
    sweeps: dict[str, str]
    """The description of each sweep, by its name."""
    genuine: list[str]
    """The instances that really are Solomon's."""
    stand_ins: list[str]
    """The made-up instances that were run in place of Solomon's."""
    failures: list[dict[str, Any]]
    """The columns of each failed run, with its `error`."""
    baseline: list[dict[str, Any]]
    """The distance and technicians of another sweep's plans without skills, for Table 11."""
    margin: float
    """The difference, in per cent, below which none matters."""
    references: dict[str, Any]
    """The `kind` of cost that gaps are measured against, any given `costs`, and `remarks`."""
    unmade: int
    """The number of runs that were still to be made when the file was written."""
    studies: list[str]
    """The names of the studies that this one was merged from, if any."""
    origins: dict[str, str]
    """The path of each instance whose file has the same name as another's."""

    def distinct_runs(self) -> pd.DataFrame:
        """Return each finished run once. One that serves under several names has several rows."""
        ids = self.stored.column("run_id").to_pandas()
        return self.run_set.runs.iloc[np.flatnonzero(ids.isna() | ~ids.duplicated())]

    def of_sweep(self, sweep: str) -> RunSet:
        """Return the runs that belong to a sweep."""
        listed = self.run_set.conditions["sweeps"]
        return self.run_set.where([sweep in sweeps.split(_SEPARATOR) for sweeps in listed])


def read_results(stored: StoredRuns) -> Results:
    """Load a stored study, or raise `InputError` if it cannot be read."""
    with stored.translating_errors():
        run_set = _with_failures(_finished_runs(stored), stored.notes["failures"])
        note_keys = Results.__annotations__.keys() - {"stored", "run_set"}
        notes = {name: stored.notes[name] for name in note_keys}
        labels = stored.notes["labels"]
        texts = {"algorithm": labels, "setting": labels, "instance": notes["origins"]}
        return Results(stored, replace(_split_by_draw(run_set), texts=texts), **notes)


def _finished_runs(stored: StoredRuns) -> RunSet:
    """Read the rows of runs.parquet, a column at a time, and group them into conditions."""
    kind, parameters = stored.kind, tuple(stored.parameter_columns())
    names = ["instance", "algorithm", *NAME_COLUMNS, *kind.rules, "time_limit", "sweeps"]
    names += ["parameters", *parameters]
    encoded = {name: _encoded(stored.column(name)) for name in names}
    numbers = combination_numbers((codes for codes, _ in encoded.values()), len(stored))
    firsts = first_rows(numbers)
    conditions = {name: values.take(codes[firsts]) for name, (codes, values) in encoded.items()}
    runs = {"condition": numbers, "seed": stored.column("seed").to_numpy()}
    runs["draw"] = stored.column("draw").cast(pa.int64()).fill_null(NO_DRAW).to_numpy()
    objective = Objective(stored.notes["compare"], stored.notes["maximise"])
    measures = tuple(name for name in stored.measure_columns() if name not in parameters)
    results = ("cost", *kind.results, "seconds", "iterations", *measures, objective.column)
    for name in dict.fromkeys(results):
        runs[name] = stored.column(name).cast(pa.float64()).to_numpy()
    frames = pa.table(conditions).to_pandas(), pd.DataFrame(runs, copy=False)
    return RunSet(*frames, parameters, kind, measures, objective)


def _encoded(column: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Dictionary-encode a column: return a small integer for each row, and the distinct values."""
    if pa.types.is_list(column.type):
        column = pc.binary_join(column, _SEPARATOR)
    values = column.unique()
    codes = pc.index_in(column, values).to_numpy()
    return codes.astype(np.min_scalar_type(len(values))), values


def _with_failures(finished: RunSet, failures: list[dict[str, Any]]) -> RunSet:
    """Return the finished runs followed by the failed ones, which have no cost."""
    if not failures:
        return finished
    # If a setting has finished runs too, its failed runs take their parameters' values from them,
    # so that both have the same types and fall into one condition.
    known = finished.conditions.set_index(["algorithm", "parameters"])
    stored_values = known.loc[~known.index.duplicated(), list(finished.parameters)].to_dict("index")
    failed = pd.DataFrame(
        {name: _as_stored(name, value) for name, value in run.items()}
        | stored_values.get((run["algorithm"], run["parameters"]), {})
        for run in failures
    )
    methods = ((run["algorithm"], run["parameters"]) for run in failures)
    kind = finished.kind
    parameters = tuple(dict.fromkeys((*finished.parameters, *kind.parameter_columns(methods))))
    names = list(dict.fromkeys((*finished.conditions, *parameters)))
    frames = [frame.dropna(axis="columns", how="all") for frame in (finished.conditions, failed)]
    both = pd.concat(frames, ignore_index=True).reindex(columns=names)
    numbers, conditions = combinations_of(both, names)
    draws = [NO_DRAW if run.get("draw") is None else run["draw"] for run in failures]
    failed_conditions = numbers.to_numpy()[len(finished.conditions) :]
    runs = pd.DataFrame({"condition": failed_conditions, "seed": failed["seed"], "draw": draws})
    runs = pd.concat([finished.runs, runs], ignore_index=True)
    conditions = conditions.astype(dict(kind.rule_types))
    return replace(finished, conditions=conditions, runs=runs, parameters=parameters)


def _as_stored(name: str, value: Any) -> Any:
    """Return a value from a failed run's notes in the form that finished runs have it."""
    if name == "sweeps":
        return _SEPARATOR.join(value)
    is_nested = isinstance(value, list | dict)
    return json.dumps(value, sort_keys=True, separators=(",", ":")) if is_nested else value


def _split_by_draw(run_set: RunSet) -> RunSet:
    """Give each draw of an instance a condition of its own, where one seed was run on several.

    The draw is then a factor of the study. Other conditions get NaN as their `draw`.
    """
    runs = run_set.runs
    repeats_a_seed = runs["condition"][runs.duplicated(["condition", "seed"])]
    has_several_draws = runs["condition"].isin(repeats_a_seed)
    draws = runs["draw"].where(has_several_draws & (runs["draw"] != NO_DRAW)).to_numpy(float)
    numbers = combination_numbers((runs["condition"], draws), len(runs))
    firsts = first_rows(numbers)
    conditions = run_set.conditions.iloc[runs["condition"].to_numpy()[firsts]]
    conditions = conditions.reset_index(drop=True).assign(draw=draws[firsts])
    return replace(run_set, conditions=conditions, runs=runs.assign(condition=numbers))
