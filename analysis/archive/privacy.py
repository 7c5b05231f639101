"""Keeps the names of folders, users and hosts out of the archive of a shared study.

The runner takes them out of a shared study's config. They can still stand in the user's code, in a
parameter's value, or in a folder that an earlier release wrote.
"""

import json
import platform
import re
from collections.abc import Mapping
from pathlib import Path

from analysis.runs.stored import StoredRuns
from solver.common.paths import expand_home
from solver.errors import InputError

_PATH_IN_PARAMETERS = re.compile(
    r"""[\s"'=](?!/(dev|proc|usr|bin)/)((/[\w.-]+){2,}|~[\w.-]*/[\w./-]+)"""
)


def is_shared(stored: StoredRuns, config: bytes | None) -> bool:
    """Return whether a study has `share=true`, as its config says or its lack of hosts shows."""
    has_no_hosts = stored.column("host").null_count == len(stored)
    return has_no_hosts or re.search(rb"(?m)^share: true$", config or b"") is not None


class Privacy:
    """Looks for private names in an archive's members. Unless it is shared, it finds none."""

    def __init__(self, folder: Path, is_shared: bool) -> None:
        self.is_shared, self._folder = is_shared, folder
        home, study = expand_home("~"), folder.resolve()
        # A folder such as /tmp is nobody's own.
        folders = [each for each in (Path.cwd(), *study.parents[:2]) if len(each.parts) > 2]
        names = [str(each) for each in (*folders, home) if each.name]
        # A host whose name is a plain word cannot be told from that word.
        hosts = {platform.node(), platform.node().partition(".")[0]}
        names += [host for host in hosts if len(host) > 4 and not host.isalpha()]
        choices = "|".join([*map(re.escape, names), r"/(?:home|Users)/[\w.-]+"])
        self._pattern = re.compile(rf"(?<![\w.+])(?:{choices})(?![\w+])".encode(errors="replace"))

    def found_in(self, content: bytes) -> str | None:
        """Return the first private name in a file's content, if the study is shared."""
        found = self._pattern.search(content) if self.is_shared else None
        return found[0].decode(errors="replace") if found else None

    def check_runs(self, stored: StoredRuns) -> None:
        """Refuse a shared study whose parameters or notes name a private folder."""
        if not self.is_shared:
            return
        failed = [run["parameters"] for run in stored.notes["failures"]]
        for parameters in (*stored.column("parameters").unique().to_pylist(), *failed):
            if path := _PATH_IN_PARAMETERS.search(parameters):
                self._refuse("a parameter of its runs", path[2])
        notes = json.dumps(stored.notes, ensure_ascii=False)
        self.check_files({stored.path.name: notes.encode(errors="replace")})

    def check_files(self, files: Mapping[str, bytes]) -> None:
        """Refuse a shared study if one of these files, which no archive can lack, is not fit."""
        for name, content in files.items():
            if private := self.found_in(content):
                self._refuse(f"its {Path(name).name}", private)

    def _refuse(self, where: str, private: str) -> None:
        raise InputError(
            f"{self._folder} has share=true, but {where} names {private}, so no archive was "
            "written. Run the study again with this release, and with paths that are relative to "
            "the working folder."
        )
