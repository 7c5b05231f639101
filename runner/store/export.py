"""Writes a study's folder from the store: runs.parquet, config.yaml and the instances."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

import pyarrow as pa

from analysis.folder import INSTANCES_FILE, RUNS_FILE, RUNS_FORMAT
from runner.store.parts import Store
from runner.store.schema import RESULT_COLUMNS, SETTING_COLUMNS, parquet_bytes
from runner.study.building import Row, Study
from runner.study.config_text import saved_yaml
from runner.study.replay import replay_command
from runner.study.runs import Method, canonical_json
from solver.algorithms import ALGORITHMS
from solver.files.solomon import is_genuine, is_stand_in
from solver.plumbing.safety import write_atomically

_SITE_NUMBERS = ("x", "y", "open", "close", "service", "demand")


def export(study: Study, store: Store, errors: dict[str, str], command: str) -> None:
    config, share = study.config, study.config.keys["share"]
    made = [
        row
        for row in study.rows
        if row.run.id not in errors and store.finished_at(row.run.id) is not None
    ]
    table = _runs_table(made, store)
    if share:
        table = table.set_column(
            table.column_names.index("host"), "host", pa.nulls(len(made), "string")
        )
    notes = _notes(study, store, errors)
    notes["unmade"] = len(study.rows) - len(made) - len(notes["failures"])
    notes["command"] = (
        f"python -m runner sweep={config.sweep}, as in config.yaml" if share else command
    )
    metadata = {"format_version": str(RUNS_FORMAT), "study": json.dumps(notes)}

    write_atomically(
        config.folder / RUNS_FILE, parquet_bytes(table.replace_schema_metadata(metadata))
    )
    write_atomically(config.folder / "config.yaml", saved_yaml(config))
    if share:
        (config.folder / INSTANCES_FILE).unlink(missing_ok=True)
    else:
        write_atomically(config.folder / INSTANCES_FILE, parquet_bytes(_instances_table(study)))


def _runs_table(rows: list[Row], store: Store) -> pa.Table:
    # The settings come from the study, which may know an instance by another name than the store.
    table = pa.Table.from_pylist([row.run.columns() for row in rows], pa.schema(SETTING_COLUMNS))
    spread = [_spread(row.run.method) for row in rows]
    for name in dict.fromkeys(name for parameters in spread for name in parameters):
        table = table.append_column(name, _native([parameters.get(name) for parameters in spread]))
    results = store.rows(row.run.id for row in rows)
    for name, _ in RESULT_COLUMNS:
        table = table.append_column(name, results[name])
    if any(row.setting is not None for row in rows):
        table = table.append_column("setting", pa.array([row.setting for row in rows]))
    sweeps = pa.array([row.sweeps for row in rows], pa.list_(pa.string()))
    return table.append_column("sweeps", sweeps)


@cache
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


def _notes(study: Study, store: Store, errors: dict[str, str]) -> dict[str, Any]:
    """All that the analysis needs besides the rows, so that runs.parquet is enough for it."""
    config, problems = study.config, study.cases.problems
    return {
        "name": config.folder.name,
        "sweeps": config.abouts,
        "genuine": sorted({problem.name for problem in problems if is_genuine(problem)}),
        "stand_ins": sorted({problem.name for problem in problems if is_stand_in(problem)}),
        "failures": list(_failures(study, errors)),
        "origins": study.cases.origins(),
        "margin": config.keys["margin"],
        "references": study.references,
        "baseline": _baseline(study, store),
    }


def _failures(study: Study, errors: dict[str, str]) -> Iterator[dict[str, Any]]:
    for run, setting, sweeps in study.rows:
        if run.id in errors:
            error = errors[run.id]
            # A message can hold a path.
            shown = error.partition(":")[0] if study.config.keys["share"] else error
            place = {"setting": setting, "sweeps": sweeps}
            replay = None if study.config.keys["share"] else replay_command(study, run)
            yield run.columns() | _spread(run.method) | place | {"error": shown, "replay": replay}


def _baseline(study: Study, store: Store) -> list[dict[str, Any]]:
    runs = [run for run in study.baseline if store.finished_at(run.id) is not None]
    plans = store.rows(run.id for run in runs).select(["distance", "technicians"]).to_pylist()
    return [
        {"instance": run.case.columns["instance"], "seed": run.seed} | plan
        for run, plan in zip(runs, plans, strict=True)
    ]


def _instances_table(study: Study) -> pa.Table:
    """With all that a plan's page needs."""
    problems = {problem.name: problem for problem in study.cases.problems}
    table = pa.Table.from_pylist(
        [
            {"instance": name, "task": task, "id": site.id, "skills": site.skills}
            | {key: float(getattr(site, key)) for key in _SITE_NUMBERS}
            | {"travel": None if problem.matrix is None else problem.matrix[task]}
            for name, problem in problems.items()
            for task, site in enumerate(problem.sites)
        ]
    )
    facts = {
        name: {key: getattr(problem, key) for key in ("skill_names", "clock_times", "on_globe")}
        for name, problem in problems.items()
    }
    return table.replace_schema_metadata({"instances": json.dumps(facts)})
