"""Opens the store for a study, and decides which of the stored runs count for it.

A run's id covers the version of the code that makes it. To find the runs that another version
made, for `old_code=keep`, each id is built again with every version that the store has seen. So a
run is never matched by name, and one whose instance or own algorithm was edited is never kept.
"""

import json
import logging
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from runner.store.schema import Layout
from runner.store.store import Store
from runner.store.study_folder import existing_study
from runner.study.building import Study
from runner.study.rows import IdIndex, Row, Rows
from runner.study.runs import Method, new_run
from runner.user_code.algorithms import OwnAlgorithm
from runner.user_code.bundle import short_hash
from runner.user_code.loaded import RecordChecker

log = logging.getLogger(__name__)


def open_store(study: Study, requested_at: float, left_out: set[str] | None = None) -> Store:
    """Return the store with the study's runs indexed.

    With `old_code=keep`, this swaps the runs of other code into the study's rows. With
    `fresh=true`, the runs that were made before `requested_at` do not count as done.
    `left_out` names the unusable files that have been reported already.
    """
    config, rows = study.config, study.rows
    checker = RecordChecker(Path.cwd(), study.python_path)
    wanted = np.concatenate([rows.ids, study.baseline.ids])
    layout = Layout(study.kind.columns)
    store = Store(
        config.store_folder, wanted, not config.run, checker.is_unchanged, layout, left_out
    )
    if checker.changed and not store.is_stored(rows.ids).all():
        log.info(f"Stored runs that loaded an earlier {', '.join(checker.changed)} do not count.")
    with_old = _with_runs_of_other_code(rows, study, store)
    old_ids = np.unique(with_old.ids[with_old.ids != rows.ids])
    if config.fresh:
        store.mark_outdated(rows.ids, requested_at)
    elif len(old_ids):
        fate = "They are to be made again; to count them as done, pass old_code=keep."
        log.info(
            f"Another version of the code made {len(old_ids):,} of this study's runs. "
            + ("They count as done." if config.old_code == "keep" else fate)
        )
    if config.old_code == "keep" and not config.fresh:
        study.rows = with_old
        study.baseline = _with_runs_of_other_code(study.baseline, study, store)
    if config.name is None and len(rows):
        _warn_of_replaced_study(config.folder, np.concatenate([rows.ids, old_ids]))
    return store


def _warn_of_replaced_study(folder: Path, run_ids: np.ndarray) -> None:
    """Say so if the folder holds a study with runs that are not among these."""
    before = existing_study(folder)
    dropped = before.run_ids[IdIndex(np.sort(run_ids)).positions(before.run_ids) < 0]
    if len(dropped):
        log.warning(
            f"This study replaces another in {folder}, from: {before.command}\n"
            f"Its {len(np.unique(dropped)):,} other runs stay in the store. "
            "To keep both folders, set name=."
        )


def _with_runs_of_other_code(rows: Rows, study: Study, store: Store) -> Rows:
    """Return the rows, with each run that is not stored replaced by its newest stored version."""
    missing = np.flatnonzero(~store.is_stored(rows.ids))
    methods = rows.array["method"][missing]
    versions = {
        method: _other_versions(method, study.own_algorithms.get(method.algorithm), store)
        for method in dict.fromkeys(methods)
    }
    candidates = []  # The nth holds the missing runs as each method's nth version would name them.
    for nth in range(max(map(len, versions.values()), default=0)):
        positions = missing[np.array([len(versions[method]) > nth for method in methods])]
        others = Rows.of(
            Row(new_run(run.case, versions[run.method][nth], run.seed, run.draw), setting, sweeps)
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


def _other_versions(method: Method, own: OwnAlgorithm | None, store: Store) -> list[Method]:
    """Return the method under each other version of our code that has runs in the store."""
    stored = {code for algorithm, code in store.codes if algorithm == method.algorithm}
    starts = (f"{own.digest}-", f"{own.digest_in_1_1_0}-") if own else ""
    codes = {code for code in stored if code and code.startswith(starts)}
    if None in stored:
        codes |= _format_1_codes(method.algorithm, own)
    return [replace(method, code=code) for code in sorted(codes - {method.code})]


@cache
def _format_1_hashes() -> Any:
    return json.loads(Path(__file__).with_name("format_1_code.json").read_bytes())


def _format_1_codes(algorithm: str, own: OwnAlgorithm | None) -> set[str]:
    """Return the versions that release 1.0.0 may have put into a run's id. It did not store them.

    A user's function got one of two, by whether that release took it to call `solve`.
    """
    hashes = _format_1_hashes()
    if own is None:
        return {str(hashes["built_in"].get(algorithm))}
    target, variants = own.definition.target, hashes["solver_digests"].values()
    return {short_hash((target, own.file_digests + ours)) for ours in variants}
