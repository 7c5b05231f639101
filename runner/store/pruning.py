"""Takes stock of a store, and removes the runs that no study uses.

Parts are read one at a time, so memory grows only with the ids that the studies name.
"""

import errno
import os
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from runner.config.schema import STORE_FOLDER
from runner.store.parts import Part, UnusableFileError, leave_out, part_names, write_part
from runner.store.sharing import lock_for_pruning
from runner.store.usage import KeepRule, Usage
from solver.common.paths import is_folder
from solver.errors import InputError, raise_all

_TEMPORARY_NAME = re.compile(r"\.[0-9a-f]{32}\.tmp")


class Version(NamedTuple):
    """An algorithm in one version of its code, which release 1.0.0 did not store."""

    algorithm: str
    code: str | None


@dataclass
class Stock:
    """How many runs of some kind are stored. A run that was made twice counts twice."""

    runs: int = 0
    unused: int = 0
    size: float = 0
    """In bytes, with each part's size shared equally among its runs."""
    unused_size: float = 0
    last_made: int = 0
    """In microseconds since 1970."""

    def add(self, other: "Stock") -> None:
        self.runs += other.runs
        self.unused += other.unused
        self.size += other.size
        self.unused_size += other.unused_size
        self.last_made = max(self.last_made, other.last_made)


class Inventory:
    """What a store holds, and how much of it the studies use. Making one writes nothing."""

    def __init__(self, store: Path) -> None:
        self.store, self.usage = store, Usage(store)
        self.by_version: dict[Version, Stock] = {}
        self.kept_by_rule: Counter[KeepRule] = Counter()
        """For each rule, the number of runs that it keeps and that no study names."""
        self.prunable: dict[str, np.ndarray] = {}
        """For each part that has unused runs, by its name, which of its rows are used."""
        self._left_out: set[str] = set()
        while not self._count_parts():
            pass

    @property
    def total(self) -> Stock:
        total = Stock()
        for stock in self.by_version.values():
            total.add(stock)
        return total

    def check_safe_to_prune(self) -> None:
        """Raise `InputError` unless it is certain that no study uses the unused runs."""
        raise_all(self.usage.faults)
        if self.prunable and not self.usage.folders:
            raise InputError(
                f"there is no study folder beside {self.store}, so every run would go. "
                "If you mean that, delete the store's folder yourself."
            )

    def _count_parts(self) -> bool:
        """Count every part. Return False if another process has replaced one meanwhile."""
        self.by_version, self.kept_by_rule, self.prunable = defaultdict(Stock), Counter(), {}
        for name in sorted(part_names(self.store) - self._left_out):
            try:
                self._count_part(Part(self.store / name))
            except FileNotFoundError:
                return False
            except UnusableFileError as error:
                self._left_out.add(name)
                leave_out(error, may_move=False)
        return True

    def _count_part(self, part: Part) -> None:
        part.verify()  # Rewriting a damaged part would give it a sound hash.
        rows = part.read(["algorithm", "code", "finished"])
        is_used = self._used_rows(part, part.run_ids())
        if not is_used.all():
            self.prunable[part.path.name] = is_used
        size_each = part.path.stat().st_size / max(1, len(rows))
        rows = rows.append_column("unused", [~is_used])
        rows = rows.append_column("time", rows["finished"].cast(pa.int64()))
        totals = [("unused", "count"), ("unused", "sum"), ("time", "max")]
        groups = rows.group_by(["algorithm", "code"], use_threads=False).aggregate(totals)
        for group in groups.to_pylist():
            runs, unused = group["unused_count"], group["unused_sum"]
            stock = Stock(runs, unused, runs * size_each, unused * size_each, group["time_max"])
            self.by_version[Version(group["algorithm"], group["code"])].add(stock)

    def _used_rows(self, part: Part, run_ids: np.ndarray) -> np.ndarray:
        """Return which rows are used. That is every row of a used run, not only the newest.

        Two rows of one run may have loaded different versions of the user's code, and which of
        them counts depends on the files that a study finds.
        """
        is_used = self.usage.index.positions(run_ids) >= 0
        if self.usage.rules and not is_used.all():
            names = {name for rule in self.usage.rules for name in rule.columns}
            rows = part.read_as_written(sorted(names))
            for rule in self.usage.rules:
                is_kept = rule.matches(rows, part.format) & ~is_used
                self.kept_by_rule[rule] += int(is_kept.sum())
                is_used |= is_kept
        return np.asarray(is_used)


def find_store(place: Path) -> Path:
    """Return the store that a results folder holds, or `place` if that is a store itself."""
    place = place.absolute()
    if not place.is_symlink():  # A link to a store also tells which results folder is meant.
        place = place.resolve()
    if is_folder(place / STORE_FOLDER):
        return place / STORE_FOLDER
    if is_folder(place) and (place.name == STORE_FOLDER or any(place.glob("part-*.parquet"))):
        return place
    raise InputError(
        f"there is no store in {place}. Name the folder that holds your studies and `store`.",
        file=place,
    )


def prune(store: Path) -> Inventory:
    """Remove the runs that no study uses, and return the inventory from before their removal.

    A part that has used runs too is replaced by one with only those, in the same format. The new
    part is on the disk before the old one is deleted, so this may be killed at any moment.

    Raises:
        InputError: The store is in use, or it is not certain which runs the studies use.
    """
    with lock_for_pruning(store):
        inventory = Inventory(store)
        inventory.check_safe_to_prune()
        # What can simply be deleted goes first, to make room on a full disk.
        for path in list(store.iterdir()):
            if _TEMPORARY_NAME.fullmatch(path.name):  # A process was killed while it wrote this.
                path.unlink()
        for name, is_used in sorted(inventory.prunable.items(), key=lambda item: item[1].sum()):
            if is_used.any():
                write_part(store, Part(store / name).selected_rows(is_used))
                _sync_folder(store)
            (store / name).unlink()
    return inventory


def _sync_folder(folder: Path) -> None:
    """Write a folder's entries to the disk, so that a new file outlasts a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # Some network disks cannot sync a folder, nor need to.
            raise
    finally:
        os.close(descriptor)
