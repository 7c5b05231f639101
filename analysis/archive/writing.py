"""Gathers the members of a study's archive, and writes them as one zip file.

The tables and the report are built anew from runs.parquet. So the study's folder is only read, and
nothing else that lies in it, such as a log or a draft, gets into the archive.
"""

import hashlib
import io
import os
import tempfile
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple

from analysis.archive.instructions import Instructions, instructions_for, readme
from analysis.archive.packages import our_requirements
from analysis.archive.privacy import Privacy, is_shared
from analysis.archive.wheel import our_files, wheel_members, wheel_name
from analysis.folder import INPUTS_FOLDER, RUNS_FILE, InputRecord, RecordedFile
from analysis.publishing import report_of
from analysis.report.output import write_files
from analysis.runs.stored import StoredRuns, runs_path
from solver.common.paths import atomic_file, is_file
from solver.errors import InputError
from solver.files.benchmarks.solomon import catalogue

_MARK = b"An archive of a study, written by hsats."
"""This is the zip's comment, by which a later archive knows that it may replace the file."""
_SAVED_CONFIGS = ("config.yaml", "best.yaml")


def write_archive(folder: Path, target: Path) -> Instructions:
    """Write the archive of the study in `folder`, and return what its README says.

    Raises:
        InputError: If the folder holds no study, if `target` is some other file, or if the results
            of a shared study name a private folder.
    """
    _check_target(target)
    runs = runs_path(folder).read_bytes()
    stored = StoredRuns(folder, runs)
    with stored.translating_errors():
        record = InputRecord.of(stored.notes)
    results = {n: (folder / n).read_bytes() for n in _SAVED_CONFIGS if is_file(folder / n)}
    privacy = Privacy(folder, is_shared(stored, results.get("config.yaml")))
    privacy.check_runs(stored)
    results |= _tables_and_report(stored)
    members = {f"results/{name}": content for name, content in results.items()}
    if config := record.config.encode() if record else results.get("config.yaml"):
        members["config.yaml"] = config
    for name, text in record.sweeps.items() if record else ():
        members[f"conf/sweep/{name}.yaml"] = text.encode()
    privacy.check_files(members)

    inputs = [_find_input(file, folder, privacy) for file in (record.files if record else [])]
    files = [each.file for each in inputs]
    instructions = instructions_for(stored, record, files, bool(config), privacy.is_shared)
    members |= {f"work/{file.name}": content for file, content in inputs if not file.left_out}
    members |= {f"work/{name}/": b"" for name in (record.folders if record else [])}
    members |= {
        "README.md": readme(instructions).encode(),
        "requirements.txt": _requirements(instructions.packages).encode(),
        "compare.py": Path(__file__).with_name("compare.py.jinja").read_bytes(),
        wheel_name(): _wheel(privacy),
        f"results/{RUNS_FILE}": runs,
        "work/": b"",
    }
    if instructions.has_checksums:
        members["inputs.sha256"] = _checksums(files).encode()
    if unsafe := [name for name in members if not _is_safe_name(name.removesuffix("/"))]:
        raise InputError(f"{stored.path} names a file that no archive can hold: {unsafe[0]!r}.")
    with atomic_file(target) as output:
        _write_zip(output, members, {f"work/{f.name}" for f in files if f.is_executable})
    return instructions


def _check_target(target: Path) -> None:
    """Refuse a place that cannot be written, or that holds anything but an earlier archive."""
    if not target.parent.is_dir():
        raise InputError(f"--archive {target}: there is no folder {target.parent}.")
    if os.path.lexists(target) and not _is_our_archive(target):
        raise InputError(
            f"--archive {target} exists, and is no archive that hsats wrote. Name a new file."
        )


def _is_our_archive(path: Path) -> bool:
    if not is_file(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == _MARK
    except zipfile.BadZipFile:
        return False


def _tables_and_report(stored: StoredRuns) -> dict[str, bytes]:
    """Return the content of the files that an analysis writes, by their paths."""
    with tempfile.TemporaryDirectory() as name:
        write_files(report_of(stored), Path(name), use_local_solomon=False)
        paths = filter(Path.is_file, Path(name).rglob("*"))
        return {path.relative_to(name).as_posix(): path.read_bytes() for path in paths}


class _Input(NamedTuple):
    file: RecordedFile
    content: bytes = b""


def _find_input(file: RecordedFile, folder: Path, privacy: Privacy) -> _Input:
    """Return a recorded file with its content, or else with the reason why it is left out."""

    def without(reason: str) -> _Input:
        return _Input(file._replace(left_out=reason))

    if file.left_out:
        return _Input(file)
    if not _is_safe_name(file.name):
        return without("Its name is not safe in a zip file.")
    if any(row["sha256"] == file.sha256 for row in catalogue().values()):
        return without("It is one of Solomon's instances, which may not be passed on.")
    # If the study's folder has been moved without the copies, the original may be unchanged.
    copies = (each / INPUTS_FOLDER / file.sha256 for each in (folder, folder / "../store"))
    for path in filter(is_file, (*copies, Path(file.name))):
        content = path.read_bytes()
        if hashlib.sha256(content).hexdigest() == file.sha256:
            if privacy.found_in(content):
                return without("The study is shared, and this file names a private folder or host.")
            return _Input(file, content)
    return without("No copy of it, as it was when the runs were made, could be found.")


def _is_safe_name(name: str) -> bool:
    """Return whether a name stays within the folder into which any program unpacks it."""
    has_plain_parts = {"", ".", ".."}.isdisjoint(name.split("/"))
    return has_plain_parts and name.isprintable() and "\\" not in name


def _requirements(packages: Mapping[str, str]) -> str:
    pins = (f"{name}=={version}" for name, version in packages.items())
    return "\n".join([f"./{wheel_name()}", *pins, ""])


def _checksums(files: list[RecordedFile]) -> str:
    """Return the files' hashes in the form that `sha256sum --check` reads."""
    listed = (file for file in files if file.sha256 and _is_safe_name(file.name))
    return "".join(f"{file.sha256}  work/{file.name}\n" for file in listed)


def _wheel(privacy: Privacy) -> bytes:
    """Return the wheel of this hsats. In a clone, conf/ may hold the user's own files too."""
    files = {
        name: content
        for name, content in our_files().items()
        if not (name.startswith("conf/") and privacy.found_in(content))
    }
    _write_zip(wheel := io.BytesIO(), wheel_members(files, our_requirements()))
    return wheel.getvalue()


def _write_zip(
    output: BinaryIO, members: Mapping[str, bytes], executables: Collection[str] = ()
) -> None:
    """Write a zip that has no dates or owners. A name that ends in `/` is a folder."""
    with zipfile.ZipFile(output, "w") as archive:
        archive.comment = _MARK
        for name, content in sorted(members.items()):
            info = zipfile.ZipInfo(name)
            mode = 0o40755 if info.is_dir() else 0o100755 if name in executables else 0o100644
            info.external_attr = mode << 16
            archive.writestr(info, content, zipfile.ZIP_DEFLATED if content else zipfile.ZIP_STORED)
