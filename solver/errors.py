"""The errors that users are shown, and the messages that each front end words in its own way.

A message often tells the user to set an option. That option is `--speed` to `python -m solver`
and `files.speed` to the runner, so the library names it with an `Option`, and each command spells
it when it prints the message.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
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

    An f-string or `+` gives a plain string, so join messages with `Message(first, second)`. A
    part may also be an `InputError`, which stands for its message, or any other object, which
    stands for its `str`.
    """

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: object) -> "Message":
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(map(_as_part, parts))
        return message


def _as_part(part: object) -> str | Option:
    if isinstance(part, InputError):
        return part.message
    return part if isinstance(part, str | Option) else str(part)


def spelled(text: str | Option, spelling: Spelling) -> str:
    """Return a text with each of its options, if it has any, spelled for one front end."""
    if isinstance(text, Message):
        return "".join(spelled(part, spelling) for part in text.parts)
    return spelling(text) if isinstance(text, Option) else text


class InputError(ValueError):
    """The user's input is bad. Commands report it and exit with status 2.

    The arguments are the parts of a `Message`. If one of them is another `InputError`, its file,
    row and field are kept, unless new ones are given.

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
        self.message = Message(*parts)
        self.file, self.row, self.field = file, row, field
        self._faults: tuple[InputError, ...] = ()
        for cause in parts:
            if isinstance(cause, InputError):
                self.file = self.file or cause.file
                self.row = self.row or cause.row
                self.field = self.field or cause.field
        super().__init__(self.message)

    @property
    def faults(self) -> tuple["InputError", ...]:
        """Every fault that this error reports, each with its own message, file, row and field."""
        return self._faults or (self,)


Source = PathLike[str] | str
"""Where input came from: a file as a `Path`, or else a label as a string, such as `DataFrame`."""


def file_error(
    source: Source,
    *parts: object,
    row: int | None = None,
    field: str | None = None,
    row_word: str = "row",
    item: str | None = None,
) -> InputError:
    """Return an error that holds its place as data, and names that place before its cause.

    The message reads like `jobs.csv, row 3, job 'a': PARTS`, where `job 'a'` is the `item`.
    """
    place = [str(source)]
    if row is not None:
        place.append(f"{row_word} {row}")
    if item is not None:
        place.append(item)
    return InputError(", ".join(place), ": ", *parts, file=_file_of(source), row=row, field=field)


def _file_of(source: Source) -> PathLike[str] | None:
    return None if isinstance(source, str) else source


@contextmanager
def attributed_to(source: Source) -> Iterator[None]:
    """Record a file as the one at fault in any `InputError` of the block that has no file yet."""
    try:
        yield
    except InputError as error:
        error.file = error.file or _file_of(source)
        raise


def raise_all(faults: Sequence[InputError]) -> None:
    """Raise one error that lists all the faults, if there are any. Its place is the first's."""
    if len(faults) == 1:
        raise faults[0]
    if faults:
        first = faults[0]
        lines = [Message("\n", fault) for fault in faults]
        heading = f"{len(faults)} faults to fix:"
        error = InputError(heading, *lines, file=first.file, row=first.row, field=first.field)
        error._faults = tuple(faults)
        raise error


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
        advice = f"Did you mean {spellings[nearest[0]]!r}?"
    else:
        advice = f"Choose from: {', '.join(spellings.values())}."
    return InputError("unknown ", kind, f" {name!r}. {advice}")
