"""Opens the store for a study: settles which runs count, and says what the study displaces."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from runner.config.schema import STORE_FOLDER
from runner.store.store import Store
from runner.store.study_folder import existing_study
from runner.study.building import Study
from runner.study.loaded_code import RecordChecker, python_path
from runner.study.own_algorithms import OwnAlgorithm, OwnAlgorithms, short_hash
from runner.study.rows import Row, Rows, positions_in
from runner.study.runs import Method, new_run
from solver.common.commands import say


def open_store(study: Study, given_at: float) -> Store:
    """With old_code=keep, it puts the runs of earlier releases in the study."""
    config, keys, rows = study.config, study.config.keys, study.rows
    judge = RecordChecker(Path.cwd(), python_path())
    wanted = np.concatenate([rows.ids, study.baseline.ids])
    store = Store(config.results / STORE_FOLDER, wanted, not keys["run"], judge.holds)
    if judge.changed and not store.finished(rows.ids).all():
        say(f"Stored runs that loaded an earlier {', '.join(judge.changed)} do not count.")
    earlier = with_earlier_runs(rows, study.own_algorithms, store)
    earlier_ids = np.unique(earlier.ids[earlier.ids != rows.ids])
    if keys["fresh"]:
        store.mark_outdated(rows.ids, given_at)
    elif len(earlier_ids):
        say(_earlier_notice(len(earlier_ids), keys["old_code"]))
    if keys["old_code"] == "keep" and not keys["fresh"]:
        study.rows = earlier
        study.baseline = with_earlier_runs(study.baseline, study.own_algorithms, store)
    if keys["name"] is None:
        _say_what_is_displaced(config.folder, np.concatenate([rows.ids, earlier_ids]))
    return store


def _earlier_notice(count: int, old_code: str) -> str:
    made = f"An earlier release made {count:,} of this study's runs, with other code."
    if old_code == "keep":
        return f"{made} They count as done."
    return f"{made} They are to be made again; to count them as done, pass old_code=keep."


def _say_what_is_displaced(folder: Path, run_ids: np.ndarray) -> None:
    before = existing_study(folder)
    lost = before.run_ids[positions_in(np.sort(run_ids), before.run_ids) < 0]
    if len(lost):
        say(
            f"This study replaces another in {folder}, from: {before.command}\n"
            f"Its {len(np.unique(lost)):,} other runs stay in the store. "
            "To keep both folders, set name=."
        )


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
