"""Writes a table as Markdown, CSV or LaTeX.

Names come from users' files, so each format escapes them: none can become markup or a formula.
"""

import math
import re
from functools import lru_cache

import pandas as pd

from analysis.tables.table import Panel, Table
from solver.common.escaping import csv_text, printable

LATEX_ROWS = 36
"""The most rows that go into one LaTeX float, which cannot break across pages."""

_LATEX_ESCAPES = {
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
    "×": r"$\times$",
    "α": r"$\alpha$",
    **{special: f"\\{special}" for special in "&%$#_{}"},
}


def as_frame(table: Table) -> pd.DataFrame:
    """Return a table's numbers as a DataFrame with one column for each variable.

    Infinity becomes NaN. It stands for the time to reach a target cost that no run reached.
    """
    tidy = table.tidy.reset_index(drop=True)
    for name in tidy.select_dtypes("float"):
        tidy[name] = tidy[name].mask(tidy[name] == math.inf)
    return tidy


def as_csv(table: Table) -> str:
    """Return a table's numbers at full precision as CSV, without its caption and notes.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    tidy = as_frame(table).rename(columns=csv_text)
    for name in tidy.select_dtypes(exclude=["number", "bool"]):
        tidy[name] = [csv_text(v) if isinstance(v, str) else v for v in tidy[name].tolist()]
    return tidy.to_csv(index=False, lineterminator="\n")


def as_markdown(table: Table) -> str:
    """Return a table's caption, panels and notes as Markdown."""
    blocks = [f"**{_markdown_text(table.caption)}**"]
    for panel in table.panels:
        if panel.title:
            blocks.append(f"{_markdown_text(panel.title)}:")
        blocks.append(_markdown_grid(panel))
    return "\n\n".join([*blocks, *map(_markdown_text, table.notes)]) + "\n"


@lru_cache(maxsize=2**16)
def _markdown_text(text: str) -> str:
    """Escape all that Markdown would read as markup. An underscore inside a word is safe."""
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def _markdown_grid(panel: Panel) -> str:
    """Return a panel as a pipe table. A group's heading is repeated in each of its columns."""
    header = [_markdown_text(f"{group} {heading}".strip()) for group, heading in panel.headings]
    rules = [":--" if panel.is_text(column) else "--:" for column in range(len(header))]
    rows = [header, rules, *panel.cells(_markdown_text, "**{}**")]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def as_latex(table: Table, study: str) -> str:
    """Return a table as LaTeX `table` floats, which need the packages booktabs and graphicx.

    A long table takes several floats. The `study`'s name goes into the label.
    """
    caption = re.sub(r"^Table \d+\. ", "", table.caption)
    label = re.sub(r"[^A-Za-z0-9]+", "-", f"{study}-{table.stem}").strip("-")
    parts = []
    for panel in table.panels:
        rows = panel.cells(_latex_text, r"\textbf{{{}}}")
        for start in range(0, max(1, len(rows)), LATEX_ROWS):
            end = start + LATEX_ROWS
            parts.append(_latex_tabular(panel, rows[start:end], is_last=end >= len(rows)))
    if sum(len(panel.rows) for panel in table.panels) <= LATEX_ROWS:
        parts = ["\n\\par\\medskip\n".join(parts)]
    header = [rf"\caption{{{_latex_text(caption)}}}\label{{tab:{label}}}"]
    header += [rf"\caption{{{_latex_text(caption)}, continued}}"] * (len(parts) - 1)
    parts[-1] += "".join(
        f"\n\\par\\smallskip{{\\footnotesize\\raggedright {_latex_text(note)}\\par}}"
        for note in table.notes
    )
    return "% Needs \\usepackage{booktabs,graphicx}\n" + "\\clearpage\n".join(
        "\n".join([r"\begin{table}[htbp]", r"\centering", heading, part, r"\end{table}", ""])
        for heading, part in zip(header, parts, strict=True)
    )


@lru_cache(maxsize=2**16)
def _latex_text(text: str) -> str:
    """Escape the characters that LaTeX would read as markup, or could not print."""
    return "".join(_LATEX_ESCAPES.get(character, character) for character in printable(text))


def _latex_tabular(panel: Panel, rows: list[list[str]], is_last: bool) -> str:
    """Return some escaped rows of a panel as a `tabular`, shrunk to the line's width if need be.

    `is_last` says that the rows end the panel, and so include its row of averages if it has one.
    """

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    alignment = "".join("l" if panel.is_text(c) else "r" for c in range(len(panel.headings)))
    spans = [rf"\multicolumn{{{n}}}{{c}}{{{_latex_text(name)}}}" for name, n in panel.groups]
    body = [line(row) for row in rows]
    if panel.ends_in_average and is_last:
        body.insert(-1, r"\midrule")
    title = [rf"{{\small {_latex_text(panel.title)}}}\par\smallskip"] if panel.title else []
    groups = [line(spans)] if panel.has_groups else []
    lines = [
        *title,
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *groups,
        line([_latex_text(heading) for _, heading in panel.headings]),
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    return "\n".join(lines)
