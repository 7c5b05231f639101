"""Lays tables out as plain text for the terminal.

A panel that is wider than the terminal is split into parts, one under the other. Each part repeats
the columns that label the rows. `widths` holds the width of each of a panel's columns.
"""

import re
import shutil
import sys
import textwrap
from dataclasses import replace
from itertools import groupby

from rich.cells import cell_len

from analysis.tables.table import Panel, Table
from solver.common.escaping import printable

MAX_ROWS = 60
COLUMN_GAP = "  "
BEST_MARK = "*"


def as_text(table: Table) -> str:
    """Return a table's caption, panels and notes as lines of text, ending in an empty line."""
    lines, notes = [wrapped(table.caption).rstrip()], [*table.notes]
    for panel in table.panels:
        lines += _panel_lines(panel)
        if (hidden := len(panel.rows) - MAX_ROWS) > 0:
            notes.insert(0, f"{hidden:,} more rows are in {table.stem}.md and {table.stem}.csv.")
    if any(panel.bold for panel in table.panels):
        notes.insert(0, f"{BEST_MARK} marks the best.")
    footer = "".join(map(wrapped, notes)) + "\n" if notes else ""
    return "\n".join(lines) + "\n\n" + footer


def _panel_lines(panel: Panel) -> list[str]:
    """Return the lines of a panel, cut to `MAX_ROWS` rows but keeping its row of averages."""
    rows = panel.cells(printable, BEST_MARK + "{}")
    if len(rows) > MAX_ROWS:
        rows = [*rows[: MAX_ROWS - 1], rows[-1 if panel.ends_in_average else MAX_ROWS - 1]]
    headings = [(printable(group), printable(heading)) for group, heading in panel.headings]
    shown = replace(panel, headings=headings, rows=rows)
    by_column = zip([heading for _, heading in headings], *rows, strict=True)
    widths = [max(map(cell_len, cells)) for cells in by_column]
    lines = ["", f"{panel.title}:"] if panel.title else []
    for part in _split_columns(shown, widths):
        lines += ["", *_part_lines(shown, widths, part)]
    return lines


def wrapped(text: str, indent: str = "") -> str:
    """Return a paragraph as lines that fit the terminal, and are at most 100 characters long."""
    width = min(100, shutil.get_terminal_size((100, 0)).columns)
    wrapper = textwrap.TextWrapper(width, indent, indent, break_on_hyphens=False)
    # A p-value is kept on one line.
    filled = wrapper.fill(re.sub(r"\bp ([<=]) ", "p\0\\1\0", printable(text)))
    return filled.replace("\0", " ") + "\n"


def _split_columns(panel: Panel, widths: list[int]) -> list[list[int]]:
    """Return the columns of each part of a panel, keeping those of one group together.

    If standard output is a file or a pipe, there is only one part.
    """
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    labels = list(range(panel.num_labels))
    parts = [labels.copy()]
    # A column that has no group's heading above it is a group of its own.
    others = range(panel.num_labels, len(widths))
    for _, run in groupby(others, lambda column: panel.headings[column][0] or column):
        group = list(run)
        if _total_width(widths, parts[-1] + group) > room and parts[-1] != labels:
            parts.append(labels.copy())
        parts[-1] += group
    return parts


def _total_width(widths: list[int], columns: list[int]) -> int:
    """Return the width of some columns side by side, with the gaps between them."""
    return sum(widths[column] + len(COLUMN_GAP) for column in columns) - len(COLUMN_GAP)


def _part_lines(panel: Panel, widths: list[int], part: list[int]) -> list[str]:
    """Return the headings and the rows of the columns in `part`, as aligned lines."""

    def line(cells: list[str]) -> str:
        padded = []
        for column in part:
            padding = " " * (widths[column] - cell_len(cells[column]))
            text = cells[column]
            padded.append(text + padding if panel.is_text(column) else padding + text)
        return COLUMN_GAP.join(padded).rstrip()

    spans = []
    for name, columns in groupby(part, lambda column: panel.headings[column][0]):
        width = _total_width(widths, list(columns))
        spans.append(f" {name} ".center(width, "-") if name else " " * width)
    header = line([heading for _, heading in panel.headings])
    rule = line(["-" * width for width in widths])
    body = [line(row) for row in panel.rows]
    if panel.ends_in_average:
        body.insert(-1, rule)
    groups = [COLUMN_GAP.join(spans).rstrip()] if panel.has_groups else []
    return [*groups, header, rule, *body]
