"""Writes a study's folder from the store: runs.parquet, config.yaml and the instances."""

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
from runner.study.replay import replay_command
from runner.study.rows import NO_DRAW, Rows, id_array
from runner.study.runs import Case, Method, canonical_json
from solver.algorithms import ALGORITHMS
from solver.common.paths import atomic_file, write_atomically
from solver.files.benchmarks.solomon import is_solomon_original, is_stand_in
from solver.model.crew_json import crew_to_json, job_terms_to_json
from solver.model.problem import Problem

_OF_A_METHOD = ("algorithm", "parameters", "time_limit")
_NOT_OF_A_CASE = ("run_id", "seed", "draw", *_OF_A_METHOD)


def export(study: Study, store: Store, errors: dict[str, str], command: str) -> None:
    config, share, ids = study.config, study.config.keys["share"], study.rows.ids
    has_failed = np.isin(ids, id_array(errors))
    made = np.flatnonzero(~has_failed & (store.finished(ids) > 0))
    notes = _notes(study, store, list(_failures(study, np.flatnonzero(has_failed), errors)))
    notes["unmade"] = len(ids) - len(made) - len(notes["failures"])
    notes["command"] = (
        f"python -m runner sweep={config.sweep}, as in config.yaml" if share else command
    )
    metadata = {"format_version": str(RUNS_FORMAT), "study": json.dumps(notes)}

    groups = _groups(study.rows, made, store, config.folder, share)
    _write_groups(config.folder / RUNS_FILE, groups, metadata)
    write_atomically(config.folder / "config.yaml", saved_yaml(config))
    if share:
        (config.folder / INSTANCES_FILE).unlink(missing_ok=True)
    else:
        instances = instances_table(study.cases.problems)
        write_atomically(config.folder / INSTANCES_FILE, parquet_bytes(instances))


def _write_groups(path: Path, groups: Iterator[pa.Table], metadata: dict[str, str]) -> None:
    first = next(groups)
    schema = first.schema.with_metadata(metadata)
    with atomic_file(path) as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for group in chain([first], groups):
            writer.write_table(group.combine_chunks())


def _groups(
    all_rows: Rows, made: np.ndarray, store: Store, scratch: Path, share: bool
) -> Iterator[pa.Table]:
    """At least one, though it be empty."""
    array, names = all_rows.array, [name for name, _ in RESULT_COLUMNS]
    cases = _Lookup(array["case"][made], _case_table)
    methods = _Lookup(array["method"][made], _method_table)
    has_settings = any(setting is not None for setting in array["setting"][made])
    groups = store.rows_in_groups(all_rows.ids[made], names, scratch)
    for number, results in enumerate(groups if len(made) else [schema_of(names).empty_table()]):
        rows = array[made[number * ROWS_PER_GROUP :][:ROWS_PER_GROUP]]
        # The settings come from the study, which may know an instance by another name.
        known = cases.columns(rows["case"]) | methods.columns(rows["method"])
        known["run_id"], known["seed"] = pa.array(rows["id"]), pa.array(rows["seed"])
        known["draw"] = pa.array(rows["draw"], mask=rows["draw"] == NO_DRAW)
        columns = {name: known.pop(name).cast(kind) for name, kind in SETTING_COLUMNS}
        columns |= known | {name: results[name] for name in names}
        if share:
            columns["host"] = pa.nulls(len(rows), pa.string())
        if has_settings:
            columns["setting"] = pa.array(rows["setting"], pa.string())
        columns["sweeps"] = pa.array(rows["sweeps"].tolist(), pa.list_(pa.string()))
        yield pa.table(columns)


class _Lookup:
    """The columns of things that many rows share, worked out once for each."""

    def __init__(self, things: Iterable[Any], tabulate: Callable[[list[Any]], pa.Table]) -> None:
        self._numbers = {thing: number for number, thing in enumerate(dict.fromkeys(things))}
        self._table = tabulate(list(self._numbers))

    def columns(self, things: Iterable[Any]) -> dict[str, pa.ChunkedArray]:
        table = self._table.take(pa.array([self._numbers[thing] for thing in things], pa.int64()))
        return dict(zip(table.column_names, table.columns, strict=True))


def _case_table(cases: list[Case]) -> pa.Table:
    own = [column for column in SETTING_COLUMNS if column[0] not in _NOT_OF_A_CASE]
    return pa.Table.from_pylist([case.columns for case in cases], pa.schema(own))


def _method_table(methods: list[Method]) -> pa.Table:
    columns = {name: pa.array([getattr(each, name) for each in methods]) for name in _OF_A_METHOD}
    spread = [_spread(method) for method in methods]
    for name in dict.fromkeys(name for parameters in spread for name in parameters):
        columns[name] = _native([parameters.get(name) for parameters in spread])
    return pa.table(columns)


def _spread(method: Method) -> dict[str, Any]:
    """Parameters as columns: HSATS's under their own names, the others' with a prefix."""
    values, built_in = json.loads(method.parameters), ALGORITHMS.get(method.algorithm)
    if built_in is None:
        return {f"{method.algorithm}.{name}": value for name, value in values.items()}
    prefix = "" if built_in.package == "hsats" else f"{built_in.package}."
    typed = built_in.parameter_class(**values).identity()
    return {f"{prefix}{name}": value for name, value in typed.items()}


def _native(values: list[Any]) -> pa.Array:
    """A column of one plain type. A user's parameter that has no such type becomes JSON."""
    given = [value for value in values if value is not None]
    kinds = {type(value) for value in given}
    if kinds in ({bool}, {str}):
        return pa.array(values)
    if kinds <= {int, float} and all(abs(v) < 2**53 for v in given if isinstance(v, int)):
        return pa.array(values, pa.int64() if kinds == {int} else pa.float64())
    return pa.array([None if value is None else canonical_json(value) for value in values])


def _notes(study: Study, store: Store, failures: list[dict[str, Any]]) -> dict[str, Any]:
    """All that the analysis needs besides the rows, so that runs.parquet is enough for it."""
    config, problems = study.config, study.cases.problems
    return {
        "name": config.folder.name,
        "sweeps": config.abouts,
        "genuine": sorted({problem.name for problem in problems if is_solomon_original(problem)}),
        "stand_ins": sorted({problem.name for problem in problems if is_stand_in(problem)}),
        "failures": failures,
        "origins": study.cases.origins(),
        "margin": config.keys["margin"],
        "references": study.references,
        "baseline": _baseline(study.baseline, store),
    } | study.notes


def _failures(
    study: Study, positions: np.ndarray, errors: dict[str, str]
) -> Iterator[dict[str, Any]]:
    share = study.config.keys["share"]
    for run, setting, sweeps in study.rows.at(positions):
        error = errors[run.id].partition(":")[0] if share else errors[run.id]  # it can hold a path
        replay = None if share else replay_command(study, run)
        place = {"setting": setting, "sweeps": sweeps}
        yield run.columns() | _spread(run.method) | place | {"error": error, "replay": replay}


def _baseline(wanted: Rows, store: Store) -> list[dict[str, Any]]:
    rows = wanted[store.finished(wanted.ids) > 0]
    plans = store.rows(rows.ids, ["distance", "technicians"]).to_pylist()
    return [
        {"instance": row.run.case.columns["instance"], "seed": row.run.seed} | plan
        for row, plan in zip(rows, plans, strict=True)
    ]


_SITE_NUMBERS = ("x", "y", "open", "close", "service", "demand")


def instances_table(problems: Iterable[Problem]) -> pa.Table:
    by_name = {problem.name: problem for problem in problems}
    rows = [_row(each, place) for each in by_name.values() for place in range(len(each.places))]
    facts = {name: _facts(problem) for name, problem in by_name.items()}
    return pa.Table.from_pylist(rows).replace_schema_metadata({"instances": json.dumps(facts)})


def _row(problem: Problem, place: int) -> dict[str, Any]:
    """One with no task is a home."""
    site = problem.places[place]
    return {
        "instance": problem.name,
        "task": place if place <= problem.num_tasks else None,
        "id": site.id,
        "skills": site.skills,
        **{name: float(getattr(site, name)) for name in _SITE_NUMBERS},
        "travel": None if problem.matrix is None else problem.matrix[place],
    }


def _facts(problem: Problem) -> dict[str, Any]:
    facts = {name: getattr(problem, name) for name in ("skill_names", "clock_times", "on_globe")}
    if problem.crew:
        facts |= {
            "crew": crew_to_json(problem),
            "job_terms": list(map(job_terms_to_json, problem.sites)),
        }
    return facts
