"""Writes a plan to a file, after checking that the file can be written and is not an input."""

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
"""What to tell the user about a path that cannot lead to a file, by the system's error number."""


def save_plan(
    problem: Problem, plan: Plan, path: str | os.PathLike[str], *, bound: float | None = None
) -> None:
    """Write a plan to a file, in the format that the file's ending names.

    The file is replaced in one step, so a failure leaves its old content as it was.

    Args:
        problem: The problem that the plan is for.
        plan: The plan, from `solve`, `check` or `read_plan`.
        path: A file that ends in `.html` for a page with a map and job sheets, in `.csv` for a
            table with one row a job, or in `.sol` for VRPLIB's solution format.
        bound: A lower bound on the cost, such as `result.trace.bound`. A page then says how far
            from optimal the plan may be. The other formats ignore it.

    Raises:
        InputError: If the path has another ending, is a folder, is not in a folder that exists, or
            is a file that the problem was read from.
        OSError: If the file cannot be written, as on a read-only or a full disk.
    """
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a plan's file must end in .html, .csv or .sol.")
    check_targets([path], problem.files)
    save_as(kind, problem, plan, path, bound)


def save_as(
    kind: str, problem: Problem, plan: Plan, path: Path, bound: float | None = None
) -> None:
    """Write a plan in one of the `FORMATS`, to a path that `check_targets` has passed."""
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
    """Refuse any output path that cannot be written, or that is an input or another output.

    Call this before a search, so that none is wasted. It raises the errors of `save_plan`.
    """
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
        if _is_special_file(path):  # Opening a pipe would wait for its reader.
            if not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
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
