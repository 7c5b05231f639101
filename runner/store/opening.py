"""Opens the store for a study: settles which runs count, and says what the study displaces."""

from pathlib import Path

import numpy as np

from runner.config.schema import STORE_FOLDER
from runner.store.earlier_code import with_earlier_runs
from runner.store.store import Store
from runner.store.study_folder import occupant
from runner.study.building import Study
from runner.study.loaded_code import Judge, python_path
from runner.study.rows import places_in
from solver.common.commands import say


def open_store(study: Study, given_at: float) -> Store:
    """With old_code=keep, it puts the runs of earlier releases in the study."""
    config, keys, rows = study.config, study.config.keys, study.rows
    judge = Judge(Path.cwd(), python_path())
    wanted = np.concatenate([rows.ids, study.baseline.ids])
    store = Store(config.results / STORE_FOLDER, wanted, not keys["run"], judge.holds)
    if judge.changed and not store.finished(rows.ids).all():
        say(f"Stored runs that loaded an earlier {', '.join(judge.changed)} do not count.")
    earlier = with_earlier_runs(rows, study.own_algorithms, store)
    earlier_ids = np.unique(earlier.ids[earlier.ids != rows.ids])
    if keys["fresh"]:
        store.outdate(rows.ids, given_at)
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
    before = occupant(folder)
    lost = before.run_ids[places_in(np.sort(run_ids), before.run_ids) < 0]
    if len(lost):
        say(
            f"This study replaces another in {folder}, from: {before.command}\n"
            f"Its {len(np.unique(lost)):,} other runs stay in the store. "
            "To keep both folders, set name=."
        )
