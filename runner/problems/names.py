"""Gives each instance of a study a name of its own, even where two files share theirs."""

import os
from collections import defaultdict
from pathlib import Path

from solver.common.paths import expand_home


class InstanceNames:
    """The names that a study has given out so far."""

    def __init__(self) -> None:
        self._path_by_name: dict[str, str] = {}
        self._namesakes: dict[str, dict[str, Path]] = defaultdict(dict)

    def reserve(self, name: str, instance: str, file: Path | None) -> str:
        """Return a name for what the config lists as `instance`, which was read from `file`.

        It is `name`, or `name (2)` and so on if another file has reserved that. The same file gets
        the same name again.
        """
        path = str(expand_home(instance).resolve()).casefold()
        candidate, number = name, 1
        while self._path_by_name.setdefault(candidate, path) != path:
            number += 1
            candidate = f"{name} ({number})"
        if file:
            for shared in (file.stem, name):
                self._namesakes[shared.casefold()][candidate] = file.resolve()
        return candidate

    def origins(self) -> dict[str, str]:
        """For instances or files that share a name, return enough of each path to tell it apart."""
        return {
            name: path.relative_to(_common_folder(list(paths.values()))).as_posix()
            for paths in self._namesakes.values()
            for name, path in paths.items()
            if len(set(paths.values())) > 1
        }


def _common_folder(paths: list[Path]) -> Path:
    """Return a folder above all the paths, high enough that each keeps a folder below it."""
    common = Path(os.path.commonpath(paths))
    return common.parent if any(path.parent == common for path in paths) else common
