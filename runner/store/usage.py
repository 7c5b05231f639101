"""Works out which of the stored runs the study folders use, so that pruning can keep them.

A finished study names its runs in runs.parquet, and an unfinished one in a file of its own
(`study_folder.py`). Where a study's ids cannot be known, a `KeepRule` covers all that it may use.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from analysis.folder import REPORT_FILE, RUNS_FILE
from runner.store.sharing import results_folders
from runner.store.study_folder import OTHER_RUNS, RACE, RunList, is_unfinished_file
from runner.study.rows import IdIndex, id_array
from solver.common.paths import exists, is_same_file
from solver.errors import InputError, file_error

_LAST_OLD_FORMAT = 2
"""Releases 1.0.0 and 1.1.0, which wrote the formats up to this, recorded only a study's rows."""
_OLD_UNFINISHED_FILES = {"logs", "failed_runs.json", "best.yaml"}
"""All that those releases wrote to a study's folder before its runs.parquet."""
_OLD_SLURM_FILES = ".slurm/*/study.pickle"
_NEVER = datetime.fromtimestamp(0, UTC)


@dataclass(frozen=True, eq=False)
class KeepRule:
    """Describes stored runs that a study may use, though it does not name them."""

    reason: str
    """A clause that says why they are kept."""
    values: dict[str, list[Any]] = field(default_factory=dict)
    """For some of the columns, the values that such a run can have."""
    newest_format: int | None = _LAST_OLD_FORMAT
    made_after: datetime | None = None

    @property
    def columns(self) -> list[str]:
        return [*self.values, "finished"]

    def matches(self, rows: pa.Table, part_format: int) -> np.ndarray:
        """Return which rows it covers. A column that the rows lack rules none of them out."""
        is_match = np.full(len(rows), part_format <= (self.newest_format or part_format))
        for name in self.values.keys() & set(rows.column_names):
            is_match &= pc.is_in(rows[name], pa.array(self.values[name])).to_numpy()
        if self.made_after:
            is_match &= pc.greater(rows["finished"], self.made_after).fill_null(True).to_numpy()
        return is_match


class Usage:
    """What the study folders beside a store use. It only reads."""

    def __init__(self, store: Path) -> None:
        self.run_ids = id_array([])
        """The ids that the studies name, sorted."""
        self.rules: list[KeepRule] = []
        self.folders: list[Path] = []
        self.unfinished: dict[Path, str] = {}
        """By its file, the command of each study that is running, queued or interrupted."""
        self.faults: list[InputError] = []
        """Whatever could not be read. With any, further runs may be in use."""
        self._store = store
        self._visited: set[tuple[int, int]] = set()
        self._unsorted: list[np.ndarray] = []
        try:
            all_results = results_folders(store)
        except InputError as fault:
            all_results = [store.parent.resolve()]
            self.faults.append(fault)
        for results in all_results:
            self._add_results(results)
        if store.is_symlink() or len(all_results) > 1:
            reason = "an earlier release stored them, and did not note who else links to the store"
            self.rules.append(KeepRule(reason))
        self._sort_ids()
        self.index = IdIndex(self.run_ids)

    def _add_results(self, results: Path) -> None:
        """Add the studies in a results folder, at any depth."""
        last_old_runs = []
        for folder, names in self._walk(results):
            try:
                last_old_run = self._add_folder(folder, names)
            except InputError as fault:
                self.faults.append(fault)
                continue
            if folder.parent == results:  # The runner writes nowhere else.
                last_old_runs += [last_old_run] if last_old_run else []
                if _looks_unfinished(folder, names) and not is_same_file(folder, self._store):
                    self._add_old_unfinished(folder)
        for submitted in results.glob(_OLD_SLURM_FILES):
            if not any(file.parent.name == submitted.parent.name for file in self.unfinished):
                self._add_old_unfinished(submitted.parent)
        if last_old_runs:
            reason = (
                f"an earlier release made them after the last study that it finished in {results}, "
                "so they may belong to one that was interrupted"
            )
            self.rules.append(KeepRule(reason, made_after=max(last_old_runs)))

    def _add_old_unfinished(self, folder: Path) -> None:
        self.folders.append(folder)
        reason = f"{folder} may hold an unfinished study of an earlier release, which could use any"
        self.rules.append(KeepRule(reason))

    def _add_folder(self, folder: Path, names: set[str]) -> datetime | None:
        """Add any studies in one folder. If an earlier release wrote it, return its latest time."""
        unfinished = [folder / name for name in sorted(names) if is_unfinished_file(name)]
        if unfinished or RUNS_FILE in names:
            self.folders.append(folder)
        elif {"config.yaml", REPORT_FILE} <= names:
            advice = "Run the study again, or move its folder out of the results."
            raise file_error(folder, f"this study has lost its {RUNS_FILE}. {advice}")
        for path in unfinished:
            # A study that ends meanwhile writes its runs.parquet before it removes this file.
            if exists(path):
                self._add_unfinished(RunList(path))
        is_written = RUNS_FILE in names or (unfinished and exists(folder / RUNS_FILE))
        return self._add_finished(RunList(folder / RUNS_FILE)) if is_written else None

    def _add_unfinished(self, study: RunList) -> None:
        with study.reading():
            self._add_ids(study.run_ids())
            self.unfinished[study.path] = study.notes["command"]
            if race := study.notes[RACE]:
                reason = f"the unfinished tuning in {study.path.parent} may need them for its race"
                values = {name: [value] for name, value in race.items()}
                self.rules.append(KeepRule(reason, values, newest_format=None))

    def _add_finished(self, study: RunList) -> datetime | None:
        """Add a runs.parquet. If an earlier release wrote it, return when its last run was made."""
        with study.reading():
            # A run that failed with fresh=true still has its earlier row.
            failed = [run["run_id"] for run in study.notes["failures"]]
            self._add_ids(study.run_ids())
            self._add_ids(id_array([*failed, *study.notes.get(OTHER_RUNS, [])]))
            if OTHER_RUNS not in study.notes:
                self.rules += _rules_for_unnamed_runs(study)
            if study.format > _LAST_OLD_FORMAT or OTHER_RUNS in study.notes:
                return None
            return pc.max(study.column("finished")).as_py() or _NEVER

    def _add_ids(self, run_ids: np.ndarray) -> None:
        """Add ids. Repeats are dropped now and then, as many studies may share a million runs."""
        self._unsorted.append(run_ids)
        if sum(map(len, self._unsorted)) > len(self.run_ids):
            self._sort_ids()

    def _sort_ids(self) -> None:
        self.run_ids = np.unique(np.concatenate([self.run_ids, *self._unsorted]))
        self._unsorted.clear()

    def _walk(self, top: Path) -> Iterator[tuple[Path, set[str]]]:
        """Yield each folder from `top` down with the names in it. Links are followed, once."""
        waiting = [top]
        for folder in waiting:
            try:
                status = folder.stat()
                if (status.st_dev, status.st_ino) in self._visited:
                    continue
                self._visited.add((status.st_dev, status.st_ino))
                with os.scandir(folder) as found:
                    entries = list(found)
                inside = [Path(entry) for entry in entries if _may_be_folder(entry)]
            except OSError as error:
                cause = f"it may hold a study, but cannot be read ({error.strerror})."
                advice = "Make it readable, or move it out of the results."
                self.faults.append(file_error(folder, f"{cause} {advice}"))
                continue
            waiting += sorted(inside)
            # A runs.parquet in the store itself is only a stray copy.
            is_store = is_same_file(folder, self._store)
            yield folder, set() if is_store else {entry.name for entry in entries}


def _looks_unfinished(folder: Path, names: set[str]) -> bool:
    """Return whether a folder is as an earlier release leaves it when a study is interrupted."""
    visible = {name for name in names if not name.startswith(".") or is_unfinished_file(name)}
    return visible <= _OLD_UNFINISHED_FILES and not folder.name.startswith(".")


def _may_be_folder(entry: os.DirEntry[str]) -> bool:
    """Return whether this is a folder to search. A broken link may lead to an unmounted disk.

    One that is named like a Parquet file is left to whoever reads that file.
    """
    is_broken_link = entry.is_symlink() and not exists(entry) and Path(entry).suffix != ".parquet"
    return (is_broken_link or entry.is_dir()) and entry.name != "lost+found"


def _rules_for_unnamed_runs(study: RunList) -> Iterator[KeepRule]:
    """Cover the baseline and the race of a study whose release did not record their ids."""
    written = f"{study.path.parent}, which an earlier release wrote"
    if baseline := study.notes.get("baseline"):
        # The store may know an instance by another name.
        values = {key: [run[key] for run in baseline] for key in baseline[0] if key != "instance"}
        yield KeepRule(f"they match the baseline of {written}", values, study.format)
    if "search" in study.notes:
        algorithms = study.column("algorithm").unique().to_pylist()
        values = {"algorithm": algorithms} if algorithms else {}
        yield KeepRule(f"they may belong to the race of {written}", values, study.format)
