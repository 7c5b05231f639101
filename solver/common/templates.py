"""Sets up Jinja for the pages, so that users' text is never taken for markup."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from solver.common.escaping import printable
from solver.errors import Message


def environment(folder: Path) -> Environment:
    """Return an environment with the templates in `folder`, and the frame `page.html.jinja`.

    It escapes HTML, spells out control characters, and treats an undefined name as an error.
    """
    return Environment(
        loader=FileSystemLoader([folder, Path(__file__).parent]),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) in (str, Message) else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
