"""Writes the data of a study's folder from the store: runs.parquet, config.yaml and instances."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from analysis.folder import INSTANCES_FILE, RUNS_FILE, RUNS_FORMAT
from runner.config.yaml_text import saved_yaml
from runner.store.doubts import check_compared_measure, refuted_bounds, run_warnings
from runner.store.schema import ROWS_PER_GROUP, Layout, parquet_bytes
from runner.store.store import Store
from runner.study.building import Study
from runner.study.kind import MEASURE_PREFIX
from runner.study.rows import NO_DRAW, Rows, id_array
from runner.study.runs import Case, Method, canonical_json
from solver.common.paths import atomic_file, write_atomically

_METHOD_COLUMNS = ("algorithm", "parameters", "time_limit")
_NOT_CASE_COLUMNS = ("run_id", "seed", "draw", *_METHOD_COLUMNS)


def export_study(study: Study, store: Store, errors: dict[str, str]) -> list[str]:
    """Write the study's stored runs to its folder, and return any warnings about them.

    `errors` has the failed runs, by their ids.
    """
    config, share, ids = study.config, study.config.share, study.rows.ids
    has_failed = np.isin(ids, id_array(errors))
    made = np.flatnonzero(~has_failed & store.is_stored(ids))
    check_compared_measure(study, store)
    is_refuted, about_bounds = refuted_bounds(study, store, made)
    failures = _failures(study, store.layout, np.flatnonzero(has_failed), errors)
    notes = _notes(study, store, list(failures))
    warnings = [*notes.get("warnings", []), *run_warnings(study, store, ids[made]), *about_bounds]
    notes["warnings"] = list(dict.fromkeys(warnings))
    notes["unmade"] = len(ids) - len(made) - len(notes["failures"])
    shared_command = study.command._replace(arguments=(f"sweep={config.sweep}",))
    notes["command"] = f"{shared_command}, as in config.yaml" if share else str(study.command)
    metadata = {"format_version": str(RUNS_FORMAT), "study": json.dumps(notes)}

    groups = _row_groups(study, made, is_refuted, store)
    _write_groups(config.folder / RUNS_FILE, groups, metadata)
    write_atomically(config.folder / "config.yaml", saved_yaml(config))
    if share or (instances := study.kind.instances_table()) is None:
        (config.folder / INSTANCES_FILE).unlink(missing_ok=True)
    else:
        write_atomically(config.folder / INSTANCES_FILE, parquet_bytes(instances))
    return list(notes["warnings"])


def _write_groups(path: Path, groups: Iterator[pa.Table], metadata: dict[str, str]) -> None:
    """Stream groups of rows into one Parquet file."""
    first = next(groups)
    schema = first.schema.with_metadata(metadata)
    with atomic_file(path) as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for group in chain([first], groups):
            writer.write_table(group.combine_chunks())


def _row_groups(
    study: Study, made: np.ndarray, is_refuted: np.ndarray, store: Store
) -> Iterator[pa.Table]:
    """Yield the rows of runs.parquet a group at a time, and always at least one group.

    `made` holds the positions of the study's rows whose runs are stored. For each of those,
    `is_refuted` says whether its bound is to be left out.
    """
    array, layout = study.rows.array, store.layout
    measures = sorted(name for name in store.filled if name.startswith(MEASURE_PREFIX))
    names = [*(name for name, _ in layout.results), *measures]
    stored_names = [study.kind.columns.exported_from.get(name, name) for name in names]
    cases = _SharedColumns(array["case"][made], partial(_case_table, layout))
    methods = _SharedColumns(array["method"][made], partial(_method_table, study))
    has_settings = any(setting is not None for setting in array["setting"][made])
    groups = store.rows_in_groups(study.rows.ids[made], stored_names, scratch=study.config.folder)
    for number, results in enumerate(groups if len(made) else [layout.schema(names).empty_table()]):
        span = slice(number * ROWS_PER_GROUP, (number + 1) * ROWS_PER_GROUP)
        rows = array[made[span]]
        # The settings come from the study, which may know an instance by another name.
        known = cases.columns(rows["case"]) | methods.columns(rows["method"])
        known["run_id"], known["seed"] = pa.array(rows["id"]), pa.array(rows["seed"])
        known["draw"] = pa.array(rows["draw"], mask=rows["draw"] == NO_DRAW)
        columns = {name: known.pop(name).cast(kind) for name, kind in layout.settings}
        known.pop("draw", None)  # Not every kind of problem has draws.
        columns |= known | dict(zip(names, results.columns, strict=True))
        columns["bound"] = pc.if_else(is_refuted[span], None, columns["bound"])
        if study.config.share:
            columns["host"] = pa.nulls(len(rows), pa.string())
        if has_settings:
            columns["setting"] = pa.array(rows["setting"], pa.string())
        columns["sweeps"] = pa.array(rows["sweeps"].tolist(), pa.list_(pa.string()))
        yield pa.table(columns)


class _SharedColumns:
    """The columns of the cases or the methods, worked out once for the many rows that share one."""

    def __init__(self, things: Iterable[Any], tabulate: Callable[[list[Any]], pa.Table]) -> None:
        self._numbers = {thing: number for number, thing in enumerate(dict.fromkeys(things))}
        self._table = tabulate(list(self._numbers))

    def columns(self, things: Iterable[Any]) -> dict[str, pa.ChunkedArray]:
        """Return the columns with a row for each of these cases or methods."""
        table = self._table.take(pa.array([self._numbers[thing] for thing in things], pa.int64()))
        return dict(zip(table.column_names, table.columns, strict=True))


def _case_table(layout: Layout, cases: list[Case]) -> pa.Table:
    """Return a row of setting columns for each case."""
    own = [column for column in layout.settings if column[0] not in _NOT_CASE_COLUMNS]
    return pa.Table.from_pylist([case.columns for case in cases], pa.schema(own))


def _method_table(study: Study, methods: list[Method]) -> pa.Table:
    """Return a row for each method, with a further column for each of their parameters."""
    columns = {
        name: pa.array([getattr(each, name) for each in methods]) for name in _METHOD_COLUMNS
    }
    spread = [study.parameter_columns(method) for method in methods]
    for name in dict.fromkeys(name for parameters in spread for name in parameters):
        columns[name] = _typed_column([parameters.get(name) for parameters in spread])
    return pa.table(columns)


def _typed_column(values: list[Any]) -> pa.Array:
    """Return a column of one plain type, or of JSON if the values share no such type."""
    given = [value for value in values if value is not None]
    kinds = {type(value) for value in given}
    if kinds in ({bool}, {str}):
        return pa.array(values)
    if kinds <= {int, float} and all(abs(v) < 2**53 for v in given if isinstance(v, int)):
        return pa.array(values, pa.int64() if kinds == {int} else pa.float64())
    return pa.array([None if value is None else canonical_json(value) for value in values])


def _notes(study: Study, store: Store, failures: list[dict[str, Any]]) -> dict[str, Any]:
    """Return all that the analysis needs besides the rows, to be saved as the file's metadata."""
    config = study.config
    return {
        "name": config.folder.name,
        "problem": study.kind.name,
        "compare": config.objective.column,
        "maximise": config.objective.maximise,
        "failures": failures,
        "margin": config.margin,
        "labels": config.labels,
        "limits": asdict(config.limits),
        "baseline": _baseline(study, store),
        **study.kind.notes(),
        **study.notes,
    }


def _failures(
    study: Study, layout: Layout, positions: np.ndarray, errors: dict[str, str]
) -> Iterator[dict[str, Any]]:
    """Yield a record of each failed row: its settings, its error, and how to replay it."""
    share, settings = study.config.share, dict(layout.settings)
    for run, setting, sweeps in study.rows.at(positions):
        record = {name: value for name, value in run.columns().items() if name in settings}
        record |= study.parameter_columns(run.method)
        # A shared study gives only the kind of error, since the rest may hold a path.
        error = errors[run.id].partition(":")[0] if share else errors[run.id]
        replay = None if share else study.replay_command(run)
        yield record | {"setting": setting, "sweeps": sweeps, "error": error, "replay": replay}


def _baseline(study: Study, store: Store) -> list[dict[str, Any]]:
    """Return a few results of each baseline run that is stored."""
    rows = Rows(study.baseline.array[store.is_stored(study.baseline.ids)])
    results = store.rows(rows.ids, study.kind.columns.of_baseline).to_pylist()
    return [
        {"instance": row.run.case.name, "seed": row.run.seed} | result
        for row, result in zip(rows, results, strict=True)
    ]
