"""Parses times and durations as people and programs write them, and the units that headers state.

Every result is in minutes. A clock time is one such as `8:30`, `2:15 PM` or a date with a time. A
bare number has neither a colon nor a unit, and is in the unit of its column. The unit `hhmm` means
a clock time with no colon, such as `0830`.

A parser raises a `ValueError` whose text continues a sentence about the cell, such as "is
negative". The caller puts the field and the cell in front of it.
"""

import datetime as dt
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from solver.files.tables.numbers import INFINITIES, LARGEST, is_sentinel, parse_number

DAY = 1440.0
"""The number of minutes in a day."""

# A number of seconds in this range is a Unix time, between the years 2001 and 2103.
_UNIX_SECONDS = (LARGEST, 4.2e9)
_NOT_A_TIME = "is not a time such as 8:30 or 2:15 PM"
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|[\w ,.-]{0,20}[a-z]{3}[ ,.\d-]{1,6}\d{4}),?[ t])?"
    r"(?P<hour>\d{1,3})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h|hrs)?"
    r" ?(?P<zone>z|(?:utc|gmt)? ?[-+]\d\d(?::?[0-5]\d)?|utc|gmt)?"
)
_ISO_DURATION = re.compile(r"p(?:([\d.]+)d)?t(?=\d)(?:([\d.]+)h)?(?:([\d.]+)m)?(?:([\d.]+)s)?")
_AMOUNT = re.compile(r"([-+]?[.,]?\d[\d.,' ’]*?) ?([a-z]+)\.?[ ,]*")
_HHMM = re.compile(r"([01]?\d|2[0-4])([0-5]\d)")


_UNIT_SPELLINGS = {
    "milliseconds": "ms msec msecs millis millisecond",
    "seconds": "s sec secs second sek sekunden secondes segundos seconden",
    "minutes": "m min mins minute minuten minutos minuti",
    "hours": "h hr hrs hour std stunden heures horas uur uren",
    "days": "",
    "hhmm": "hmm",
    "mm:ss": "mmss",
}
UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in (unit, *words.split())}
"""For each spelling of a unit of time, the unit's standard name."""
MINUTES_IN = {
    "milliseconds": 1 / 60_000,
    "seconds": 1 / 60,
    "minutes": 1.0,
    "hours": 60.0,
    "days": 1440.0,
}
LENGTH_UNITS = {"km", "kilometres", "kilometers", "metres", "meters", "miles", "feet"}
_FILLER_WORDS = {"in", "of", "decimal", "unit", "since", "from", "after", "midnight"}
"""Words that belong to the unit in a header such as `start in minutes since midnight`."""
_BRACKETS = r"[(\[{]([^()\[\]{}]*)[)\]}]"


class Time(NamedTuple):
    """A parsed time or duration, with what is known of the way it was written."""

    minutes: float
    on_clock: bool = False
    """Whether it was written as a clock time, and not as a number or an amount with a unit."""
    date: str | None = None
    """The date as it was written, since only the whole file may show which number is the month."""
    zone: int | None = None
    """The time zone, in minutes ahead of UTC, or None if none was written."""
    is_unix: bool = False


@dataclass(frozen=True)
class TimeFormat:
    """The decimal mark and the unit with which the bare numbers of one column are read."""

    decimal: str | None
    decimal_is_stated: bool = False
    """Whether the user gave the decimal mark. If not, it was inferred from the file."""
    unit: str | None = None

    def number(self, cell: str, largest: float = LARGEST) -> float:
        """Parse a cell as a plain number, with this format's decimal mark."""
        return parse_number(cell, self.decimal, self.decimal_is_stated, largest)


def is_hhmm(cell: str) -> bool:
    """Return whether a cell could be a time of day with no colon, such as `830` or `1745`."""
    return _HHMM.fullmatch(cell) is not None


def parse_duration(cell: str, fmt: TimeFormat) -> float:
    """Return a length of time in minutes. Dates and infinite values are refused."""
    time = parse_time(cell, fmt)
    if time.date:
        raise ValueError("is a moment, not a length of time")
    if time.minutes > LARGEST:
        raise ValueError(f"is beyond the limit of {LARGEST:,.0f}")
    return time.minutes


def parse_time(cell: str, fmt: TimeFormat) -> Time:
    """Parse a clock time, a duration such as `45 min`, or a bare number. A huge one is infinite."""
    text = unicodedata.normalize("NFKC", cell[:100]).lower()
    if len(cell) > 100:
        raise ValueError("is not a number")
    if text in INFINITIES:
        return Time(math.inf)
    clock = _CLOCK.fullmatch(text.lstrip("-"))
    if clock and (clock["minute"] or clock["half"]) and (clock["date"] or not _is_range(clock)):
        time = _clock_time(clock, -1 if text[0] == "-" else 1, fmt.unit)
    elif (minutes := _duration_with_units(text, fmt)) is not None:
        time = Time(minutes)
    elif ":" in text:
        raise ValueError(_NOT_A_TIME)
    else:
        time = _bare_number(cell, fmt)
    if time.minutes < 0:
        raise ValueError("is negative")
    return time


def _is_range(clock: re.Match[str]) -> bool:
    """Return whether a matched time zone could be the end of a window, as in `9:00-10:00`."""
    return (clock["zone"] or "").startswith(("-", " -"))


def _clock_time(clock: re.Match[str], sign: int, unit: str | None) -> Time:
    """Build a time from a match of `_CLOCK`. A date in the year 9999 means no limit.

    The group `half` is the half of the day: "a" for AM, or "p" for PM. `sign` is -1 if the cell
    began with a minus, and otherwise 1. `unit` is that of the column.
    """
    hour, second = int(clock["hour"]), float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(_NOT_A_TIME)
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    minutes = hour * 60 + int(clock["minute"] or 0) + second / 60
    if unit == "mm:ss" and not clock["second"]:
        minutes /= 60  # The two parts were read as hours and minutes, but are minutes and seconds.
    if clock["date"] and "9999" in clock["date"]:
        return Time(math.inf)
    return Time(sign * minutes, True, clock["date"], _zone_offset(clock["zone"]))


def _zone_offset(text: str | None) -> int | None:
    """Return a zone such as `+05:30` or `utc` in minutes ahead of UTC."""
    if text is None:
        return None
    offset = re.search(r"([-+])(\d\d):?(\d\d)?", text)
    return int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0)) if offset else 0


def _duration_with_units(text: str, fmt: TimeFormat) -> float | None:
    """Return the minutes in `1.5 h`, `1 hour 30 mins`, `PT1H30M` or `0 days 01:30:00`, or None."""
    if iso := _ISO_DURATION.fullmatch(text):
        amounts = zip(iso.groups("0"), (DAY, 60, 1, 1 / 60), strict=True)
        return sum(parse_number(amount, ".") * minutes for amount, minutes in amounts)
    if days := re.fullmatch(r"(\d{1,3}) days?,? (\d+:[\d:.]+)", text):
        return int(days[1]) * DAY + parse_time(days[2], fmt).minutes
    parts = list(_AMOUNT.finditer(text))
    units = [UNITS.get(part[2], "") for part in parts]
    if not parts or "".join(part[0] for part in parts) != text or set(units) - MINUTES_IN.keys():
        return None
    return sum(fmt.number(p[1]) * MINUTES_IN[unit] for p, unit in zip(parts, units, strict=True))


def _bare_number(cell: str, fmt: TimeFormat) -> Time:
    """Parse a bare number as a Unix time if it is that large, and else in its column's unit.

    A Unix time may count seconds, milliseconds, microseconds or nanoseconds.
    """
    number = fmt.number(cell, largest=math.inf)
    for per_second in (1, 1000, 10**6, 10**9):
        if _UNIX_SECONDS[0] < number / per_second < _UNIX_SECONDS[1] and not is_sentinel(number):
            moment = dt.datetime.fromtimestamp(number / per_second, dt.UTC)
            minutes = 60 * moment.hour + moment.minute + moment.second / 60
            return Time(minutes, True, moment.date().isoformat(), 0, is_unix=True)
    if number > LARGEST or (fmt.unit == "hhmm" and is_sentinel(number)):
        return Time(math.inf)
    if fmt.unit != "hhmm":
        return Time(number * MINUTES_IN.get(fmt.unit or "", 1.0))
    digits = _HHMM.fullmatch(cell.zfill(3))
    if not digits:
        raise ValueError("is not a time such as 0830")
    return Time(60 * int(digits[1]) + int(digits[2]), True)


def is_time(cell: str) -> bool:
    """Return whether a cell can be parsed as a time or a duration. A plain number can."""
    try:
        parse_time(cell, TimeFormat(".", True))
    except ValueError:
        return False
    return True


def words_of(text: str) -> list[str]:
    """Split a header into case-folded words, also at camelCase, and drop a hint such as `hh:mm`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    spaced = re.sub(r"(?i)\bh+:mm(:ss)?\b", " ", spaced)
    return re.findall(r"[^\W_]+", re.sub(r"(?i)\bm+:ss\b", "mmss", spaced).casefold())


def stated_unit(text: str) -> str | None:
    """Return the unit of time that a header or a title names anywhere, or None.

    A unit in brackets wins over any other, as in `Minutes (in seconds)`.
    """
    if len(text) > 200:
        return None
    inside = " ".join(re.findall(_BRACKETS, text))
    for words in (words_of(inside), words_of(re.sub(_BRACKETS, " ", text))):
        if units := [UNITS[word] for word in words if word in UNITS]:
            return units[-1]
    return None


def without_unit(header: str) -> str:
    """Return a header's words, joined, without its unit and without any text in brackets.

    `Duration (in hours)`, `durationHours` and `hours of duration` all give `duration`.
    """
    words = words_of(re.sub(_BRACKETS, " ", header))
    if UNITS.keys().isdisjoint(words):
        return "".join(words)
    return "".join(word for word in words if word not in UNITS and word not in _FILLER_WORDS)
