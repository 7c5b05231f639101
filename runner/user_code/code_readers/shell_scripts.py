"""Lists the commands of a shell script without running it, as far as a simple reading can.

It follows plain variables, and the usual ways in which a script finds its own folder. It ignores
the flow of control, so it lists the commands of every branch.
"""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from solver.common.paths import expand_home

UNKNOWN = "$?"
"""This stands in a word for a part whose value cannot be known."""

_BLOCK_WORDS = {"if", "then", "elif", "else", "while", "until", "do", "!", "{", "export", "local"}
_BLOCK_WORDS |= {"readonly", "declare"}
_OWN_PATH = re.compile(r"\$\{?BASH_SOURCE(\[0\])?")
_EXPANSION = re.compile(r"\$\(([^()$`]*)\)|`([^`$]*)`|\$\{([^{}$]*)\}|\$([A-Za-z_]\w*|[^\s({\"'])")
_TOKEN = re.compile(r"""#.*|\d*>+&?|[;&|()<]|(?:"[^"]*"|'[^']*'|\\.|[^\s"';&|()<>])+""")
_QUOTED = re.compile(r""""([^"]*)"|'([^']*)'|\\(.)""")
# Until a line is split into words, a value's special characters hide in Unicode's private area.
_HIDE = {ord(character): 0xE000 + ord(character) for character in " \t\"'`$;&|()<>{}#\\"}
_SHOW = {hidden: shown for shown, hidden in _HIDE.items()}


def shell_commands(text: str, variables: dict[str, str]) -> Iterator[list[str]]:
    """Yield the words of each command in a script, without any file that it redirects output to.

    Args:
        text: The script.
        variables: The variables at its start, which are updated as the script sets them. Its own
            path is `0`, and its arguments are `1` and so on.
    """
    text = text.partition("\0")[0]  # A script may have an archive attached.
    for line in _OWN_PATH.sub(_as_zero, text).replace("\\\n", " ").splitlines():
        yield from _commands_of_line(line, variables)


def _as_zero(found: re.Match[str]) -> str:
    return "${0" if "{" in found[0] else "$0"


def _commands_of_line(line: str, variables: dict[str, str]) -> Iterator[list[str]]:
    """Yield the commands of a line, and note the variables that it sets."""
    # A variable that is set before a semicolon may be used after it, unless that is within $(…).
    for part in re.split(r";(?![^(]*\))", re.sub(r"(^|\s)#[^\"']*$|^\s*#.*", "", line)):
        inner: list[list[str]] = []
        commands = list(_split(_expanded(part, variables, inner)))
        for words in (*inner, *commands):
            while words and (words[0] in _BLOCK_WORDS or re.match(r"\w+=", words[0])):
                name, equals, value = words.pop(0).partition("=")
                if equals:
                    variables[name] = value
            if words:
                yield words


def _expanded(text: str, variables: Mapping[str, str], inner: list[list[str]]) -> str:
    """Replace each `$…` by its value, innermost first. Commands within go to `inner`."""

    def value(found: re.Match[str]) -> str:
        if (command := found[1] or found[2]) is None:
            return _variable(found[3] or found[4] or "", variables).translate(_HIDE)
        commands = list(_split(command))
        if (path := _printed_path(commands[0]) if commands else None) is None:
            inner.extend(commands)
        return (path or UNKNOWN).translate(_HIDE)

    while (shorter := _EXPANSION.sub(value, text)) != text:
        text = shorter
    return text


def _variable(expression: str, variables: Mapping[str, str]) -> str:
    """Return the value of `${NAME}`, `${NAME%/*}` or `${NAME:-DEFAULT}`."""
    if expression.endswith("%/*"):
        return variables.get(expression.removesuffix("%/*"), UNKNOWN).rpartition("/")[0] or UNKNOWN
    name, has_default, default = expression.replace(":=", ":-").partition(":-")
    return variables.get(name) or (default.strip("\"'") if has_default else UNKNOWN)


def _printed_path(words: list[str]) -> str | None:
    """Return the path that a command such as `dirname X` or `cd X && pwd` prints, if it is one."""
    if words[0] == "dirname":
        return str(Path(words[-1]).parent)
    if words[0] in ("readlink", "realpath") and Path(words[-1]).is_absolute():
        return os.path.realpath(words[-1])
    return words[-1] if words[0] in ("cd", "which") or words[:2] == ["command", "-v"] else None


def _split(text: str) -> Iterator[list[str]]:
    """Split expanded text into commands, and those into words without their quotes."""
    words: list[str] = []
    tokens = iter([*_TOKEN.findall(text), ";"])
    for token in tokens:
        if token.lstrip("0123456789").startswith(">"):
            next(tokens, None)
        elif token in ";&|()":
            yield from filter(None, [words])
            words = []
        elif token != "<" and not token.startswith("#"):
            word = _QUOTED.sub(lambda found: "".join(found.groups("")), token).translate(_SHOW)
            words.append(str(expand_home(word)) if token.startswith("~/") else word)
    yield from filter(None, [words])
