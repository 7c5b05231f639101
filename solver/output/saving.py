"""Writes a plan to a file, but never over one that it was made from."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from pkgutil import resolve_name

from solver.common.paths import is_same_file, write_atomically
from solver.errors import InputError
from solver.model.plan import Plan
from solver.model.problem import Problem

log = logging.getLogger(__name__)

# By name, so that Jinja is imported only for a page.
FORMATS = {"html": "plan_page:plan_html", "csv": "plan_data:plan_csv", "sol": "plan_data:plan_sol"}
_WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")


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
    write = resolve_name(f"solver.output.{FORMATS[kind]}")
    content = write(problem, plan, bound) if kind == "html" else write(problem, plan)
    if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
        path.write_text(content, encoding="utf-8")
    else:
        write_atomically(path.resolve(), content)
    if path.suffix.lower() in _WORKBOOK_ENDINGS:
        log.warning("warning: %s is no workbook. To open it, rename it to end in .%s", path, kind)


def check_targets(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any search, a path that cannot or must not be written."""
    taken = list(inputs)
    for target in targets:
        if target.is_dir() or not target.absolute().parent.is_dir():
            raise InputError(f"{target}: name a file, in a folder that exists.")
        for other in taken:
            if is_same_file(target, other) or target.resolve() == other.resolve():
                raise InputError(
                    f"writing {target} would overwrite {other}, which is also read or written "
                    "here. Choose another name."
                )
        taken.append(target)
