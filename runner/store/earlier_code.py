"""Finds the stored runs that differ from a study's only in the code of ours that made them.

A run's id is built again with each earlier hash of the code, so nothing is matched by name.
"""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from runner.store.parts import Store
from runner.study.building import Study
from runner.study.own_algorithms import OwnAlgorithm, short_hash
from runner.study.runs import Method, Run, new_run


def earlier_runs(study: Study, store: Store) -> dict[str, Run]:
    """By the id of a run that is not stored: the newest one that earlier code made in its place."""

    @cache
    def earlier_methods(method: Method) -> list[Method]:
        own = study.own_algorithms.get(method.algorithm)
        stored = {code for algorithm, code in store.codes if algorithm == method.algorithm}
        codes = {code or _format_1_code(method.algorithm, own) for code in stored}
        if own:
            unedited = {code for code in stored if code and own.is_users_part_of(code)}
            codes &= unedited | {_format_1_code(method.algorithm, own)}
        return [replace(method, code=code) for code in sorted(codes - {method.code})]

    candidates = [
        (run.id, new_run(run.case, method, run.seed, run.draw))
        for run in (*study.runs.values(), *study.baseline)
        if store.finished_at(run.id) is None
        for method in earlier_methods(run.method)
    ]
    if candidates:
        store.want_too([run.id for _, run in candidates])
    found = [(run_id, run) for run_id, run in candidates if store.finished_at(run.id) is not None]
    return dict(sorted(found, key=lambda pair: store.finished_at(pair[1].id) or 0))


def _format_1_code(algorithm: str, own: OwnAlgorithm | None) -> str:
    """Format 1 stored no hash of the code. These are the hashes of the release that wrote it."""
    if own is None:
        return str(_format_1_hashes()["built_in"].get(algorithm))
    digests = own.digests + _format_1_hashes()["solver_digests"][own.used_package]
    return short_hash((own.definition.target, digests))


@cache
def _format_1_hashes() -> Any:
    return json.loads(Path(__file__).with_name("format_1_code.json").read_bytes())
