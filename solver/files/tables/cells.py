"""Numbers, times and skills, as people type them. A ValueError says what is wrong with a cell."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from solver.files.tables.grid import NumberCell

LARGEST = 1e9
MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
}
NOTHING = {"", "-", "–", "—", "none", "n/a", "any"}
NO_VALUE = "#UNCALCULATED"  # a formula that no spreadsheet program has worked out yet
FORMULA_ERRORS = {NO_VALUE, "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4})[ t])?"
    r"(?P<hour>\d{1,3})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
)


class Time(NamedTuple):
    minutes: float
    on_clock: bool = False
    date: str | None = None


def decimal_mark(cells: Iterable[str], usual: str) -> str | None:
    """The decimal mark that a file's clear cases show; `usual` with none; None if they differ."""
    shown = {
        mark
        for cell in cells
        if not isinstance(cell, NumberCell)
        for mark in ".,"
        if mark in cell and _PLAIN.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell)
    }
    return None if len(shown) > 1 else next(iter(shown), usual)


def parse_number(cell: str, decimal: str | None, stated: bool = False) -> float:
    """`decimal` settles a cell such as 1,234. If `stated`, the other mark means thousands."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    doubtful = None if isinstance(cell, NumberCell) else _EITHER_WAY.fullmatch(text)
    if doubtful and doubtful[1] != decimal:
        if not stated:
            raise ValueError("could hold decimals or thousands: pass --decimal . or --decimal ,")
        text = text.replace(doubtful[1], "")
    elif not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if not grouped:
            raise ValueError("is not a number")
        text = text.replace(grouped[1], "")
    number = float(text.replace(",", "."))
    if abs(number) > LARGEST:
        raise ValueError(f"is beyond the limit of {LARGEST:,.0f}")
    return number + 0.0


def parse_time(cell: str, decimal: str | None, stated: bool = False, unit: float = 1.0) -> Time:
    """A clock time, a duration such as `45 min`, or a bare number of `unit` minutes."""
    text = unicodedata.normalize("NFKC", cell).lower()
    clock = _CLOCK.fullmatch(text.lstrip("-"))
    amount = re.fullmatch(r"(.*\d) ?([a-z]+)\.?", text)
    if clock and (clock["minute"] or clock["half"]):
        time = Time(_clock_minutes(clock) * (-1 if text[0] == "-" else 1), True, clock["date"])
    elif amount and amount[2] in MINUTES_IN:
        time = Time(parse_number(amount[1], decimal, stated) * MINUTES_IN[amount[2]])
    elif ":" in text:
        raise ValueError("is not a time such as 8:30 or 2:15 PM")
    else:
        time = Time(parse_number(cell, decimal, stated) * unit)
    if time.minutes < 0:
        raise ValueError("is negative")
    return time


def _clock_minutes(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("is not a time such as 8:30 or 2:15 PM")
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    return hour * 60 + int(clock["minute"] or 0) + float(clock["second"] or 0) / 60


def parse_skills(cell: str) -> list[str]:
    """The names in a cell, separated by `;`, `,`, `|`, `+` or line breaks."""
    parts = re.split(r"[;,|\n]|(?<!\+)\+(?= *\w)", unicodedata.normalize("NFKC", cell))
    names = [" ".join(part.split()).rstrip(".") for part in parts]
    return [name for name in names if name.casefold() not in NOTHING]
