"""Writes a table as LaTeX floats that fit an article of one column or of two.

A narrow table takes one column, and a wide one spans the page. One that is wider still is split
between its groups of columns, and one that is too long for a page takes several floats. Widths are
estimated in points, for the standard `article` class. Whatever is still too wide is scaled down.
"""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from analysis.tables.table import Panel, Table
from solver.common.escaping import printable

COLUMN_WIDTH, PAGE_WIDTH = 229.0, 469.0
MIN_COLUMN_SCALE, MIN_PAGE_SCALE = 0.85, 0.77
"""A table that would be scaled below the first spans the page. Below the second, it is split."""
LINES_PER_FLOAT = 50
"""The most lines of small type in one float, which cannot break across pages."""
FLOATS_PER_FLUSH = 8
"""LaTeX can hold only so many floats that it has not yet placed."""
_CHARACTER_WIDTH, _COLUMN_GAP = 4.2, 8.0
_HEADING_LINES = 5
"""The lines that a `tabular` takes besides its rows, at most."""
_LONG_WORD = re.compile(r"\S{30,}")

_MATH = {"−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty"}
_MATH |= {"→": r"\rightarrow", "±": r"\pm", "×": r"\times"}
_MATH |= {
    letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_MATH |= {letter: "\\" + _MATH[letter.lower()][1:].capitalize() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}
_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    **{character: f"${command}$" for character, command in _MATH.items()},
    **{special: f"\\{special}" for special in "&%$#_{}"},
}


class _Piece(NamedTuple):
    """A `tabular` or a note, with the number of lines that it takes."""

    text: str
    lines: int


def as_latex(table: Table, study: str) -> str:
    """Return a table as LaTeX floats, which need the packages booktabs and graphicx.

    The `study`'s name goes into the label.
    """
    caption = re.sub(r"^Table \d+\. ", "", table.caption)
    label = re.sub(r"[^A-Za-z0-9]+", "-", f"{study}-{table.stem}").strip("-")
    widths = [_column_widths(panel) for panel in table.panels]
    is_wide = any(sum(own) > COLUMN_WIDTH / MIN_COLUMN_SCALE for own in widths)
    line_length = (PAGE_WIDTH if is_wide else COLUMN_WIDTH) / _CHARACTER_WIDTH
    room = max(20, LINES_PER_FLOAT - 2 - int(1.5 * len(caption) / line_length))
    pieces = [
        piece
        for panel, own in zip(table.panels, widths, strict=True)
        for piece in _tabulars(panel, _column_sets(panel, own), room - _HEADING_LINES)
    ]
    pieces += [
        _Piece(rf"{{\raggedright {latex_text(note)}\par}}", 1 + int(len(note) / line_length))
        for note in table.notes
    ]
    name, place = ("table*", "tp") if is_wide else ("table", "htbp")
    lines = [r"% Needs \usepackage{booktabs,graphicx}"]
    for number, content in enumerate(_floats(pieces, room)):
        ending = ", continued}" if number else rf"}}\label{{tab:{label}}}"
        lines += [r"\clearpage"] if number and not number % FLOATS_PER_FLUSH else []
        lines += [rf"\begin{{{name}}}[{place}]", r"\centering"]
        lines += [r"\addtocounter{table}{-1}"] if number else []
        lines += [rf"\caption{{{latex_text(caption)}{ending}"]
        lines += [
            r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
            content,
            rf"\end{{{name}}}",
        ]
    return "\n".join(lines) + "\n"


def latex_text(text: str) -> str:
    """Escape running text, and let a line break within a very long word, such as a path."""
    words = (
        r"\allowbreak{}".join(_escaped(word[at : at + 10]) for at in range(0, len(word), 10))
        if _LONG_WORD.fullmatch(word)
        else _escaped(word)
        for word in text.split(" ")
    )
    return " ".join(words)


@lru_cache(maxsize=2**16)
def _escaped(text: str) -> str:
    """Escape the characters that LaTeX would read as markup, or could not print."""
    return "".join(_ESCAPES.get(character, character) for character in printable(text))


def _floats(pieces: list[_Piece], room: int) -> list[str]:
    """Fill floats of `room` lines with the pieces, in order, and return the content of each."""
    floats: list[list[str]] = []
    left = 0
    for piece in pieces:
        if piece.lines > left:
            floats.append([])
            left = room
        floats[-1].append(piece.text)
        left -= piece.lines
    return ["\n\\par\\smallskip\n".join(texts) for texts in floats]


def _groups(panel: Panel, columns: list[int]) -> list[tuple[str, list[int]]]:
    """Return the heading and the columns of each group among some columns."""
    return [(name, list(own)) for name, own in groupby(columns, lambda c: panel.headings[c][0])]


def _column_widths(panel: Panel) -> list[float]:
    """Estimate each column's width. A long heading of a group widens the group's last column."""
    texts = zip([heading for _, heading in panel.headings], *panel.rows, strict=True)
    widths = [_COLUMN_GAP + _CHARACTER_WIDTH * max(map(len, column)) for column in texts]
    for name, own in _groups(panel, list(range(len(widths)))):
        needed = _COLUMN_GAP + _CHARACTER_WIDTH * len(name)
        widths[own[-1]] += max(0, needed - sum(widths[column] for column in own))
    return widths


def _column_sets(panel: Panel, widths: list[float]) -> list[list[int]]:
    """Split a panel's columns into sets of about equal width that fit across a page.

    Each set starts with the columns that label the rows. A group of columns stays whole.
    """
    labels, rest = list(range(panel.num_labels)), list(range(panel.num_labels, len(widths)))
    units = [
        u for name, own in _groups(panel, rest) for u in ([own] if name else [[c] for c in own])
    ]

    def filled(room: float) -> list[list[int]]:
        sets: list[list[int]] = [[]]
        for unit in units:
            if sets[-1] and sum(widths[column] for column in sets[-1] + unit) > room:
                sets.append([])
            sets[-1] += unit
        return sets

    room = max(COLUMN_WIDTH, PAGE_WIDTH / MIN_PAGE_SCALE - sum(widths[: panel.num_labels]))
    fewest = len(filled(room))
    while fewest > 1 and room > _COLUMN_GAP and len(filled(room - _COLUMN_GAP)) == fewest:
        room -= _COLUMN_GAP
    return [labels + own for own in filled(room)]


def _tabulars(panel: Panel, column_sets: list[list[int]], most_rows: int) -> list[_Piece]:
    """Return a panel as `tabular`s, each with one set of columns and an equal share of the rows."""
    cells, pieces = panel.cells(_escaped, r"\textbf{{{}}}"), []
    # A row of averages takes a second line for its rules.
    lines = [1 + panel.is_average(row) for row in range(len(cells))]
    count = max(1, -(-sum(lines) // most_rows))
    share, spans, used = sum(lines) / count, [list[int]()], 0
    for row, own in enumerate(lines):
        if used >= share * len(spans) and not panel.is_average(row):
            spans.append([])
        spans[-1].append(row)
        used += own
    for columns in column_sets:
        for rows in spans:
            height = _HEADING_LINES + sum(lines[row] for row in rows)
            pieces.append(_Piece(_tabular(panel, cells, rows, columns), height))
    return pieces


def _tabular(panel: Panel, cells: list[list[str]], rows: list[int], columns: list[int]) -> str:
    """Return some rows and columns of a panel as a `tabular`, shrunk to the line if need be."""

    def line(texts: list[str]) -> str:
        return " & ".join(texts) + r" \\"

    heading, groups = [], _groups(panel, columns)
    if any(name for name, _ in groups):
        spans = [rf"\multicolumn{{{len(own)}}}{{c}}{{{_escaped(name)}}}" for name, own in groups]
        ends = [
            (columns.index(own[0]) + 1, columns.index(own[-1]) + 1) for name, own in groups if name
        ]
        heading = [line(spans), "".join(rf"\cmidrule(lr){{{a}-{b}}}" for a, b in ends)]
    heading.append(line([_escaped(panel.headings[column][1]) for column in columns]))
    body = []
    for row in rows:
        if row == rows[0] or panel.is_average(row) or panel.is_average(row - 1):
            body.append(r"\midrule")
        body.append(line([cells[row][column] for column in columns]))
    alignment = "".join("l" if panel.is_text(column) else "r" for column in columns)
    lines = [
        *([rf"{latex_text(panel.title)}\par\smallskip"] if panel.title else []),
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *heading,
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    return "\n".join(lines)
