"""Writes several studies as one, so that they can be compared (`python -m analysis A B --out C`).

The merged runs.parquet has a column `study` that says where each run came from. A study's notes are
the JSON in that file's metadata: its sweeps, failed runs, reference costs and so on.
"""

import json
import os
import shlex
from collections import Counter
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from analysis.folder import INSTANCES_FILE, RUNS_FILE, RUNS_FORMAT
from analysis.runs.plans import instance_facts, read_instances, sites_of
from analysis.runs.stored import StoredRuns
from solver.common.paths import atomic_file
from solver.errors import InputError

_MERGED_SWEEP = "custom"
"""The one sweep to which all runs are moved if the studies do not have the same sweeps."""


def merge(folders: list[Path], out: Path) -> None:
    """Write the runs and the instances of the studies in `folders` to the folder `out`.

    Raise `InputError`, before anything is written, if the studies cannot be compared or `out` holds
    an ordinary study.
    """
    studies = dict(zip(_study_names(folders), map(StoredRuns, folders), strict=True))
    _check_mergeable(studies, out)
    instances = _merged_instances(studies)
    notes = _merged_notes(studies, out)
    schema = _merged_schema(list(studies.values()))
    schema = schema.with_metadata({"format_version": str(RUNS_FORMAT), "study": json.dumps(notes)})
    out.mkdir(parents=True, exist_ok=True)
    with (
        atomic_file(out / RUNS_FILE) as file,
        pq.ParquetWriter(file, schema, compression="zstd") as writer,
    ):
        for name, stored in studies.items():
            same_sweeps = notes["sweeps"].keys() == stored.notes["sweeps"].keys()
            constants = {"study": name} | ({} if same_sweeps else {"sweeps": [_MERGED_SWEEP]})
            for _, batch in stored.batches(schema.names):
                writer.write_batch(_with_schema(batch, schema, constants))
    if instances is None:
        (out / INSTANCES_FILE).unlink(missing_ok=True)
    else:
        with atomic_file(out / INSTANCES_FILE) as file:
            pq.write_table(instances, file, compression="zstd")


def _study_names(folders: list[Path]) -> list[str]:
    """Return the folders' names or, if two are equal, enough of their paths to tell them apart."""
    paths = [folder.resolve() for folder in folders]
    if len(set(paths)) < len(paths):
        raise InputError("a study is named twice. Name each once.")
    names = [path.name for path in paths]
    if len(set(names)) == len(names):
        return names
    common = os.path.commonpath([path.parent for path in paths])
    return [path.relative_to(common).as_posix() for path in paths]


def _check_mergeable(studies: dict[str, StoredRuns], out: Path) -> None:
    """Refuse studies that are merged already or cannot be compared, and never overwrite a study."""
    first = next(iter(studies.values()))
    for stored in studies.values():
        if stored.notes["studies"]:
            raise InputError(f"{stored.folder} is a comparison itself. Name its studies instead.")
        if stored.kind is not first.kind:
            raise InputError(
                f"{first.folder} is a study of {first.kind.description}, and {stored.folder} of "
                f"{stored.kind.description}, so they cannot be compared."
            )
        if _objective_keys(stored) != _objective_keys(first):
            raise InputError(
                f"{first.folder} has {_objective_keys(first)}, but {stored.folder} has "
                f"{_objective_keys(stored)}. Run one of them again with the other's values."
            )
    if (out / RUNS_FILE).exists() and not StoredRuns(out).notes["studies"]:
        raise InputError(f"--out {out} holds a study, which would be lost. Name a new folder.")
    if not set.intersection(*map(_instance_names, studies.values())):
        raise InputError("the studies have no instance in common, so nothing can be compared.")


def _objective_keys(stored: StoredRuns) -> str:
    """Return what a study compares, and in which direction, as the runner's keys."""
    return f"compare={stored.notes['compare']} maximise={json.dumps(stored.notes['maximise'])}"


def _instance_names(stored: StoredRuns) -> set[str]:
    """Return the names of the instances of a study's finished and failed runs."""
    failed = {run["instance"] for run in stored.notes["failures"]}
    return failed | set(stored.column("instance").unique().to_pylist())


def _merged_instances(studies: dict[str, StoredRuns]) -> pa.Table | None:
    """Return the table for instances.parquet with each instance once, or None if no study has one.

    Two instances with the same name must have the same content.
    """
    tables: dict[str, pa.Table] = {}
    facts: dict[str, Any] = {}
    for stored in studies.values():
        if (table := read_instances(stored.folder)) is None:
            continue
        facts |= instance_facts(table)
        for name in table["instance"].unique().to_pylist():
            rows = table.filter(pc.field("instance") == name)
            if not _is_same_instance(tables.get(name, rows), rows, name):
                raise InputError(f"the studies have different instances called {name}.")
            if name not in tables or "travel" in rows.column_names:
                tables[name] = rows
    if not tables:
        return None
    merged = pa.concat_tables(tables.values(), promote_options="permissive")
    return merged.replace_schema_metadata({"instances": json.dumps(facts)})


def _is_same_instance(first: pa.Table, second: pa.Table, name: str) -> bool:
    """Return whether two copies of an instance have the same sites and travel times.

    Travel times are compared only if both copies have them.
    """
    travel = [t["travel"].to_pylist() for t in (first, second) if "travel" in t.column_names]
    # The sites are compared as text, because a missing coordinate is NaN, which does not equal
    # itself.
    return repr(sites_of(first, name)) == repr(sites_of(second, name)) and travel[:1] == travel[-1:]


def _merged_warnings(studies: dict[str, StoredRuns]) -> list[str]:
    """Return each study's warnings, and one if they mean different things by an instance's name."""
    warnings = [
        f"{name}: {w}" for name, stored in studies.items() for w in stored.notes["warnings"]
    ]
    versions = {
        item for each in studies.values() for item in each.notes["instance_versions"].items()
    }
    counts = Counter(instance for instance, _ in versions)
    if differing := sorted(instance for instance, count in counts.items() if count > 1):
        others = f" and {len(differing) - 1:,} more" if len(differing) > 1 else ""
        warnings.append(
            f"The data of {differing[0]}{others}, or the code that reads and checks it, differs "
            "between the studies. So a difference in their results may not be the algorithms'."
        )
    return warnings


def _merged_notes(studies: dict[str, StoredRuns], out: Path) -> dict[str, Any]:
    """Return the notes of the merged study, which takes the smallest of the studies' margins."""
    all_notes = [stored.notes for stored in studies.values()]
    sweeps = all_notes[0]["sweeps"]
    same_sweeps = all(notes["sweeps"].keys() == sweeps.keys() for notes in all_notes)
    new_sweep = {} if same_sweeps else {"sweeps": [_MERGED_SWEEP]}
    published = {(r["method"], r["instance"]): r for notes in all_notes for r in notes["published"]}
    return {
        "name": out.resolve().name,
        "command": f"python -m analysis {shlex.join(studies)} --out {shlex.quote(out.name)}",
        "studies": list(studies),
        **{key: all_notes[0][key] for key in ("problem", "compare", "maximise")},
        "sweeps": sweeps if same_sweeps else {_MERGED_SWEEP: ""},
        "genuine": sorted({name for notes in all_notes for name in notes["genuine"]}),
        "stand_ins": sorted({name for notes in all_notes for name in notes["stand_ins"]}),
        "failures": [
            run | {"study": name} | new_sweep
            for name, stored in studies.items()
            for run in stored.notes["failures"]
        ],
        "baseline": [],
        "origins": {name: path for notes in all_notes for name, path in notes["origins"].items()},
        "margin": min(notes["margin"] for notes in all_notes),
        "references": _merged_references([notes["references"] for notes in all_notes]),
        "labels": {name: text for notes in all_notes for name, text in notes["labels"].items()},
        "published": list(published.values()),
        "warnings": _merged_warnings(studies),
        "unmade": sum(notes["unmade"] for notes in all_notes),
    }


def _merged_references(by_study: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the merged study's reference costs, against which gaps are measured.

    The studies' own are kept only if they are all of one kind and agree. Otherwise each problem's
    reference is the best cost of the merged study.
    """
    given = [row for references in by_study for row in references["costs"]]
    problems = [frozenset(item for item in row.items() if item[0] != "cost") for row in given]
    rows = dict(zip(problems, given, strict=True))
    agree = all(row == rows[problem] for problem, row in zip(problems, given, strict=True))
    if agree and len({references["kind"] for references in by_study}) == 1:
        return {"kind": by_study[0]["kind"], "costs": list(rows.values()), "remarks": []}
    remark = "The studies' own reference costs are not used: they differ."
    return {"kind": "study", "costs": [], "remarks": [remark]}


def _merged_schema(studies: list[StoredRuns]) -> pa.Schema:
    """Return a schema with the columns of all studies, and `study`.

    A column whose types differ becomes floats if they are integers and floats, and else text. The
    parameters go just before `cost`, where the runner puts them and earlier releases look for them.
    """
    types: dict[str, pa.DataType] = {}
    for field in (field for stored in studies for field in stored.schema):
        known = types.setdefault(field.name, field.type)
        if known != field.type:
            are_numbers = {known, field.type} == {pa.int64(), pa.float64()}
            types[field.name] = pa.float64() if are_numbers else pa.string()
    parameters = dict.fromkeys(name for stored in studies for name in stored.parameter_columns())
    names = [name for name in types if name not in parameters]
    at = names.index("cost")
    fields = [(name, types[name]) for name in (*names[:at], *parameters, *names[at:])]
    return pa.schema([*fields, ("study", pa.string())])


def _with_schema(batch: pa.RecordBatch, schema: pa.Schema, constants: dict[str, Any]) -> Any:
    """Cast a batch to the schema. `constants` fill whole columns, and absent ones become null."""

    def column(field: pa.Field) -> pa.Array:
        if field.name in constants or field.name not in batch.schema.names:
            return pa.repeat(pa.scalar(constants.get(field.name), field.type), len(batch))
        return batch[field.name].cast(field.type)

    return pa.record_batch([column(field) for field in schema], schema=schema)
