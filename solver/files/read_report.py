"""What was understood of a file, and what is doubtful in it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from solver.errors import InputError

log = logging.getLogger(__name__)

MAX_DOUBTS = 12
UNUSED = "Not used: "


@dataclass
class Account:
    source: str
    lines: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def say(self, line: str | None) -> None:
        if line:
            self.lines.append(line)

    def doubt(self, text: str) -> None:
        """It is logged at once, since it may be what explains a refusal."""
        if len(self.doubts) < MAX_DOUBTS and text not in self.doubts:
            self.doubts.append(text)
            log.warning("warning: %s: %s", self.source, text)


def refuse_all(faults: list[str]) -> None:
    if faults:
        heading = [f"{len(faults)} faults to mend:"] if len(faults) > 1 else []
        raise InputError("\n".join(heading + faults))


def quoted(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:60]) for name in names)
