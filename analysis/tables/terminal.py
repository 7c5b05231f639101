"""Tables on the terminal. One that is too wide is split between its groups of columns."""

import shutil
import sys
import textwrap
from dataclasses import replace

from rich.cells import cell_len

from analysis.tables.table import Display, Table
from solver.common.escaping import printable

MAX_ROWS = 60
GAP = "  "
BEST_MARK = "*"


def as_text(table: Table) -> str:
    lines, notes = [printable(table.caption)], [*table.notes, *table.slips]
    for display in table.shown:
        lines += _panel_lines(display)
        if (hidden := len(display.rows) - MAX_ROWS) > 0:
            notes.insert(0, f"{hidden:,} more rows are in {table.stem}.md and {table.stem}.csv.")
    if any(display.bold for display in table.shown):
        notes.insert(0, f"{BEST_MARK} marks the best.")
    footer = "".join(map(wrapped, notes)) + "\n" if notes else ""
    return "\n".join(lines) + "\n\n" + footer


def _panel_lines(display: Display) -> list[str]:
    rows = display.cells(printable, BEST_MARK + "{}")
    if len(rows) > MAX_ROWS:
        rows = [*rows[: MAX_ROWS - 1], rows[-1 if display.ends_in_average else MAX_ROWS - 1]]
    columns = [(printable(group), printable(heading)) for group, heading in display.columns]
    shown = replace(display, columns=columns, rows=rows)
    widths = [
        max(map(cell_len, cells)) for cells in zip([h for _, h in columns], *rows, strict=True)
    ]
    lines = ["", f"{display.title}:"] if display.title else []
    for part in _parts(shown, widths):
        lines += ["", *_lines(shown, widths, part)]
    return lines


def wrapped(text: str, indent: str = "") -> str:
    width = min(100, shutil.get_terminal_size((100, 0)).columns)
    filled = textwrap.fill(printable(text), width, initial_indent=indent, subsequent_indent=indent)
    return filled + "\n"


def _parts(display: Display, widths: list[int]) -> list[list[int]]:
    """The columns of each part. A file or a pipe gets the table in one piece."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    labels = list(range(display.num_labels))
    parts, start = [labels.copy()], 0
    unbroken = [n for name, size in display.groups for n in ([size] if name else [1] * size)]
    for span in unbroken:
        group = [column for column in range(start, start + span) if column not in labels]
        start += span
        width = sum(widths[column] + len(GAP) for column in parts[-1] + group) - len(GAP)
        if width > room and parts[-1] != labels:
            parts.append(labels.copy())
        parts[-1] += group
    return parts


def _lines(display: Display, widths: list[int], part: list[int]) -> list[str]:
    def line(cells: list[str]) -> str:
        padded = []
        for column in part:
            padding = " " * (widths[column] - cell_len(cells[column]))
            text = cells[column]
            padded.append(text + padding if display.is_text(column) else padding + text)
        return GAP.join(padded).rstrip()

    spans, start = [], 0
    for name, span in display.groups:
        columns = [column for column in range(start, start + span) if column in part]
        start += span
        if columns:
            width = sum(widths[column] + len(GAP) for column in columns) - len(GAP)
            spans.append(f" {name} ".center(width, "-") if name else " " * width)
    headings = line([heading for _, heading in display.columns])
    rule = line(["-" * width for width in widths])
    body = [line(row) for row in display.rows]
    if display.ends_in_average:
        body.insert(-1, rule)
    groups = [GAP.join(spans).rstrip()] if display.has_groups else []
    return [*groups, headings, rule, *body]
