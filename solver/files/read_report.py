"""What was understood of a file, and what is doubtful in it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from solver.errors import Message, Source

log = logging.getLogger(__name__)

MAX_WARNINGS = 12
UNUSED = "Not used: "


@dataclass
class ReadReport:
    source: Source
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, *parts: object) -> None:
        if line := Message(*parts):
            self.notes.append(line)

    def warn(self, *parts: object) -> None:
        """It is logged at once, since it may be what explains a refusal."""
        text = Message(*parts)
        if len(self.warnings) < MAX_WARNINGS and text not in self.warnings:
            self.warnings.append(text)
            log.warning(Message(f"warning: {self.source}: ", text))


def quoted(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:60]) for name in names)
