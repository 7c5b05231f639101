"""Collects what the readers understood of a file, and what they found implausible in it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from solver.errors import Message, Source

log = logging.getLogger(__name__)

MAX_WARNINGS = 12
UNUSED = "Not used: "
"""The start of each note that lists the columns, worksheets or keys that were not used."""


@dataclass
class ReadReport:
    """The notes and warnings of one reading, which become `Problem.understood` and `warnings`.

    The reader of a roster or a matrix gets a copy made by `dataclasses.replace`. That copy has its
    own `source` and shares both lists.
    """

    source: Source
    """The file that is being read, which errors and logged warnings name."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, *parts: object) -> None:
        """Record one line on how the file was read. An empty line is dropped."""
        if line := Message(*parts):
            self.notes.append(line)

    def warn(self, *parts: object) -> None:
        """Record a warning, unless it is a repeat or there are too many already.

        The warning is also logged at once, because it may explain an error that follows.
        """
        text = Message(*parts)
        if len(self.warnings) < MAX_WARNINGS and text not in self.warnings:
            self.warnings.append(text)
            log.warning(Message(f"warning: {self.source}: ", text))


def quoted(names: Sequence[str]) -> str:
    """Return names as a list for a message: quoted, shortened and separated by commas."""
    return ", ".join(repr(name[:60]) for name in names)
