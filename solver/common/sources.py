"""Finds the source files that decide an algorithm's results, and hashes Python code."""

import ast
import hashlib
from pathlib import Path

SOLVER_FOLDER = Path(__file__).resolve().parents[1]
BUILDS_ON = {"exact": "lns"}


def source_files(package: str) -> list[Path]:
    """Return the files of a subpackage of `solver`, and of the layers that it builds on."""
    layers = dict.fromkeys(("model", "kernels", BUILDS_ON.get(package, package), package))
    return [path for layer in layers for path in sorted((SOLVER_FOLDER / layer).rglob("*.py"))]


def package_holding(file: Path) -> str | None:
    """Return the subpackage of `solver` that a file is in, or None if it is in none."""
    folder = file.resolve().parent
    return folder.relative_to(SOLVER_FOLDER).parts[0] if SOLVER_FOLDER in folder.parents else None


def code_digest(source: str | bytes) -> str:
    """Return a hash of Python code that ignores comments, docstrings, layout and Python's version.

    The ids of stored runs of users' own algorithms rest on this exact hash.
    """
    return hashlib.sha256(repr(_outline(ast.parse(source))).encode()).hexdigest()


def _outline(node: object) -> object:
    """Return a syntax tree as nested lists and tuples, without its docstrings."""
    if isinstance(node, list):
        return [_outline(child) for child in node if not _is_docstring(child)]
    if isinstance(node, ast.AST):
        # Empty fields are skipped, because new Python versions add them.
        parts = [(name, part) for name, part in ast.iter_fields(node) if part not in (None, [])]
        return type(node).__name__, [(name, _outline(part)) for name, part in parts]
    return node


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
