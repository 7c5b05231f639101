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
_NO_DATA = re.compile(r"(?i)(readme|licen[cs]e)(\..*)?|.*\.(py|ipynb|md)")
"""For a user's own problem, every file in a folder is an instance, but for these."""


def expand_instances(keys: Keys) -> list[str]:
    """Return the names and files that the key `instances` stands for, each once."""
    given = [*axis(keys["files.matrix"]), keys["best_known"], keys["published"]]
    other_inputs = {expand_home(path).resolve() for path in given if isinstance(path, str)}
    is_routing, listed = keys["problem.read"] is None, map(str, axis(keys["instances"]))
    names = (name for each in listed for name in _expand(each, other_inputs, is_routing))
    return list(dict.fromkeys(names))


def _expand(source: str, other_inputs: set[Path], is_routing: bool) -> list[str]:
    """Return the instances that one name, file, folder or pattern stands for."""
    path, known_names = expand_home(source), catalogue() if is_routing else ()
    if source.upper() in known_names or is_file(path):
        return [source]
    if source and is_folder(path) and not is_routing:
        files = [str(file) for file in path.iterdir() if not _NO_DATA.fullmatch(file.name)]
        if_empty = f"the folder {source} has no instance files"
    elif source and is_folder(path):
        files = [str(file) for file in path.iterdir() if file.suffix.lower() in ENDINGS]
        if_empty = f"the folder {source} has no file that ends in {', '.join(ENDINGS)}"
    elif re.search(r"[*?[]", source):
        if names := fnmatch.filter(known_names, source.upper()):
            return sorted(names)
        files = glob.glob(str(path), recursive=True)  # noqa: PTH207, as the pattern may be absolute
        nothing = "none of Solomon's names, and no file" if is_routing else "no file"
        if_empty = f"{source!r} matches {nothing}"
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
