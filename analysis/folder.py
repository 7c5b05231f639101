"""The names that the runner writes into a study's folder and the analysis reads there."""

from typing import Any, NamedTuple

RUNS_FILE = "runs.parquet"
RUNS_FORMAT = 3
"""The version of runs.parquet that the runner writes, and the newest that can be read."""
INSTANCES_FILE = "instances.parquet"
REPORT_FILE = "report.html"
DEFAULT, TUNED = "default", "tuned"
"""The names of the two settings that are compared in the final test of a tuning."""
INPUTS_NOTE = "inputs"
"""The note in runs.parquet that holds a study's `InputRecord`."""
INPUTS_FOLDER = "inputs"
"""It holds copies of a study's input files, each named by its SHA-256.

It lies in the study's folder. A shared study keeps only its code, and keeps that in the store.
"""
OUTSIDE_FOLDER = "_outside"
"""In an archive's working folder, it holds the files that lay outside the study's."""


class RecordedFile(NamedTuple):
    """One file of code or data with which a study's runs were made."""

    name: str
    """Its path in an archive's working folder."""
    sha256: str
    """It is empty for a file that may hold a secret, or whose content is not known."""
    is_executable: bool
    left_out: str
    """A sentence that says why no copy was kept. It is empty if one was."""


class InputRecord(NamedTuple):
    """All that is needed to make a study's runs again elsewhere, but for the files' content."""

    runs_digest: str
    """A hash of when the runs were made, which tells whether any has been made since."""
    config: str
    """The config as YAML, with the paths that the files have in an archive."""
    sweeps: dict[str, str]
    """By name, the YAML that stands in for each of the user's sweeps on which the config builds."""
    files: list[RecordedFile]
    folders: list[str]
    """The folders under `OUTSIDE_FOLDER`, which the config may name even if they are empty."""
    python_path: list[str]
    """The folders, besides the working folder, from which the user's code imports."""
    programs: dict[str, str]
    """By name, the SHA-256 of each installed program or library that the user's programs run."""
    packages: dict[str, str]
    """By name, the version of each Python package that hsats or the user's code needs."""
    local_packages: dict[str, str]
    """The same for the packages that were installed from a folder or an address."""
    session_functions: dict[str, str]
    """The name of each function from a notebook or a script, by the key that names it."""

    @classmethod
    def of(cls, notes: dict[str, Any]) -> "InputRecord | None":
        """Return the record among a study's notes. An earlier release or a merge leaves none."""
        if (note := notes.get(INPUTS_NOTE)) is None:
            return None
        record = cls._make(note[name] for name in cls._fields)
        return record._replace(files=[RecordedFile(*each) for each in note["files"]])
