"""A table as Markdown, CSV and LaTeX. Users' text stays text in each."""

import re
from dataclasses import replace

from analysis.tables.table import Display, Table
from solver.plumbing.safety import csv_text, printable

LATEX_ROWS = 36

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "†": r"\textsuperscript{\dag}",
    "α": r"$\alpha$",
    **{special: f"\\{special}" for special in "&%$#_{}"},
}


def _notes(table: Table) -> list[str]:
    """With the slips, if a figure shown is marked as one."""
    marked = any("†" in cell for row in table.display.rows for cell in row)
    return table.notes + table.slips * marked


def as_csv(table: Table) -> str:
    tidy = table.tidy.rename(columns=csv_text)
    for name in tidy.select_dtypes(exclude=["number", "bool"]):
        tidy[name] = [csv_text(value) if isinstance(value, str) else value for value in tidy[name]]
    return tidy.to_csv(index=False, lineterminator="\n")


def as_markdown(table: Table) -> str:
    def escape(text: str) -> str:
        return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))

    display = table.display
    headings = [escape(f"{group} {heading}".strip()) for group, heading in display.columns]
    rules = [":--" if display.is_text(column) else "--:" for column in range(len(headings))]
    rows = [headings, rules, *([escape(cell) for cell in row] for row in display.rows)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([f"**{escape(table.caption)}**", grid, *map(escape, _notes(table))]) + "\n"


def as_latex(table: Table) -> str:
    """`table` floats that need the packages booktabs and graphicx. A long table takes several."""
    rows, caption = table.display.rows, re.sub(r"^Table \d+\. ", "", table.caption)
    starts = range(0, max(1, len(rows)), LATEX_ROWS)
    return "% Needs \\usepackage{booktabs,graphicx}\n" + "\\clearpage\n".join(
        _latex_float(
            replace(table.display, rows=rows[start : start + LATEX_ROWS]),
            f"{caption}, continued" if start else caption,
            _notes(table) if start == starts[-1] else [],
        )
        for start in starts
    )


def _latex_float(display: Display, caption: str, notes: list[str]) -> str:
    def escape(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in printable(text))

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    alignment = "".join("l" if display.is_text(c) else "r" for c in range(len(display.columns)))
    spans = [rf"\multicolumn{{{span}}}{{c}}{{{escape(name)}}}" for name, span in display.groups]
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{escape(caption)}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *[line(spans)] * display.has_groups,
        line([escape(heading) for _, heading in display.columns]),
        r"\midrule",
        *(line([escape(cell) for cell in row]) for row in display.rows),
        r"\bottomrule",
        r"\end{tabular}}",
        *(rf"\par\smallskip{{\footnotesize\raggedright {escape(n)}\par}}" for n in notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
