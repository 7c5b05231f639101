"""Writes a plan to a file, but never over one that it was made from."""

import errno
import logging
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from solver.common.paths import errors_naming, is_same_file, write_atomically
from solver.errors import InputError
from solver.model.plan import Plan
from solver.model.problem import Problem
from solver.output.formats import plan_csv, plan_html, plan_sol

log = logging.getLogger(__name__)

FORMATS = ("html", "csv", "sol")
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_PATH_FAULTS = {
    errno.EISDIR: "this is a folder. Name a file in it.",
    errno.ENOENT: "its folder does not exist. Create that, or choose another folder.",
    errno.ENOTDIR: "its path has a file where a folder should be. Choose another folder.",
}


def save_plan(
    problem: Problem, plan: Plan, path: str | os.PathLike[str], *, bound: float | None = None
) -> None:
    """Write a plan as .html, .csv or .sol, by the path's ending. A page shows the `bound`."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a plan's file must end in .html, .csv or .sol.")
    check_targets([path], problem.files)
    save_as(kind, problem, plan, path, bound)


def save_as(
    kind: str, problem: Problem, plan: Plan, path: Path, bound: float | None = None
) -> None:
    if kind == "html":
        content = plan_html(problem, plan, bound)
    else:
        content = plan_csv(problem, plan) if kind == "csv" else plan_sol(problem, plan)
    with errors_naming(path):
        if _is_special_file(path):
            path.write_text(content, encoding="utf-8")
        else:
            write_atomically(path.resolve(), content)
    if path.suffix.lower() in _WORKBOOK_ENDINGS:
        log.warning("warning: %s is no workbook. To open it, rename it to end in .%s", path, kind)


def check_targets(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any search, a path that cannot or must not be written."""
    taken = list(inputs)
    for target in targets:
        _check_writable(target)
        for other in taken:
            if is_same_file(target, other) or target.resolve() == other.resolve():
                raise InputError(
                    f"writing {target} would overwrite {other}, which is also read or written "
                    "here. Choose another name."
                )
        taken.append(target)


def _check_writable(path: Path) -> None:
    """Try out what writing the file will need, without changing it or leaving anything behind."""
    try:
        if _is_special_file(path):
            return
        # A write-protected file can still be replaced, as long as its folder can be written.
        with suppress(FileNotFoundError, PermissionError):
            os.close(os.open(path, os.O_WRONLY))
        with tempfile.TemporaryFile(dir=path.resolve().parent, buffering=0) as trial:
            trial.write(b"\0")  # This fails on a full disk.
    except OSError as error:
        if error.errno in _PATH_FAULTS:
            raise InputError(f"{path}: {_PATH_FAULTS[error.errno]}") from None
        reason = f"{error.strerror}. Choose a file that can be written"
        raise OSError(error.errno, reason, str(path)) from None


def _is_special_file(path: Path) -> bool:
    """Return whether this is a device or a pipe, such as /dev/stdout, which cannot be replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()
