"""The messages between the driver, its Ray client, the workers and their run processes."""

import pickle
from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:  # The Ray client imports this module, and should start quickly.
    from runner.config.schema import Limits
    from runner.study.kind import Evaluator
    from runner.user_code.algorithms import OwnAlgorithm

_LENGTH_BYTES = 8


class ClusterLostError(RuntimeError):
    """The executor can make no more runs. The message says why."""


class WorkerSetup(NamedTuple):
    """What every worker needs to know, whichever runs it gets."""

    code_fingerprint: dict[str, str]
    """The hashes of the driver's source files, which the worker's must match."""
    new_evaluator: Callable[[], "Evaluator"]
    own_algorithms: dict[str, "OwnAlgorithm"]
    limits: "Limits"


class Outcome(NamedTuple):
    """How one run ended. It has either the result columns or an error."""

    result: dict[str, Any] | None
    error: str | None
    seconds: float
    log: str = ""
    """What the run printed, and its traceback."""
    is_first: bool = False
    """Whether it was its algorithm's first run in its process."""
    missing_parameter: str | None = None
    """The name that a user's function looked up in vain in its parameters, if that ended it."""


class BatchResult(NamedTuple):
    """News of a batch: the outcomes of its next runs, in order. A long batch sends several."""

    outcomes: list[Outcome]
    running_for: float | None = None
    """The seconds that the following run has taken so far. None means that the batch is over,
    and that any runs without an outcome are handed back."""
    notice: str = ""
    """A message for the user."""
    lost_because: str | None = None
    """Why the rest of the batch was lost with its worker, if it was."""


class StartRay(NamedTuple):
    """Tells the Ray client to start Ray with `cpus` cores, or to join it at `address`.

    The client passes on the setup, problems, runs and results as bytes, without unpickling them.
    """

    address: str | None
    cpus: int | None
    setup: bytes
    problems: list[bytes]


class BatchRequest(NamedTuple):
    """Tells the Ray client to make a batch of runs, which need the problems at `sources`."""

    number: int
    runs: bytes
    sources: list[int]


class BatchReply(NamedTuple):
    """Brings the driver a pickled `BatchResult` for the batch of this number."""

    number: int
    result: bytes


class CoreCount(NamedTuple):
    """Tells the driver how many cores Ray has. It comes every second, as a sign of life too."""

    cores: int


class Signal(Enum):
    """What a run process tells its worker, besides outcomes and notices."""

    LOADING = auto()
    RUNNING = auto()
    DONE = auto()
    NEEDS_RESTART = auto()
    """The batch is over, and the process must not be used again."""


def framed(message: Any) -> bytes:
    """Return a pickled message with its length in front, ready to be written to a pipe."""
    content = pickle.dumps(message)
    return len(content).to_bytes(_LENGTH_BYTES) + content


def take_messages(received: bytearray) -> list[Any]:
    """Remove the complete framed messages from the start of a buffer, and return them."""
    messages, start = [], 0
    while (content_start := start + _LENGTH_BYTES) <= len(received):
        end = content_start + int.from_bytes(received[start:content_start])
        if end > len(received):
            break
        messages.append(pickle.loads(received[content_start:end]))
        start = end
    del received[:start]
    return messages
