"""Splits the text of a VRPLIB or TSPLIB file into its keys and its sections.

A key is a line such as `CAPACITY : 200`. A section starts at a line such as `DEMAND_SECTION`, and
holds rows of numbers. It is known here by its name without `_SECTION`.
"""

import math
import re
from dataclasses import dataclass, field

from solver.errors import InputError, Source, file_error
from solver.files.tables.numbers import LARGEST
from solver.files.tables.text import line_error, lines

_WIDTHS = {"NODE_COORD": 2, "DISPLAY_DATA": 2, "TIME_WINDOW": 2, "DEMAND": 1, "SERVICE_TIME": 1}
"""For each section with numbered rows, how many values follow the number of the node or vehicle."""
_WIDTHS |= dict.fromkeys(("PRIZE", "CAPACITY", "VEHICLES_DEPOT", "VEHICLES_MAX_DURATION"), 1)
ALLOWED_CLIENTS = "VEHICLES_ALLOWED_CLIENTS"
_SECTIONS = (*_WIDTHS, "DEPOT", "EDGE_WEIGHT", ALLOWED_CLIENTS)


@dataclass
class VrplibFile:
    """The keys and the sections of a VRPLIB file, before they are interpreted."""

    source: Source
    keys: dict[str, str] = field(default_factory=dict)
    sections: dict[str, list[float]] = field(default_factory=dict)
    """The values of each section in one flat list, without the numbers that start its rows.

    Only the sections in `_WIDTHS` have those numbers removed.
    """
    lines: dict[str, list[int]] = field(default_factory=dict)
    """For each section, the line number of each of its rows."""
    allowed_clients: list[list[float]] = field(default_factory=list)
    """For each vehicle, its number followed by the nodes that it may serve."""
    first_lines: dict[str, int] = field(default_factory=dict)
    """The number of the line on which each key stands, or each section begins."""

    def number(self, key: str, default: float) -> float:
        """Return the value of a key as a number, or `default` if the file lacks the key."""
        text = self.keys.get(key)
        if text is not None and not re.fullmatch(r"\d+\.?\d*([eE]\+?\d{1,2})?", text):
            raise self.error(key, f"{key} must be a number, not {text[:40]!r}")
        return default if text is None else float(text)

    def table(self, section: str, size: int, *default: float) -> list[list[float]]:
        """Return a section as `size` rows. If the file lacks it, every row is `default`."""
        numbers, width = self.sections.get(section, list(default) * size), len(default)
        if len(numbers) != size * width:
            raise self.error(section, f"{section}_SECTION does not have DIMENSION = {size} rows")
        return [numbers[start : start + width] for start in range(0, len(numbers), width)]

    def error(self, name: str, *parts: object) -> InputError:
        """Return an error about the key or the section of this name."""
        error = file_error(self.source, "not a VRPLIB file that can be read: ", *parts, ".")
        return InputError(error, row=self.first_lines.get(name), field=name)


def parse(text: str, source: Source) -> VrplibFile:
    """Split a file's text into keys and sections. An unknown or repeated section is refused."""
    vrp, section = VrplibFile(source), ""
    for number, line in enumerate(lines(text), start=1):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        if words[0] == "EOF":
            break
        if "_SECTION" in words[0]:
            section = words[0].partition("_SECTION")[0].upper()
            if section not in _SECTIONS or section in vrp.sections:
                fault = "is repeated" if section in _SECTIONS else "is not part of this problem"
                cause = f"{words[0][:40]!r} {fault}. Remove it."
                raise line_error(source, number, cause, field=section)
            vrp.sections[section], vrp.lines[section] = [], []
            vrp.first_lines[section] = number
        elif key := re.match(r"\s*([A-Za-z]\w*)\s*:(.*)", line):
            vrp.keys[key[1].upper()] = key[2].strip()
            vrp.first_lines[key[1].upper()] = number
        elif section:
            vrp.lines[section].append(number)
            try:
                numbers = _parse_row(words, section, len(vrp.lines[section]))
            except ValueError as error:
                raise line_error(source, number, error, field=section) from None
            vrp.sections[section] += numbers
            if section == ALLOWED_CLIENTS:
                vrp.allowed_clients.append(numbers)
        else:
            raise line_error(source, number, "expected KEY : VALUE, or the name of a section.")
    return vrp


def _parse_row(words: list[str], section: str, node: int) -> list[float]:
    """Check and return the values in one row of a section. `node` is the row's expected number."""
    lowest = -LARGEST if section in ("NODE_COORD", "DISPLAY_DATA", "DEPOT") else 0
    numbers = []
    for position, word in enumerate(words):
        if not re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", word):
            raise ValueError(f"{word[:40]!r} is not a number.")
        # Edge weights are checked later, because the diagonal may hold anything.
        is_weight = section == "EDGE_WEIGHT"
        may_be_infinite = is_weight or (section, position) == ("TIME_WINDOW", 2)
        number = math.inf if may_be_infinite and float(word) > LARGEST else float(word)
        if not is_weight and (number < lowest or (number > LARGEST and not may_be_infinite)):
            raise ValueError(f"{word[:40]} is out of range.")
        numbers.append(number)
    if section not in _WIDTHS:
        return numbers
    if numbers[0] != node or len(numbers) != 1 + _WIDTHS[section]:
        raise ValueError(f"expected node {node} and {_WIDTHS[section]} values.")
    return numbers[1:]
