"""Parses numbers as people type them, with either decimal mark and with separators of thousands.

A parser raises a `ValueError` whose text continues a sentence about the cell, such as "is not a
number". The caller puts the field and the cell in front of it.
"""

import re
import unicodedata
from collections.abc import Iterable

from solver.errors import InputError, Option
from solver.files.tables.grid import NumberCell

LARGEST = 1e9
"""The largest number that is accepted. In a field that may be unlimited, more means no limit."""
BLANKS = {"", "-", "–", "—", "none", "n/a", "any", "null"}
"""The case-folded cells that mean the same as an empty cell."""
INFINITIES = {"inf", "+inf", "infinity", "∞", "no limit", "unlimited"}
UNCALCULATED = "#UNCALCULATED"
"""The text given to a formula cell that no spreadsheet program has calculated yet."""
FORMULA_ERRORS = {UNCALCULATED, "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
"""A number such as `1,234`, whose mark could start the decimals or separate the thousands."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def decimal_mark(cells: Iterable[str], usual: str) -> str | None:
    """Return the decimal mark that the unambiguous numbers among the cells use.

    The result is `usual` if no cell shows a mark, and None if both marks occur.
    """
    shown = {
        mark
        for cell in cells
        if not isinstance(cell, NumberCell)
        for mark in ".,"
        if mark in cell and _PLAIN.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell)
    }
    return None if len(shown) > 1 else next(iter(shown), usual)


def parse_number(
    cell: str, decimal: str | None, stated: bool = False, largest: float = LARGEST
) -> float:
    """Return the number in a cell, whose size may be at most `largest`.

    An ambiguous cell such as `1,234` has decimals if its mark is `decimal`. With the other mark, it
    has thousands if the user `stated` the decimal mark, and is refused otherwise.
    """
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    ambiguous = None if isinstance(cell, NumberCell) else _AMBIGUOUS.fullmatch(text)
    if ambiguous and ambiguous[1] != decimal:
        if not stated:
            point, comma = Option("decimal", "."), Option("decimal", ",")
            raise InputError("could hold decimals or thousands: pass ", point, " or ", comma)
        text = text.replace(ambiguous[1], "")
    elif not _PLAIN.fullmatch(text):
        grouped = _GROUPED.fullmatch(text)
        if not grouped:
            raise ValueError("is not a number")
        text = text.replace(grouped[1], "")
    number = float(text.replace(",", "."))
    if abs(number) > largest:
        raise ValueError(f"is beyond the limit of {largest:,.0f}")
    return number + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def is_infinite(cell: str) -> bool:
    """Return whether a cell means no limit, by a word such as `inf` or by a huge number."""
    try:
        return cell.casefold() in INFINITIES or float(cell) > LARGEST
    except ValueError:
        return False


def is_sentinel(number: float) -> bool:
    """Return whether a number is of a kind that stands for no limit, as 9999, 10⁶ or 2³¹ − 1 do."""
    if number < 9999 or not float(number).is_integer():
        return False
    whole = int(number)
    is_round = whole >= 10**5 and re.fullmatch(r"\d0+", str(whole))
    is_power = whole >= 2**16 - 1 and 1 in (whole.bit_count(), (whole + 1).bit_count())
    return bool(set(str(whole)) == {"9"} or is_round or is_power)
