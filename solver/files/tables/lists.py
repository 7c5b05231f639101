"""Parses the cells that hold several values: a list of skills, or both ends of a time window.

A parser raises a `ValueError` whose text continues a sentence about the cell. The caller puts the
field and the cell in front of it.
"""

import codecs
import re
import unicodedata

from solver.files.tables.numbers import BLANKS
from solver.files.tables.times import TimeFormat, is_time, parse_time

_BRACKETED = re.compile(
    r"(?:(?:frozen)?set|list|array|c)\((.*)\)|\[(.*)\]|\(([^()]*)\)|\{(.*)\}", re.DOTALL
)
_QUOTED = r"""[ub]?'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)\""""
_QUOTED_LEVEL = r"""['"]([^'"]*)['"] ?: ?['"]?([\w.-]+)['"]?"""
"""One entry of a mapping from skills to levels, as in `{'Gas': 2}`."""
_NO_SKILL = BLANKS | {"nan", "<na>"}
_BETWEEN_ENDS = re.compile(r" (?:to|until|till|and|bis|tot) |\.\.+|[-–—‑−/,;~|]| ")
_ONE_END = re.compile(r"(?:(before|by|until|till|<=?|≤)|after|from|>=?|≥) ?(.+)")
_NO_WINDOW = BLANKS | {"anytime", "any time", "all day", "nan"}


def _without_brackets(text: str) -> str:
    """Remove the brackets around a whole list, as in `[a, b]`, `set(a, b)` or R's `c(a, b)`."""
    while (wrapped := _BRACKETED.fullmatch(text.strip())) and len(text) < 10_000:
        inside = wrapped[wrapped.lastindex or 0]
        # The outer brackets of `[a] and [b]` are not a pair.
        if re.match(r"[^(\[{]*[)\]}]", inside):
            break
        text = inside
    return text.strip()


def parse_skills(cell: str) -> list[str]:
    """Return the names of the skills in a cell.

    They may be separated by `;`, `,`, `|`, `+` or line breaks, or be a list as a program prints it.
    """
    text = _without_brackets(unicodedata.normalize("NFKC", cell))
    if re.match(r"""(['"]).*?\1 ?:""", text):
        raise ValueError("maps names to values: list the names alone")
    starts_quoted = text[:2].strip("ub")[:1] in ("'", '"')
    if starts_quoted and not re.sub(_QUOTED, "", text).strip(",; \n"):
        parts = [_unescaped(single or double) for single, double in re.findall(_QUOTED, text)]
    else:
        parts = [p.strip().strip('"') for p in re.split(r";#?|[,|\n]|(?<!\+)\+(?= *\w)", text)]
    names = [" ".join(part.split()).rstrip(".") for part in parts]
    return [name for name in names if name.casefold() not in _NO_SKILL]


def parse_levels(cell: str) -> dict[str, int]:
    """Return each skill's level, from a cell such as `Gas:2; Oil` or `{'Gas': 2}`.

    A bare name has level 1, and a skill at level 0 is left out.
    """
    levels: dict[str, int] = {}
    unquoted = re.sub(_QUOTED_LEVEL, r"\1:\2", cell)
    for part in parse_skills(unquoted):
        name, *level_given = re.split("([:=])", part, maxsplit=1)
        mark, level = level_given or ("", "1")
        if not name.strip() or not re.fullmatch(r" ?\d{1,6}(\.0)?", level):
            raise ValueError(f"needs a name and a whole number for its level, as in Gas{mark}2")
        levels[name.strip()] = max(int(float(level)), levels.get(name.strip(), 0))
    return {name: level for name, level in levels.items() if level}


def _unescaped(text: str) -> str:
    """Resolve the backslash escapes that Python or JSON writes into a quoted name."""
    coded = r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2})"
    text = re.sub(coded, lambda found: codecs.decode(found[0], "unicode_escape"), text)
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return unicodedata.normalize("NFKC", re.sub(r"\\(.)", r"\1", whole))


def split_window(cell: str) -> tuple[str, str]:
    """Split a window such as `9:00-12:00` or `before 12:00` into its opening and closing times.

    Both are still text, as separate `open` and `close` cells would be. A missing end is blank.
    """
    text = " ".join(re.sub("['\"]", "", _without_brackets(cell[:200])).lower().split())
    if text in _NO_WINDOW:
        return "", ""
    if (one := _ONE_END.fullmatch(text)) and is_time(one[2]):
        return ("", one[2]) if one[1] else (one[2], "")
    text = re.sub(r"^(from|between) ", "", text)
    for mark in _BETWEEN_ENDS.finditer(text):
        ends = text[: mark.start()].strip(), text[mark.end() :].strip()
        if any(ends) and all(end in BLANKS or is_time(end) for end in ends):
            return _with_am_or_pm(*ends)
    raise ValueError("is not one window such as 9:00-12:00")


def _with_am_or_pm(opens: str, closes: str) -> tuple[str, str]:
    """Add am or pm to a window's opening time, where only its closing time has one.

    In `1-3 pm` the window opens after noon, and in `11-1 pm` it opens before noon.
    """
    half = re.search(r"([ap])\.?m\.?$", closes)
    if not half or not re.fullmatch(r"(0?[1-9]|1[0-2])(:\d\d)?", opens):
        return opens, closes
    same, latest = f"{opens} {half[1]}m", parse_time(closes, TimeFormat(".")).minutes
    other = f"{opens} {'a' if half[1] == 'p' else 'p'}m"
    return same if parse_time(same, TimeFormat(".")).minutes <= latest else other, closes
