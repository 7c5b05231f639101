"""Numbers, as people type them. A ValueError says what is wrong with a cell."""

import re
import unicodedata
from collections.abc import Iterable

from solver.errors import InputError, Option
from solver.files.tables.grid import NumberCell

LARGEST = 1e9
BLANKS = {"", "-", "–", "—", "none", "n/a", "any", "null"}
INFINITIES = {"inf", "+inf", "infinity", "∞", "no limit", "unlimited"}
UNCALCULATED = "#UNCALCULATED"  # a formula that no spreadsheet program has worked out yet
FORMULA_ERRORS = {UNCALCULATED, "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def decimal_mark(cells: Iterable[str], usual: str) -> str | None:
    """The decimal mark that a file's clear cases show; `usual` with none; None if they differ."""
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
    """`decimal` settles a cell such as 1,234. If `stated`, the other mark means thousands."""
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
        raise ValueError(f"is beyond the limit of {LARGEST:,.0f}")
    return number + 0.0


def is_infinite(cell: str) -> bool:
    try:
        return cell.casefold() in INFINITIES or float(cell) > LARGEST
    except ValueError:
        return False


def is_sentinel(number: float) -> bool:
    """Whether it is the kind of number that stands for no limit: 99999, 10⁶ or 2³¹ − 1."""
    if number < 9999 or not float(number).is_integer():
        return False
    whole = int(number)
    is_round = whole >= 10**5 and re.fullmatch(r"\d0+", str(whole))
    is_power = whole >= 2**16 - 1 and 1 in (whole.bit_count(), (whole + 1).bit_count())
    return bool(set(str(whole)) == {"9"} or is_round or is_power)
