"""What passes between the driver, its courier, a worker, and the worker's sandboxes."""

import pickle
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # the courier should start quickly
    from runner.study.own_algorithms import OwnAlgorithm

ROOT = Path(__file__).resolve().parents[2]
_LENGTH_BYTES = 8


class Limits(NamedTuple):
    seconds: float | None
    memory_mb: float | None


@dataclass(frozen=True)
class Code:
    """What the driver runs, and so what the workers must."""

    code_fingerprint: dict[str, str]
    own_algorithms: dict[str, "OwnAlgorithm"]
    limits: Limits


class Outcome(NamedTuple):
    """The columns of a finished run, or its error."""

    result: dict[str, Any] | None
    error: str | None
    seconds: float
    log: str = ""
    """What it printed, and its traceback."""
    is_first: bool = False
    """Whether it was its algorithm's first run in its process."""


class Report(NamedTuple):
    """From a worker: the outcomes of a batch's next runs, and how long the one after has taken."""

    outcomes: list[Outcome]
    running_for: float | None
    """None once the worker is done with the batch, whether or not it made all of it."""
    notice: str = ""


class Loss(NamedTuple):
    """The rest of a batch was lost with its worker."""

    reason: str


class Start(NamedTuple):
    """To the courier, which carries code, problems, runs and reports without unpickling them."""

    address: str | None
    cpus: int | None
    code: bytes
    problems: list[bytes]


class Batch(NamedTuple):
    number: int
    runs: bytes
    sources: list[int]


class Delivery(NamedTuple):
    batch: int
    report: bytes | Loss


class Cores(NamedTuple):
    number: int


class StartupError(NamedTuple):
    reason: str
    is_bad_input: bool = True


class Signal(Enum):
    LOADING = auto()
    RUNNING = auto()
    DONE = auto()
    NEEDS_RESTART = auto()
    """Done, and not to be used again."""


def framed(message: Any) -> bytes:
    content = pickle.dumps(message)
    return len(content).to_bytes(_LENGTH_BYTES) + content


def take_messages(received: bytearray) -> list[Any]:
    """The whole messages at the start of a buffer, which loses them."""
    messages, start = [], 0
    while (end := start + _LENGTH_BYTES) <= len(received):
        stop = end + int.from_bytes(received[start:end])
        if stop > len(received):
            break
        messages.append(pickle.loads(received[end:stop]))
        start = stop
    del received[:start]
    return messages
