"""Writes the data of a study's folder from the store: runs.parquet, config.yaml and instances."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.folder import INSTANCES_FILE, RUNS_FILE, RUNS_FORMAT
from runner.config.yaml_text import saved_yaml
from runner.store.parts import schema_of
from runner.store.schema import RESULT_COLUMNS, ROWS_PER_GROUP, SETTING_COLUMNS, parquet_bytes
from runner.store.store import Store
from runner.study.building import Study
from runner.problems.routing.replay import replay_command
from runner.study.rows import NO_DRAW, Rows, id_array
from runner.study.runs import Case, Method, canonical_json
from solver.algorithms import ALGORITHMS
from solver.common.paths import atomic_file, write_atomically
from solver.files.benchmarks.solomon import is_solomon_original, is_stand_in
from solver.model.crew_json import crew_to_json, job_terms_to_json
from solver.model.problem import Problem

_METHOD_COLUMNS = ("algorithm", "parameters", "time_limit")
_NOT_CASE_COLUMNS = ("run_id", "seed", "draw", *_METHOD_COLUMNS)


def export_study(study: Study, store: Store, errors: dict[str, str]) -> None:
    """Write the study's stored runs to its folder. `errors` has the failed ones, by run id."""
    config, share, ids = study.config, study.config.share, study.rows.ids
    has_failed = np.isin(ids, id_array(errors))
    made = np.flatnonzero(~has_failed & store.is_stored(ids))
    notes = _notes(study, store, list(_failures(study, np.flatnonzero(has_failed), errors)))
    notes["unmade"] = len(ids) - len(made) - len(notes["failures"])
    notes["command"] = (
        f"python -m runner sweep={config.sweep}, as in config.yaml" if share else study.command
    )
    metadata = {"format_version": str(RUNS_FORMAT), "study": json.dumps(notes)}

    groups = _row_groups(study, made, store)
    _write_groups(config.folder / RUNS_FILE, groups, metadata)
    write_atomically(config.folder / "config.yaml", saved_yaml(config))
    if share:
        (config.folder / INSTANCES_FILE).unlink(missing_ok=True)
    else:
        instances = _instances_table(study.cases.problems)
        write_atomically(config.folder / INSTANCES_FILE, parquet_bytes(instances))


def _write_groups(path: Path, groups: Iterator[pa.Table], metadata: dict[str, str]) -> None:
    """Stream groups of rows into one Parquet file."""
    first = next(groups)
    schema = first.schema.with_metadata(metadata)
    with atomic_file(path) as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for group in chain([first], groups):
            writer.write_table(group.combine_chunks())


def _row_groups(study: Study, made: np.ndarray, store: Store) -> Iterator[pa.Table]:
    """Yield the rows of runs.parquet a group at a time, and always at least one group.

    `made` holds the positions of the study's rows whose runs are stored.
    """
    array, names = study.rows.array, [name for name, _ in RESULT_COLUMNS]
    cases = _SharedColumns(array["case"][made], _case_table)
    methods = _SharedColumns(array["method"][made], _method_table)
    has_settings = any(setting is not None for setting in array["setting"][made])
    groups = store.rows_in_groups(study.rows.ids[made], names, scratch=study.config.folder)
    for number, results in enumerate(groups if len(made) else [schema_of(names).empty_table()]):
        rows = array[made[number * ROWS_PER_GROUP :][:ROWS_PER_GROUP]]
        # The settings come from the study, which may know an instance by another name.
        known = cases.columns(rows["case"]) | methods.columns(rows["method"])
        known["run_id"], known["seed"] = pa.array(rows["id"]), pa.array(rows["seed"])
        known["draw"] = pa.array(rows["draw"], mask=rows["draw"] == NO_DRAW)
        columns = {name: known.pop(name).cast(kind) for name, kind in SETTING_COLUMNS}
        columns |= known | {name: results[name] for name in names}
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


def _case_table(cases: list[Case]) -> pa.Table:
    """Return a row of setting columns for each case."""
    own = [column for column in SETTING_COLUMNS if column[0] not in _NOT_CASE_COLUMNS]
    return pa.Table.from_pylist([case.columns for case in cases], pa.schema(own))


def _method_table(methods: list[Method]) -> pa.Table:
    """Return a row for each method, with a further column for each of their parameters."""
    columns = {
        name: pa.array([getattr(each, name) for each in methods]) for name in _METHOD_COLUMNS
    }
    spread = [_parameter_columns(method) for method in methods]
    for name in dict.fromkeys(name for parameters in spread for name in parameters):
        columns[name] = _typed_column([parameters.get(name) for parameters in spread])
    return pa.table(columns)


def _parameter_columns(method: Method) -> dict[str, Any]:
    """Return a method's parameters by column name. All but those of HSATS have a prefix."""
    values, built_in = json.loads(method.parameters), ALGORITHMS.get(method.algorithm)
    if built_in is None:
        return {f"{method.algorithm}.{name}": value for name, value in values.items()}
    prefix = "" if built_in.package == "hsats" else f"{built_in.package}."
    typed = built_in.parameter_class(**values).identity()
    return {f"{prefix}{name}": value for name, value in typed.items()}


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
    config, problems = study.config, study.cases.problems
    return {
        "name": config.folder.name,
        "genuine": sorted({problem.name for problem in problems if is_solomon_original(problem)}),
        "stand_ins": sorted({problem.name for problem in problems if is_stand_in(problem)}),
        "failures": failures,
        "origins": study.cases.origins(),
        "margin": config.margin,
        "baseline": _baseline(study.baseline, store),
    } | study.notes


def _failures(
    study: Study, positions: np.ndarray, errors: dict[str, str]
) -> Iterator[dict[str, Any]]:
    """Yield a record of each failed row: its settings, its error, and how to replay it."""
    share = study.config.share
    for run, setting, sweeps in study.rows.at(positions):
        record = run.columns() | _parameter_columns(run.method)
        # A shared study gives only the kind of error, since the rest may hold a path.
        error = errors[run.id].partition(":")[0] if share else errors[run.id]
        replay = None if share else replay_command(study, run)
        yield record | {"setting": setting, "sweeps": sweeps, "error": error, "replay": replay}


def _baseline(wanted: Rows, store: Store) -> list[dict[str, Any]]:
    """Return the distance and the number of technicians of each baseline run that is stored."""
    rows = Rows(wanted.array[store.is_stored(wanted.ids)])
    plans = store.rows(rows.ids, ["distance", "technicians"]).to_pylist()
    return [
        {"instance": row.run.case.name, "seed": row.run.seed} | plan
        for row, plan in zip(rows, plans, strict=True)
    ]


_SITE_NUMBERS = ("x", "y", "open", "close", "service", "demand")


def _instances_table(problems: Iterable[Problem]) -> pa.Table:
    """Return a row for each place of each instance, with all that drawing a plan needs."""
    by_name = {problem.name: problem for problem in problems}
    rows = [
        _place_row(each, place) for each in by_name.values() for place in range(len(each.places))
    ]
    facts = {name: _instance_metadata(problem) for name, problem in by_name.items()}
    return pa.Table.from_pylist(rows).replace_schema_metadata({"instances": json.dumps(facts)})


def _place_row(problem: Problem, place: int) -> dict[str, Any]:
    """Return the row of the depot, a task or a technician's home. A home has no task number."""
    site = problem.places[place]
    return {
        "instance": problem.name,
        "task": place if place <= problem.num_tasks else None,
        "id": site.id,
        "skills": site.skills,
        **{name: float(getattr(site, name)) for name in _SITE_NUMBERS},
        "travel": None if problem.matrix is None else problem.matrix[place],
    }


def _instance_metadata(problem: Problem) -> dict[str, Any]:
    """Return those facts of an instance that belong to no single place."""
    facts = {name: getattr(problem, name) for name in ("skill_names", "clock_times", "on_globe")}
    if problem.crew:
        facts |= {
            "crew": crew_to_json(problem),
            "job_terms": list(map(job_terms_to_json, problem.sites)),
        }
    return facts
