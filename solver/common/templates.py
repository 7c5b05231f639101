"""Jinja, set up so that users' text stays text."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from solver.common.escaping import printable
from solver.errors import Message


def environment(folder: Path) -> Environment:
    """Templates from `folder`, and the frame of every page, which is here."""
    return Environment(
        loader=FileSystemLoader([folder, Path(__file__).parent]),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) in (str, Message) else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
