"""Expands the folders and patterns among a study's instances, such as `data/` or `R1*`."""

import fnmatch
import glob
import re
from pathlib import Path

from runner.config.keys import Keys, axis
from solver.common.paths import expand_home, is_file, is_folder
from solver.errors import InputError
from solver.files.benchmarks.solomon import catalogue

ENDINGS = (".txt", ".vrp", ".csv", ".tsv", ".xlsx")


def expand_instances(keys: Keys) -> list[str]:
    """Return the names and files that the key `instances` stands for, each once."""
    given = [*axis(keys["files.matrix"]), keys["best_known"]]
    other_inputs = {expand_home(path).resolve() for path in given if isinstance(path, str)}
    names = (name for each in axis(keys["instances"]) for name in _expand(str(each), other_inputs))
    return list(dict.fromkeys(names))


def _expand(source: str, other_inputs: set[Path]) -> list[str]:
    """Return the instances that one name, file, folder or pattern stands for."""
    path = expand_home(source)
    if source.upper() in catalogue() or is_file(path):
        return [source]
    if source and is_folder(path):
        files = [str(file) for file in path.iterdir() if file.suffix.lower() in ENDINGS]
        if_empty = f"the folder {source} has no file that ends in {', '.join(ENDINGS)}"
    elif re.search(r"[*?[]", source):
        if names := fnmatch.filter(catalogue(), source.upper()):
            return sorted(names)
        files = glob.glob(str(path), recursive=True)  # noqa: PTH207, as the pattern may be absolute
        if_empty = f"{source!r} matches none of Solomon's names, and no file"
    else:
        return [source]
    files = [file for file in files if _is_instance(Path(file), other_inputs)]
    if not files:
        raise InputError(f"instances: {if_empty}.")
    return sorted(files, key=_natural_order)


def _is_instance(path: Path, other_inputs: set[Path]) -> bool:
    """Return whether a matched path is an instance, and not a hidden file or another input."""
    is_hidden = path.name.startswith((".", "~$"))  # Excel's lock files start with ~$.
    return (
        path.is_file()
        and not is_hidden
        and path.suffix != ".sol"
        and path.resolve() not in other_inputs
    )


def _natural_order(text: str) -> list[int | str]:
    """Return a sort key that puts `x9` before `x10`."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", text))]
