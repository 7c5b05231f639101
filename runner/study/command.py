"""How a study was asked for, so that messages can say how to resume it or to replay one run."""

import shlex
from typing import NamedTuple

MODULE, INSTALLED, PYTHON = "python -m runner", "hsats run", "hsats.run_study"


class Command(NamedTuple):
    """A command line, or a call from Python. `str` gives it as the user would type it."""

    program: str
    """It is `MODULE`, `INSTALLED` or `PYTHON`."""
    arguments: tuple[str, ...]
    functions: tuple[tuple[str, str], ...] = ()
    """For a call, the name of each algorithm that it was handed, and of that function."""

    @property
    def solver_program(self) -> str:
        """The solver's command, in the form that this user is sure to have."""
        return "python -m solver" if self.program == MODULE else "hsats solve"

    def without(self, *starts: str) -> "Command":
        """Return the command without the arguments that start with any of these texts."""
        return self._replace(arguments=tuple(a for a in self.arguments if not a.startswith(starts)))

    def __str__(self) -> str:
        if self.program != PYTHON:
            return f"{self.program} {shlex.join(self.arguments)}"
        handed = ", ".join(f"{name!r}: {function}" for name, function in self.functions)
        parts = [*map(repr, self.arguments), *([f"algorithms={{{handed}}}"] if handed else [])]
        return f"{self.program}({', '.join(parts)})"
