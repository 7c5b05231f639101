"""Works out how a study's runs can be made again, and what stands in the way, for the README."""

import json
import platform
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from analysis.archive.packages import needed_versions
from analysis.archive.wheel import our_version, wheel_name
from analysis.folder import InputRecord, RecordedFile
from analysis.runs.stored import StoredRuns
from solver.common.escaping import printable
from solver.common.templates import environment
from solver.files.benchmarks.solomon import catalogue
from solver.revisions import PARTS, code_version

MAX_NAMES = 5
MAX_FILES = 60
"""The most files that the README lists. inputs.sha256 has all of them."""


@dataclass(frozen=True)
class Instructions:
    """All that an archive's README says about its study."""

    name: str
    num_runs: int
    is_shared: bool
    is_tuning: bool
    python: str
    """The version of Python that made most of the runs."""
    packages: dict[str, str]
    files: list[RecordedFile]
    programs: dict[str, str]
    solomon: dict[str, str]
    """The SHA-256 of each of Solomon's instances that the study asks for by name."""
    stand_ins: list[str]
    command: str
    """It makes the runs again. It is empty if the study has no config."""
    limits: list[str]
    """Each is a paragraph on something that the archive lacks, or that may not repeat."""

    @property
    def included(self) -> list[RecordedFile]:
        return [file for file in self.files if not file.left_out]

    @property
    def left_out(self) -> list[RecordedFile]:
        return [file for file in self.files if file.left_out]

    @property
    def has_checksums(self) -> bool:
        return any(file.sha256 for file in self.files)


def instructions_for(
    stored: StoredRuns,
    record: InputRecord | None,
    files: list[RecordedFile],
    has_config: bool,
    is_shared: bool,
) -> Instructions:
    """Return the instructions for a study. `files` says which recorded files the archive holds."""
    notes, versions = stored.notes, _versions_of_runs(stored)
    packages = record.packages if record else needed_versions().from_index
    by_path = {Path(file.name).stem for file in files}
    by_name = [name for name in notes["genuine"] if name in catalogue() and name not in by_path]
    limits = [
        *(_session_limits(stored, record) if record else _unrecorded_limits(stored, has_config)),
        *_version_limits(stored, record, packages, versions),
        *_limits_of_runs(stored),
    ]
    return Instructions(
        name=notes["name"],
        num_runs=len(stored),
        is_shared=is_shared,
        is_tuning="search" in notes,
        python=next((v for name, v in versions if name == "python"), platform.python_version()),
        packages=packages,
        files=files,
        programs=record.programs if record else {},
        solomon={name: catalogue()[name]["sha256"] for name in by_name},
        stand_ins=notes["stand_ins"],
        command=_command(stored, record) if has_config else "",
        limits=limits,
    )


def readme(instructions: Instructions) -> str:
    """Return the text of an archive's README.md."""
    templates = environment(Path(__file__).parent).overlay(autoescape=False)
    templates.filters |= {"code": _code, "names": _names, "quote": shlex.quote}
    return templates.get_template("README.md.jinja").render(
        study=instructions, wheel=wheel_name(), max_files=MAX_FILES
    )


def _code(text: str) -> str:
    """Return a user's text as a code span of Markdown."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    space = " " if "`" in text else ""
    return f"{fence}{space}{printable(text)}{space}{fence}"


def _names(names: Iterable[str]) -> str:
    """Return a short list of a user's names, such as "`a`, `b` and 3 more"."""
    *first, last = shown = [_code(name) for name in names]
    if len(shown) > MAX_NAMES + 1:
        first, last = shown[:MAX_NAMES], f"{len(shown) - MAX_NAMES:,} more"
    return f"{', '.join(first)} and {last}" if first else last


def _runs(count: int, stored: StoredRuns) -> str:
    return "every run" if count == len(stored) else f"{count:,} of the {len(stored):,} runs"


def _distinct(stored: StoredRuns, column: str) -> list[str]:
    """Return the values of a column among the finished and the failed runs."""
    failed = (run[column] for run in stored.notes["failures"])
    return list(dict.fromkeys([*stored.column(column).unique().to_pylist(), *failed]))


def _counts(stored: StoredRuns, column: str) -> dict[str | None, int]:
    return {
        row["values"]: row["counts"] for row in stored.column(column).value_counts().to_pylist()
    }


def _versions_of_runs(stored: StoredRuns) -> dict[tuple[str, str], int]:
    """Return how many runs each version of a package has made, with the commonest first."""
    counts = Counter[tuple[str, str]]()
    for text, count in _counts(stored, "versions").items():
        counts.update(
            dict.fromkeys(re.findall(r"(?:^|, )([a-z]+) (\d[\w.+!-]*)", text or ""), count)
        )
    return dict(counts.most_common())


def _command(stored: StoredRuns, record: InputRecord | None) -> str:
    """Return the command that makes the runs again, from within the archive's working folder."""
    variables, words = [], ["hsats", "run", "--config-name", "../config.yaml"]
    if stored.notes["stand_ins"]:
        variables += ["HSATS_OFFLINE=1", "HSATS_DATA=", 'HSATS_CACHE="$PWD/../cache"']
    if record and record.python_path:
        folders = (f'"$PWD"/{shlex.quote(folder)}' for folder in record.python_path)
        variables.append(f"PYTHONPATH={':'.join(folders)}")
    if record and record.sweeps:
        words += ["--config-dir", "../conf"]
    words += ["results=../rerun", "name=again"]
    if record is None:  # The config may name the authors' cluster.
        words.append("cluster=local")
    elif others := _algorithms_beside_session(stored, record):
        words.append(f"algorithm={json.dumps(others, ensure_ascii=False, separators=(',', ':'))}")
    return " ".join([*variables, shlex.join(words)])


def _algorithms_beside_session(stored: StoredRuns, record: InputRecord) -> list[str]:
    """Return the algorithms that can be run without a session's functions, if it has any.

    There are none if the problem needs one, or if settings or sweeps choose their own algorithms.
    """
    keys = record.session_functions
    is_one_grid = "setting" not in stored.schema.names and len(stored.notes["sweeps"]) == 1
    if not keys or not is_one_grid or any(key.startswith("problem.") for key in keys):
        return []
    return [a for a in _distinct(stored, "algorithm") if f"algorithms.{a}._target_" not in keys]


def _session_limits(stored: StoredRuns, record: InputRecord) -> Iterator[str]:
    """Say what cannot be run because it was defined in a notebook or a script."""
    if not record.session_functions:
        return
    others = _algorithms_beside_session(stored, record)
    outcome = (
        f"The command makes only the runs of {_names(others)}."
        if others
        else "The command fails until that is mended."
    )
    overrides = (f"{key}=MODULE.FUNCTION" for key in record.session_functions)
    yield (
        "The archive cannot run a function that was defined in a notebook or a script, and the "
        f"study has {_names(record.session_functions.values())}. {outcome} Whatever text Python "
        "had kept of such a function is in `work/_session`, without its imports and the values "
        "that it used. To run it, complete it as a module in `work`, and "
        f"{'replace `algorithm=` in the command by' if others else 'add to the command'} "
        f"{_names(overrides)}."
    )


def _unrecorded_limits(stored: StoredRuns, has_config: bool) -> Iterator[str]:
    """Say what is missing from the archive of a study whose folder lists no inputs."""
    notes = stored.notes
    if notes["studies"]:
        yield (
            f"This is a comparison of the studies {_names(notes['studies'])}. It has no config, "
            "code or data of its own, so its runs cannot be made again from this archive. That "
            "needs an archive of each study."
        )
        return
    if not has_config:
        yield "The study's folder had no config.yaml, so its runs cannot be made again from here."
    public = {*notes["genuine"], *notes["stand_ins"]}
    own_instances = [name for name in _distinct(stored, "instance") if name not in public]
    own_algorithms = [a for a in _distinct(stored, "algorithm") if a not in stored.kind.built_in]
    lacking = [f"the code of {_names(own_algorithms)}"] if own_algorithms else []
    lacking += [f"the files of the instances {_names(own_instances)}"] if own_instances else []
    yield (
        "An earlier release of hsats wrote the study's folder, and kept no code or data with it. "
        + (f"So the archive lacks {', and '.join(lacking)}. " if lacking else "")
        + (
            "Put any file that the config names in `work`, and mend its path. "
            if has_config
            else ""
        )
        + "requirements.txt has the versions with which the archive was written."
    )


def _version_limits(
    stored: StoredRuns,
    record: InputRecord | None,
    packages: dict[str, str],
    versions: dict[tuple[str, str], int],
) -> Iterator[str]:
    """Say where what the archive installs is not what made the runs."""
    ours = {code_version(part, is_timed) for part in PARTS for is_timed in (False, True)}
    codes = _counts(stored, "code")
    if other := sum(n for c, n in codes.items() if (c or "").rpartition("-")[2] not in ours):
        releases = sorted(version for name, version in versions if name == "hsats")
        yield (
            f"The archive holds hsats {our_version()}, whose solver is not known to give the "
            f"results of the one that made {_runs(other, stored)}, so their costs may differ."
            + (f" The runs name hsats {' and '.join(releases)}." if releases else "")
        )
    differing = [
        f"{name} {version} made {_runs(count, stored)}, and it has {packages[name]}"
        for (name, version), count in versions.items()
        if packages.get(name, version) != version
    ]
    if differing:
        yield f"requirements.txt differs from what the runs record: {'; '.join(differing)}."
    if record and record.local_packages:
        pins = (f"{name} {version}" for name, version in record.local_packages.items())
        yield (
            f"The study needs {_names(pins)}, which the authors installed from a folder or an "
            "address. requirements.txt leaves out such a package, since an index may have another "
            "of the same name. Get it from the authors."
        )


def _limits_of_runs(stored: StoredRuns) -> Iterator[str]:
    """Say which runs may give other results, even with the same code and data."""
    notes = stored.notes
    if timed := len(stored) - stored.column("time_limit").null_count:
        yield (
            f"A time limit applied to {_runs(timed, stored)}. How far such a run gets depends on "
            "the machine and its load, so its cost cannot be expected to repeat exactly."
        )
    if "search" in notes and (timed or notes["compare"] == "seconds"):
        yield "The tuning's choices depend on measured times, so it may find another winner."
    if failed := len(notes["failures"]):
        yield f"The study's failed runs, {failed:,} in all, are tried again, and may fail again."
    if unmade := notes["unmade"]:
        yield f"The study was not finished. The command also makes the {unmade:,} that it lacked."
