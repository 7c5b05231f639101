"""Reads the lines such as `Measure restarts: 3`, by which a program reports numbers of its own."""

import math
import re

from solver.model.progress import MAX_MEASURES, MEASURE_NAME
from solver.trace_checks import ProgramTrace

MEASURE_LINE = re.compile(rb"^[ \t]*measure[ \t:].*\n?", re.IGNORECASE | re.MULTILINE)
"""This matches a line that is meant as a measure, whether or not it is well formed."""


def read_measure(line: bytes, trace: ProgramTrace) -> bool:
    """Put the measure of a line that matches `MEASURE_LINE` in the trace, and say if it has one.

    Of several values for a name, the last counts. A line with no valid measure may just be part of
    the program's log, so it is no error, but the first such line gives a warning.
    """
    text = line.decode(errors="replace").strip()
    name, _, number = (part.strip() for part in text[len("measure") :].partition(":"))
    try:
        value = float(number)
    except ValueError:
        value = math.inf
    if math.isinf(value):
        cause = "Write a name and a finite number, as in 'Measure restarts: 3'"
    elif not MEASURE_NAME.fullmatch(name):
        cause = "A name has up to 60 letters, digits, spaces and _-./%()"
    elif name not in trace.measures and len(trace.measures) == MAX_MEASURES:
        cause = f"A run can have {MAX_MEASURES} measures"
    else:
        trace.measures[name] = value
        return True
    if not trace.warnings:
        trace.warnings.append(f"The program's line {text[:80]!r} is no measure. {cause}.")
    return False
