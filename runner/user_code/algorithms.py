"""A user's own algorithm. The driver collects and hashes its files, and sends them to workers."""

import contextlib
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runner.config.schema import Definition
from runner.user_code.bundle import Bundle, short_hash
from runner.user_code.files import calls_our_algorithms, dependencies, uses_our_algorithms
from runner.user_code.functions import Function, function_named
from solver.common.paths import is_file
from solver.errors import InputError
from solver.own_function import ALGORITHM_ARGUMENTS
from solver.revisions import code_version

if TYPE_CHECKING:  # A run process imports this module, and should start quickly.
    from runner.user_code.program_files import ProgramFiles


@dataclass(frozen=True)
class OwnAlgorithm:
    """A user's function or program, with the files that it is known to need."""

    definition: Definition
    bundle: Bundle
    function: Function | None = None
    """It is None for a program."""
    program_files: "ProgramFiles | None" = None
    """For a program, the further code that its command is known to run."""

    @cached_property
    def file_digests(self) -> list[str]:
        """What its id holds besides its name or command. Stored runs rest on this exact form."""
        return [*self.bundle.file_digests, *(["warms up"] if self.definition.warms_up else [])]

    @cached_property
    def digest(self) -> str:
        """A hash of the user's part of the code."""
        if self.function:
            return short_hash((self.function.identity, self.file_digests))
        assert self.program_files is not None
        return short_hash((self.digest_in_1_1_0, self.program_files.digests))

    @property
    def digest_in_1_1_0(self) -> str:
        """The hash that release 1.1.0 gave it, which for a program lacks `program_files`."""
        command = self.definition.command
        return short_hash((command, self.file_digests)) if command else self.digest

    @cached_property
    def calls_solver(self) -> bool:
        """Whether it runs one of our algorithms, so that its results depend on their code."""
        if self.function and self.function.pickled and uses_our_algorithms(self.function):
            return True
        return any(calls_our_algorithms(text, name) for name, text in self.bundle.modules.items())

    def code(self, is_timed: bool) -> str:
        """Return the version of its code, as `THEIRS-OURS`, which tells an edit from an upgrade."""
        if self.definition.command:  # The speed of a program owes nothing to our code.
            return f"{self.digest}-{code_version('own_program', is_timed=False)}"
        part = "own_function_calling_solver" if self.calls_solver else "own_function"
        return f"{self.digest}-{code_version(part, is_timed)}"


def collect_own_algorithm(
    name: str,
    definition: Definition,
    handed: Function | None,
    is_new_style: bool,
    parameters: Mapping[str, list[Any]],
) -> OwnAlgorithm:
    """Gather an algorithm's files and try to load it, so that a broken one is refused at once.

    `handed` is the function itself, if the study was given that. `own_names` in files.py explains
    `is_new_style`. `parameters` holds all the values that a program's placeholders take.
    """
    key, command = f"algorithms.{name}", definition.command
    named_files = [argument for argument in command if is_file(argument)]
    depends = dependencies(f"{key}._depends_", [*definition.depends, *named_files], Path.cwd())
    if command:
        if "{" not in command[0] and not shutil.which(command[0]):
            hint = "" if "/" in command[0] else f" For a file here, write ./{command[0]}."
            raise InputError(f"{key}._command_: {command[0]} is no program that can be run.{hint}")
        from runner.user_code.program_files import trace_program

        traced = trace_program(command, Path.cwd(), parameters)
        return OwnAlgorithm(definition, Bundle(depends=depends), program_files=traced)
    with refused_if_it_fails(f"{key}._target_: cannot load {definition.target}"):
        function = handed or function_named(definition.target)
        bundle = replace(Bundle.of(function, is_new_style or bool(handed)), depends=depends)
        with bundle.importable(bundle.files_folder(), {}):
            function.load(ALGORITHM_ARGUMENTS, {})
    return OwnAlgorithm(definition, bundle, function)


@contextlib.contextmanager
def refused_if_it_fails(what: str, file: Path | None = None) -> Iterator[None]:
    """Turn whatever the user's code raises in the block into an `InputError` that says `what`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{what}: {type(error).__name__}: {error}", file=file) from error
