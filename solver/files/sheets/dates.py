"""Dates as day numbers. Which number is the month is settled for a whole file at once."""

import datetime as dt
import re
from collections.abc import Collection

Day = int | str
"""Days since the year 1; or, for what is no date, such as `Monday` or `3`, its text."""

_ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_DAYS, _EXCEL_START = range(30_000, 80_000), dt.date(1899, 12, 30).toordinal()
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMERIC = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[ t,].*)?")


def readings(texts: Collection[str]) -> list[dict[str, Day]]:
    """Each way to read them all. If there is none, those that are no dates stay text."""
    found = [{text: _day(text, order) for text in texts} for order in _ORDERS]
    counts = [sum(isinstance(day, int) for day in each.values()) for each in found]
    best = [each for each, count in zip(found, counts, strict=True) if count == max(counts)]
    return [each for place, each in enumerate(best) if each not in best[:place]]


def shown(day: Day) -> str:
    is_date = isinstance(day, int) and 0 < day <= dt.date.max.toordinal()
    return dt.date.fromordinal(int(day)).isoformat() if is_date else str(day)[:40]


def _day(text: str, order: str) -> Day:
    text = text[:100].casefold()
    try:
        if numeric := _NUMERIC.fullmatch(text):
            return _from_numbers(numeric[1], numeric[3], numeric[4], numeric[2], order)
        if re.fullmatch(r"20\d{6}", text):
            return dt.date.fromisoformat(text).toordinal()
        if text.isdecimal() and int(text) in _EXCEL_DAYS:
            return _EXCEL_START + int(text)
        (month,) = (word[:3] for word in re.findall(r"[a-z]+", text) if word[:3] in _MONTHS)
        day, year = sorted(re.findall(r"\d+", re.sub(r"\d+:[\d:]+", "", text)), key=len)
        return dt.date(int(year) % 2000 + 2000, _MONTHS.index(month) + 1, int(day)).toordinal()
    except (ValueError, OverflowError):
        return text


def _from_numbers(first: str, second: str, third: str, mark: str, order: str) -> int:
    if len(first) > 2:
        order = "ymd"
    elif mark == "." or (order == "ymd" and (len(third) > 2 or mark == "/")):
        order = "dmy"
    parts = dict(zip(order, map(int, (first, second, third)), strict=True))
    year = 2000 + parts["y"] if parts["y"] < 100 else parts["y"]
    return dt.date(year, parts["m"], parts["d"]).toordinal()
