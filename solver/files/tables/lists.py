"""Cells that hold several things: a list of skills, or both ends of a window."""

import codecs
import re
import unicodedata

from solver.files.tables.numbers import BLANKS
from solver.files.tables.times import TimeFormat, is_time, parse_time

_BRACKETED = re.compile(
    r"(?:(?:frozen)?set|list|array|c)\((.*)\)|\[(.*)\]|\(([^()]*)\)|\{(.*)\}", re.DOTALL
)
_QUOTED = r"""[ub]?'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)\""""
_QUOTED_LEVEL = r"""['"]([^'"]*)['"] ?: ?['"]?([\w.-]+)['"]?"""  # as in {'Gas': 2}
_NO_SKILL = BLANKS | {"nan", "<na>"}
_BETWEEN_ENDS = re.compile(r" (?:to|until|till|and|bis|tot) |\.\.+|[-–—‑−/,;~|]| ")
_ONE_END = re.compile(r"(?:(before|by|until|till|<=?|≤)|after|from|>=?|≥) ?(.+)")
_NO_WINDOW = BLANKS | {"anytime", "any time", "all day", "nan"}


def _without_brackets(text: str) -> str:
    while (wrapped := _BRACKETED.fullmatch(text.strip())) and len(text) < 10_000:
        inside = wrapped[wrapped.lastindex or 0]
        if re.match(r"[^(\[{]*[)\]}]", inside):  # [a] and [b] is not one list
            break
        text = inside
    return text.strip()


def parse_skills(cell: str) -> list[str]:
    """Names separated by `;`, `,`, `|`, `+` or line breaks, or a list as a program writes it."""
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
    """Skills as `Gas:2; Oil`, or as a program writes a mapping. Level 0 is no skill."""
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
    coded = r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2})"
    text = re.sub(coded, lambda found: codecs.decode(found[0], "unicode_escape"), text)
    whole = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return unicodedata.normalize("NFKC", re.sub(r"\\(.)", r"\1", whole))


def split_window(cell: str) -> tuple[str, str]:
    """The cells that `open` and `close` would have had."""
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
    """In `1-3 pm` the first is after noon too, and in `11-1 pm` it is not."""
    half = re.search(r"([ap])\.?m\.?$", closes)
    if not half or not re.fullmatch(r"(0?[1-9]|1[0-2])(:\d\d)?", opens):
        return opens, closes
    same, latest = f"{opens} {half[1]}m", parse_time(closes, TimeFormat(".")).minutes
    other = f"{opens} {'a' if half[1] == 'p' else 'p'}m"
    return same if parse_time(same, TimeFormat(".")).minutes <= latest else other, closes
