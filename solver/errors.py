"""The errors that users are shown."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; commands exit with status 2."""


class InfeasiblePlanError(RuntimeError):
    """An algorithm's plan did not pass the checker."""


class ProgramError(RuntimeError):
    """A program that stands for an algorithm failed, or gave no plan."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, with the nearest one that is."""
    spellings = {candidate.lower(): candidate for candidate in known}
    completions = [spelling for spelling in spellings if spelling.startswith(name.lower())]
    nearest = get_close_matches(name.lower(), completions or spellings, n=1, cutoff=0.4)
    if nearest:
        return InputError(f"unknown {kind} {name!r}. Did you mean {spellings[nearest[0]]!r}?")
    return InputError(f"unknown {kind} {name!r}. Choose from: {', '.join(spellings.values())}.")
