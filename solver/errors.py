"""The errors that users are shown, and the messages that each front end words in its own way.

A message often tells the user to set an option. That option is `--speed` to `python -m solver`
and `files.speed` to the runner, so the library names it with an `Option`, and each command spells
it when it prints the message.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike


@dataclass(frozen=True)
class Option:
    """An option that a message refers to, by its keyword in `read_problem` or `solve`."""

    name: str
    value: str | None = None
    """An example of its value. For `columns`, this has the form `FIELD=HEADER`."""
    section: str | None = None
    """For an algorithm's parameter, the algorithm's section of the config, such as `hsats`."""

    def __str__(self) -> str:
        """Spell it as the manual does: a reading option as a flag, and a parameter as a key."""
        if self.section:
            return f"{self.section}.{self.name}" + (f"={self.value}" if self.value else "")
        flag = "--column" if self.name == "columns" else f"--{self.name.replace('_', '-')}"
        return flag if self.value is None else f"{flag} {self.value}"


Spelling = Callable[[Option], str]
"""A function that spells an option as one front end's users type it."""


class Message(str):
    """Text that remembers which of its parts are options. As a string, it spells them as usual.

    An f-string or `+` gives a plain string, so join messages with `Message(first, second)`.
    """

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> "Message":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message


def spelled(text: str | Option, spelling: Spelling) -> str:
    """Return a text with each of its options, if it has any, spelled for one front end."""
    if isinstance(text, Message):
        return "".join(spelled(part, spelling) for part in text.parts)
    return spelling(text) if isinstance(text, Option) else text


class InputError(ValueError):
    """The user's input is bad. Commands report it and exit with status 2.

    Attributes:
        message: The place, the cause and the remedy. It is also what `str` gives.
        file: The file that is at fault, or None if no file is.
        row: The number of the row or line that is at fault, as an editor shows it, or None.
        field: The field that is at fault, such as `close`, or None.
    """

    def __init__(
        self,
        *parts: object,
        file: str | PathLike[str] | None = None,
        row: int | None = None,
        field: str | None = None,
    ) -> None:
        self.message = Message(*(p if isinstance(p, str | Option) else str(p) for p in parts))
        self.file, self.row, self.field = file, row, field
        super().__init__(self.message)


class InfeasiblePlanError(RuntimeError):
    """An algorithm's plan did not pass the checker."""


class ProgramError(RuntimeError):
    """A program that stands for an algorithm failed, or gave no plan."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return an error for a name that is not among `known`, which suggests the nearest one."""
    spellings = {candidate.lower(): candidate for candidate in known}
    completions = [spelling for spelling in spellings if spelling.startswith(name.lower())]
    nearest = get_close_matches(name.lower(), completions or spellings, n=1, cutoff=0.4)
    if nearest:
        return InputError(f"unknown {kind} {name!r}. Did you mean {spellings[nearest[0]]!r}?")
    return InputError(f"unknown {kind} {name!r}. Choose from: {', '.join(spellings.values())}.")
