"""Folders and patterns among a study's instances."""

import fnmatch
import glob
import re
from pathlib import Path

from runner.config.keys import Keys, axis
from solver.common.paths import expand_home, is_file, is_folder
from solver.errors import InputError
from solver.files.benchmarks.solomon import catalogue

ENDINGS = (".txt", ".vrp", ".csv", ".tsv", ".xlsx")


def expanded(keys: Keys) -> list[str]:
    """The names and files that `instances` stands for, each once."""
    given = [*axis(keys["files.matrix"]), keys["best_known"]]
    others = {expand_home(path).resolve() for path in given if isinstance(path, str)}
    names = (name for each in axis(keys["instances"]) for name in _expanded(str(each), others))
    return list(dict.fromkeys(names))


def _expanded(source: str, others: set[Path]) -> list[str]:
    path = expand_home(source)
    if source.upper() in catalogue() or is_file(path):
        return [source]
    if source and is_folder(path):
        files = [str(file) for file in path.iterdir() if file.suffix.lower() in ENDINGS]
        lack = f"the folder {source} has no file that ends in {', '.join(ENDINGS)}"
    elif re.search(r"[*?[]", source):
        if names := fnmatch.filter(catalogue(), source.upper()):
            return sorted(names)
        files = glob.glob(str(path), recursive=True)  # noqa: PTH207, as the pattern may be absolute
        lack = f"{source!r} matches none of Solomon's names, and no file"
    else:
        return [source]
    files = [file for file in files if _is_instance(Path(file), others)]
    if not files:
        raise InputError(f"instances: {lack}.")
    return sorted(files, key=_natural_order)


def _is_instance(path: Path, others: set[Path]) -> bool:
    is_hidden = path.name.startswith((".", "~$"))  # the second is Excel's lock file
    return (
        path.is_file() and not is_hidden and path.suffix != ".sol" and path.resolve() not in others
    )


def _natural_order(text: str) -> list[int | str]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", text))]
