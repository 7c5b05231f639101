"""Finds and hashes the code that a user's command runs, so that a rebuilt program gets new runs.

Nothing is run to find it. From the command, the search goes to the program on `PATH`, and on
through launchers, interpreters, wrapper scripts, Python's imports and shared libraries.

Only code is hashed: programs, scripts and libraries. Any other file that a script names could be
one that it writes, such as a log, and to hash that would make every run anew each time.
"""

import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise, product
from pathlib import Path
from typing import Any

from runner.user_code.code_readers.binaries import file_digest, first_bytes, own_libraries
from runner.user_code.code_readers.python_programs import named_in, python_files
from runner.user_code.code_readers.shell_scripts import UNKNOWN, shell_commands
from solver.common.paths import is_file, is_folder
from solver.programs.command import filled_in, placeholders

MAX_VALUES = 1000
"""The most values of one argument that are tried."""
MAX_READINGS = 8
MAX_NAMES_SHOWN = 5

_CODE_FILE = re.compile(r".*\.(py|pyz|sh|bash|awk|pl|rb|lua|[Rr]|jl|m?js|jar|dll|dylib|so(\.\d+)*)")
_SHELL = re.compile(r"(ba|da|k|z)?sh")
_PYTHON = re.compile(r"(python|pypy)[\d.]*")
_LAUNCHER = re.compile(
    r"env|exec|command|time|timeout|nice|ionice|nohup|setsid|stdbuf|taskset|numactl|chrt|prlimit"
    r"|xargs|mpirun|mpiexec|srun"
)
_SHELL_BUILT_IN = re.compile(r"echo|printf|test|\[|true|false|pwd|kill|for|case")
_NUMBER = re.compile(r"(-[\w-]*=?)?-?[\d.]+(e[-+]?\d+)?")
_OUTPUT_FLAG = re.compile(r"-o|--?(out|log)[\w-]*")
_SYSTEM_FOLDERS = ("/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/")


@dataclass(frozen=True)
class ProgramFiles:
    """What is known of the code that a command runs."""

    digests: list[str]
    """The name and the hash of each file, without its folder. They belong in the ids of runs."""
    notice: str
    """It tells the user which files these are, and what is not tracked."""
    found: dict[Path, str] = field(compare=False)
    """The hash of each file, by its path. A program is the same one wherever its files lie."""


def trace_program(
    command: Sequence[str], folder: Path, parameters: Mapping[str, list[Any]] | None = None
) -> ProgramFiles:
    """Find the files of code that a command runs, as far as that can be known, and hash them.

    Args:
        command: The arguments, with their placeholders.
        folder: The working folder, from which relative paths start.
        parameters: The values that placeholders can take. The code that any of them names counts.
    """
    search = _Search()
    for words in _variants(command, parameters or {}):
        search.readings.clear()
        search.command(words, _Context(folder, dict(os.environ)))
    digests = [f"{path.name}={digest}" for path, digest in search.digests.items()]
    notice = _notice(list(search.digests), list(search.unknown))
    return ProgramFiles(digests, notice, search.digests)


def _variants(command: Sequence[str], parameters: Mapping[str, list[Any]]) -> Iterator[list[str]]:
    """Yield the command with each value of each argument. Other placeholders stay as they are."""
    choices = []
    for argument in command:
        names = sorted(placeholders([argument]))
        values = product(*(parameters.get(name) or [f"{{{name}}}"] for name in names))
        fillings = (dict(zip(names, each, strict=True)) for each in islice(values, MAX_VALUES))
        choices.append([filled_in([argument], filling)[0] for filling in fillings])
    first = [texts[0] for texts in choices]
    yield first
    for place, texts in enumerate(choices):
        # A plain number names no code, and a study may have hundreds of them.
        others = (text for text in texts[1:] if not _NUMBER.fullmatch(text))
        yield from ([*first[:place], other, *first[place + 1 :]] for other in others)


def _notice(files: list[Path], unknown: list[str]) -> str:
    """Say which files are tracked, those of the system last, and what is not."""
    files = sorted(files, key=lambda path: str(path).startswith(_SYSTEM_FOLDERS))
    names = list(dict.fromkeys(path.name for path in files))
    listed = ", ".join(names[:MAX_NAMES_SHOWN])
    if more := len(names[MAX_NAMES_SHOWN:]):
        listed += f" and {more:,} more"
    tracked = f"Its runs are made anew after a change to {listed}. " if names else ""
    example = f"the program {unknown[0]}" if unknown else "a data file or an installed package"
    return (
        f"{tracked}Anything else that it uses, such as {example}, is not tracked: list that in "
        "_depends_, or set fresh=true after you change it."
    )


@dataclass(frozen=True)
class _Context:
    """The working folder and the environment in which a command starts."""

    folder: Path
    variables: dict[str, str]

    def folders(self, variable: str) -> list[Path]:
        """Return the folders that a variable such as `PATH` lists."""
        return [self.folder / part for part in self.variables.get(variable, "").split(":") if part]

    def program(self, word: str) -> Path | None:
        """Return the executable file that a word names, if there is one."""
        if "/" in word:
            path = self.folder / word
            return path if is_file(path) and os.access(path, os.X_OK) else None
        found = shutil.which(word, path=self.variables.get("PATH"))
        return Path(found).absolute() if found else None


@dataclass
class _Search:
    """A search for the files of code that commands lead to."""

    digests: dict[Path, str] = field(default_factory=dict)
    """The hash of each file, in the order found, which tells apart files of the same name."""
    unknown: dict[str, None] = field(default_factory=dict)
    """The words that name a program which could not be found or read."""
    readings: dict[Path, set[tuple[str, ...]]] = field(default_factory=dict)
    """For each script, the arguments with which it has been read."""

    def command(self, words: list[str], context: _Context) -> None:
        """Add a command's program, and any code that its arguments name."""
        name, arguments = Path(words[0]).name, words[1:]
        if program := context.program(words[0]):
            self._code(program, context, arguments)
        elif re.search(r"[/{]", words[0]) and words[0] != UNKNOWN:
            self.unknown[words[0].replace(UNKNOWN, "…")] = None
        if _LAUNCHER.fullmatch(name):
            return self._launched(arguments, context)
        if _SHELL.fullmatch(name):
            self._shell(arguments, context)
        elif _PYTHON.fullmatch(name) and program:
            self._python(program, arguments, context)
        elif name == "java":
            self._java(arguments, context)
        for before, word in pairwise(words):
            flag, _, value = word.partition("=") if word.startswith("-") else (before, "", word)
            if not _OUTPUT_FLAG.fullmatch(flag) and is_code(context.folder / value):
                self._code(context.folder / value, context)
        return None

    def _add(self, path: Path) -> bool:
        """Hash a file, and return whether it is new."""
        if not is_file(path) or (path := _tidied(path)) in self.digests:
            return False
        try:
            self.digests[path] = file_digest(path)
        except OSError:
            self.unknown[path.name] = None
        return path in self.digests

    def _code(self, path: Path, context: _Context, arguments: Sequence[str] = ()) -> None:
        """Add a file of code, and what it leads to: its interpreter, or its libraries."""
        path = _tidied(path)
        is_new, start = self._add(path), first_bytes(path, 256)
        if start.startswith(b"#!"):
            interpreter = os.fsdecode(start[2:].partition(b"\n")[0]).split()
            if interpreter and self._is_unread(path, ["#!", *arguments]):
                self.command([*interpreter, str(path), *arguments], context)
        elif is_new:
            for library in own_libraries(path, context.variables.get("LD_LIBRARY_PATH", "")):
                self._code(library, context)

    def _launched(self, arguments: list[str], context: _Context) -> None:
        """Follow a launcher such as `timeout 60`, to the first argument that names a program."""
        for place, word in enumerate(arguments):
            if re.match(r"\w+=", word):
                name, _, value = word.partition("=")
                context = replace(context, variables=context.variables | {name: value})
            elif context.program(word) or ("/" in word and not word.startswith("-")):
                return self.command(arguments[place:], context)
        self.unknown |= dict.fromkeys(word for word in arguments if word.startswith("{"))
        return None

    def _shell(self, arguments: list[str], context: _Context) -> None:
        """Follow the commands of `sh -c TEXT` or of `sh SCRIPT`."""
        place = next((i for i, word in enumerate(arguments) if word[:1] not in "-+"), None)
        if place is None:
            return
        if place and re.fullmatch(r"-[a-z]*c[a-z]*", arguments[place - 1]):
            self._shell_text(arguments[place], arguments[place + 1 :], context)
        elif is_file(script := context.folder / arguments[place]):
            self._shell_file(script, [str(script), *arguments[place + 1 :]], context)
        elif arguments[place - 1].endswith("o"):  # It is the value of an option, as in -o pipefail.
            self._shell(arguments[place + 1 :], context)

    def _shell_file(self, script: Path, arguments: list[str], context: _Context) -> None:
        """Add a shell script, and follow its commands."""
        if not is_file(script):
            return
        script = _tidied(script)
        self._add(script)
        if self._is_unread(script, arguments):
            self._shell_text(os.fsdecode(first_bytes(script)), arguments, context)

    def _shell_text(self, text: str, arguments: list[str], context: _Context) -> None:
        """Follow the commands of a script. `arguments` are its `$0`, `$1` and so on."""
        context.variables.update({str(place): word for place, word in enumerate(arguments)})
        for words in shell_commands(text, context.variables):
            if words[0] == "cd" and is_folder(context.folder / words[-1]):
                context = replace(context, folder=context.folder / words[-1])
            elif words[0] in (".", "source") and words[1:]:
                self._shell_file(context.folder / words[1], arguments, context)
            elif not _SHELL_BUILT_IN.fullmatch(words[0]):
                self.command(words, replace(context, variables=dict(context.variables)))

    def _python(self, python: Path, arguments: list[str], context: _Context) -> None:
        """Add the files of a Python program, and the programs that they start or name."""
        search_path = context.folders("PYTHONPATH")
        own, installed = python_files(python, arguments, context.folder, search_path)
        for path in (*own, *installed):
            self._add(path)
        for commands, named in (named_in(path) for path in own if self._is_unread(path)):
            for words in commands:
                if context.program(words[0]):
                    self.command(words, context)
            for path in filter(is_code, named):
                self._code(path, context)

    def _is_unread(self, script: Path, arguments: Sequence[str] = ()) -> bool:
        """Note that a script is about to be read, and return whether that can find anything new.

        It is read again for other arguments, which may name another program, but only a few times.
        """
        readings = self.readings.setdefault(_tidied(script), set())
        # The system's scripts can be long, and call each other in many ways.
        limit = 2 if str(script).startswith(_SYSTEM_FOLDERS) else MAX_READINGS
        if tuple(arguments) in readings or len(readings) >= limit:
            return False
        readings.add(tuple(arguments))
        return True

    def _java(self, arguments: list[str], context: _Context) -> None:
        """Add the archives and the compiled classes on Java's class path."""
        for flag, paths in pairwise(arguments):
            for entry in paths.split(":") if flag in ("-cp", "-classpath", "--class-path") else ():
                path = context.folder / entry
                found = path.parent.glob("*.jar") if path.name == "*" else path.rglob("*.class")
                for file in (path, *sorted(found)):
                    self._add(file)


def _tidied(path: Path) -> Path:
    """Return one spelling for a file. A link keeps its own name, since a script may look at it."""
    return Path(os.path.realpath(path.parent), path.name)


def is_code(path: Path) -> bool:
    """Return whether a file is code, by its name or by how it starts."""
    starts = (b"#!/", b"#! /", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
    return is_file(path) and bool(
        _CODE_FILE.fullmatch(path.name) or first_bytes(path, 4).startswith(starts)
    )
