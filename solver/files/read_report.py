"""What was understood of a file, and what is doubtful in it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from solver.errors import Message, Source

log = logging.getLogger(__name__)

MAX_DOUBTS = 12
UNUSED = "Not used: "


@dataclass
class Account:
    source: Source
    lines: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def say(self, *parts: object) -> None:
        if line := Message(*parts):
            self.lines.append(line)

    def doubt(self, *parts: object) -> None:
        """It is logged at once, since it may be what explains a refusal."""
        text = Message(*parts)
        if len(self.doubts) < MAX_DOUBTS and text not in self.doubts:
            self.doubts.append(text)
            log.warning(Message(f"warning: {self.source}: ", text))


def quoted(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:60]) for name in names)
