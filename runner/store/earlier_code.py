"""Finds the stored runs that differ from a study's only in the code of ours that made them.

A run's id is built again with each earlier hash of the code, so nothing is matched by name.
"""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from runner.store.store import Store
from runner.study.own_algorithms import OwnAlgorithm, OwnAlgorithms, short_hash
from runner.study.rows import Row, Rows
from runner.study.runs import Method, new_run


def with_earlier_runs(rows: Rows, own_algorithms: OwnAlgorithms, store: Store) -> Rows:
    """In the place of each run that is not stored: the newest that earlier code made, if any."""
    missing = np.flatnonzero(store.finished(rows.ids) == 0)
    methods = rows.array["method"][missing]
    earlier = {
        method: _earlier_methods(method, own_algorithms.get(method.algorithm), store)
        for method in dict.fromkeys(methods)
    }
    candidates = []
    for turn in range(max(map(len, earlier.values()), default=0)):
        positions = missing[np.array([len(earlier[method]) > turn for method in methods])]
        others = Rows.of(
            Row(new_run(run.case, earlier[run.method][turn], run.seed, run.draw), setting, sweeps)
            for run, setting, sweeps in rows.at(positions)
        )
        candidates.append((positions, others))
    if not candidates:
        return rows
    store.want(np.concatenate([others.ids for _, others in candidates]))
    chosen = Rows(rows.array.copy())
    for positions, others in candidates:
        is_newer = store.finished(others.ids) > store.finished(chosen.ids[positions])
        chosen.array[positions[is_newer]] = others.array[is_newer]
    return chosen


def _earlier_methods(method: Method, own: OwnAlgorithm | None, store: Store) -> list[Method]:
    stored = {code for algorithm, code in store.codes if algorithm == method.algorithm}
    codes = {code or _format_1_code(method.algorithm, own) for code in stored}
    if own:
        unedited = {code for code in stored if code and own.is_users_part_of(code)}
        codes &= unedited | {_format_1_code(method.algorithm, own)}
    return [replace(method, code=code) for code in sorted(codes - {method.code})]


def _format_1_code(algorithm: str, own: OwnAlgorithm | None) -> str:
    """Format 1 stored no hash of the code. These are the hashes of the release that wrote it."""
    if own is None:
        return str(_format_1_hashes()["built_in"].get(algorithm))
    digests = own.digests + _format_1_hashes()["solver_digests"][own.used_package]
    return short_hash((own.definition.target, digests))


@cache
def _format_1_hashes() -> Any:
    return json.loads(Path(__file__).with_name("format_1_code.json").read_bytes())
