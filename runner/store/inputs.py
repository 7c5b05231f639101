"""Keeps copies of a study's code and data, and a record of them, for `hsats analyse --archive`.

A copy is named by its hash, so a file that has not changed is never written twice. The copies lie
in the study's folder. But that of a shared study is meant to be published, so its code is kept in
the store instead, and its data nowhere.
"""

import contextlib
import hashlib
import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from analysis.folder import (
    INPUTS_FOLDER,
    INPUTS_NOTE,
    OUTSIDE_FOLDER,
    RUNS_FILE,
    InputRecord,
    RecordedFile,
)
from runner.config.schema import Config
from runner.config.yaml_text import own_sweeps, saved_yaml, within_working_folder
from runner.store.store import Store
from runner.store.study_folder import OTHER_RUNS, RunList
from runner.study.building import Study
from runner.study.rows import id_array
from runner.user_code.inputs import (
    InputFile,
    Inputs,
    absolute,
    is_in_python_environment,
    is_installed,
)
from runner.user_code.loaded import RecordChecker
from solver.common.paths import expand_home, is_file, is_folder
from solver.errors import InputError

_SECRET_NAME = re.compile(
    r"(?i)(^|/)(\.[^/]|id_(rsa|ecdsa|ed25519))|\.(pem|key|lic|env)$"
    r"|(secret|credential|password|api_?key)s?(?![a-z])"
)
"""This matches a hidden file or folder, and the usual names of keys, passwords and licences."""
_MAY_BE_SECRET = "Its name suggests that it may hold a secret."
_IN_ENVIRONMENT = "It belongs to a Python environment. Name your own in config.yaml."
_SHARED_DATA = "The study is shared without its data."
_UNTRACKED = "A parameter names it, but `_depends_` does not, so the runs may have used another."
_EDITED = "It was edited or removed while the study ran."


def gather_inputs(study: Study) -> None:
    """Fill a study's `inputs` with the code and the data that it is known to use at its start."""
    inputs, config = study.inputs, study.config
    study.kind.add_inputs(inputs)
    for path in filter(None, (config.best_known, config.published)):
        inputs.add(path, is_data=True)
    for name, own in study.own_algorithms.items():
        inputs.add_algorithm(name, own)
    methods = set(study.rows.array["method"]) if study.own_algorithms else ()
    for parameters in {each.parameters for each in methods}:
        for value in json.loads(parameters).values():
            if isinstance(value, str) and is_file(absolute(value)):
                inputs.add(value, left_out=_UNTRACKED)


@contextlib.contextmanager
def inputs_kept(study: Study, store: Store) -> Iterator[None]:
    """Copy a study's inputs, and put their record in its notes, for the block to export.

    Afterwards, the copies that only an earlier study in the folder needed are removed.
    """
    config, inputs = study.config, study.inputs
    if study.own_algorithms:
        _add_loaded_files(inputs, study, store)
    places = _Places(inputs, study)
    copies = (config.store_folder if config.share else config.folder) / INPUTS_FOLDER
    named = {name: path for path in inputs.files if (name := places.of_file(path))}
    files = [_keep(path, name, inputs.files[path], copies, config) for name, path in named.items()]
    used = {path: file.sha256 for path, file in inputs.files.items()} | inputs.traced
    listed = {used[path] for path in named.values()}
    programs = {
        path.name: sha256
        for path, sha256 in used.items()
        if sha256 not in listed and not is_in_python_environment(path)
    }
    runs_digest = hashlib.sha256(store.finished(study.rows.ids).tobytes()).hexdigest()[:16]
    # The packages that made the runs may have been upgraded since.
    if earlier := _earlier_record(config.folder, runs_digest):
        packages, local_packages = earlier.packages, earlier.local_packages
    else:
        packages, local_packages = inputs.package_versions(study.python_path)
    study.notes[INPUTS_NOTE] = InputRecord(
        runs_digest,
        places.config,
        own_sweeps(config),
        sorted(files),
        list(places.outside.values()),
        places.python_path,
        programs,
        packages,
        local_packages,
        inputs.session_functions,
    )._asdict()
    if config.share:  # The folders that tell apart files of the same name may be private ones.
        origins = study.kind.notes().get("origins", {}).items()
        study.notes["origins"] = {
            instance: origin
            for instance, origin in origins
            if any(f"/{name}".endswith(f"/{origin}") for name in named)
        }
    yield
    _remove_copies(config.folder / INPUTS_FOLDER, set() if config.share else set(files))


def _add_loaded_files(inputs: Inputs, study: Study, store: Store) -> None:
    """Add the further files that the study's stored runs have loaded, those of a race included."""
    ids = study.rows.ids
    if study.config.tuning:
        ids = np.concatenate([ids, id_array(study.notes.get(OTHER_RUNS, []))])
        store = Store(store.folder, ids, True, store.is_unchanged, store.layout, store.left_out)
    pieces = store.pieces(ids[store.is_stored(ids)], ["loaded"])
    records = {each for _, piece in pieces for each in piece["loaded"].unique().to_pylist()}
    checker = RecordChecker(Path.cwd(), study.python_path)
    entries = {tuple(entry) for record in records - {None} for entry in json.loads(record)}
    for name, path, digest in sorted(entries, key=str):
        if found := checker.unchanged_file(name, path, digest):
            inputs.add(found)
        else:
            inputs.files.setdefault(absolute(path), InputFile(left_out=_EDITED))


class _Places:
    """Decides where each file lies in an archive's working folder.

    A file of the study's own working folder keeps its place. Any other goes into a numbered folder
    that stands for one of the user's, so that files of the same name stay apart, patterns match
    what they did, and no private folder is named.
    """

    def __init__(self, inputs: Inputs, study: Study) -> None:
        self._named, self._has_moves = set(inputs.folders), False
        self._place = cache(self._find_place)  # Many files share a folder.
        config = saved_yaml(study.config, self._note_named)
        with_modules = {path.parent for path in inputs.files if path.suffix == ".py"}
        searched = [each for each in map(Path, study.python_path) if _holds_any(each, with_modules)]
        self._named.update(searched)
        # A program that the config does not name, such as one on PATH, is the reader's to install.
        self._unnamed = {
            path
            for path in inputs.traced
            if _is_outside(path) and not any(map(path.is_relative_to, self._named))
        }
        theirs = (path for path in inputs.files.keys() - self._unnamed if not is_installed(path))
        folders = sorted(filter(_is_outside, {*self._named, *(path.parent for path in theirs)}))
        self.outside: dict[Path, str] = {}
        """For each of the user's other folders, the one that stands for it."""
        for folder in folders:
            if self._folder_above(folder) is None:
                self.outside[folder] = f"{OUTSIDE_FOLDER}/{len(self.outside) + 1}"
        self.python_path = [self._place(folder) for folder in searched]
        self.config = saved_yaml(study.config, self._in_config) if self._has_moves else config
        """The study's config as YAML, with the places that the files have."""

    def of_file(self, path: Path) -> str | None:
        """Return a file's place, or None if it is installed software, which no archive holds."""
        is_software = path in self._unnamed or (is_installed(path) and _is_outside(path))
        return None if is_software else Path(self._place(path.parent), path.name).as_posix()

    def _in_config(self, text: str) -> str:
        """Return a path or a pattern outside the working folder as an archive's config has it."""
        path = absolute(text)
        return path.name if is_in_python_environment(path) else self._place(path)

    def _note_named(self, text: str) -> str:
        """Note the folder of a path outside the working folder, and leave the path as it is."""
        path, self._has_moves = absolute(text), True
        if not is_in_python_environment(path):
            plain = (each for each in path.parents if not re.search(r"[*?[{]", str(each)))
            self._named.add(path if is_folder(path) else next(plain))
        return text

    def _find_place(self, path: Path) -> str:
        if relative := within_working_folder(str(path)):
            return relative.removeprefix("./")
        folder = self._folder_above(path) or next(p for p in path.parents if p in self.outside)
        return Path(self.outside[folder], path.relative_to(folder)).as_posix()

    def _folder_above(self, path: Path) -> Path | None:
        """Return the user's folder that holds a path, but not one such as /home that holds all."""
        too_high = expand_home("~").parents
        above = (each for each in self.outside if each == path or each not in too_high)
        return next((each for each in above if path.is_relative_to(each)), None)


def _is_outside(path: Path) -> bool:
    return within_working_folder(str(path)) is None


def _holds_any(folder: Path, others: set[Path]) -> bool:
    """Return whether a folder holds any of the others, except by way of the working folder."""
    is_above = Path.cwd().is_relative_to(folder)
    return any(o.is_relative_to(folder) and (not is_above or _is_outside(o)) for o in others)


def _keep(path: Path, name: str, file: InputFile, copies: Path, config: Config) -> RecordedFile:
    """Copy a file unless it must be left out, and return its record."""
    if is_in_python_environment(path):
        return RecordedFile(name, "", False, _IN_ENVIRONMENT)
    if _SECRET_NAME.search(name):
        return RecordedFile(name, "", False, _MAY_BE_SECRET)
    left_out = file.left_out or (_SHARED_DATA if config.share and not file.is_code else "")
    if not left_out:
        # The study does not need the copy, and an archive says so if it is missing.
        with contextlib.suppress(OSError):
            _copy(path, file, copies / file.sha256)
    return RecordedFile(name, file.sha256, file.is_executable, left_out)


def _copy(path: Path, file: InputFile, copy: Path) -> None:
    """Write a copy, unless it is there and whole, or the content that was hashed is gone.

    To wait for the disk after each of many files would be slow. An archive checks their hashes.
    """
    if is_file(copy) and copy.stat().st_size == file.size:
        return
    content = path.read_bytes() if file.content is None else file.content
    if hashlib.sha256(content).hexdigest() == file.sha256:
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(content)


def _earlier_record(folder: Path, runs_digest: str) -> InputRecord | None:
    """Return the record in a folder's runs.parquet, if that has the very same runs."""
    try:
        record = InputRecord.of(RunList(folder / RUNS_FILE).notes)
    except InputError:
        return None
    return record if record and record.runs_digest == runs_digest else None


def _remove_copies(copies: Path, needed: set[RecordedFile]) -> None:
    """Remove all copies but those of the needed files. Any file of the user's there stays."""
    kept = {file.sha256 for file in needed if not file.left_out}
    with contextlib.suppress(OSError):
        for path in copies.iterdir():
            if re.fullmatch(r"[0-9a-f]{64}", path.name) and path.name not in kept:
                path.unlink()
        copies.rmdir()
