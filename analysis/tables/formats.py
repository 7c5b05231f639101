"""Writes a table as Markdown or CSV. `latex.py` writes it as LaTeX.

Names come from users' files, so each format escapes them: none can become markup or a formula.
"""

import math
import re
from functools import lru_cache

import pandas as pd

from analysis.tables.table import Panel, Table
from solver.common.escaping import csv_text, printable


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
    blocks = [f"**{markdown_text(table.caption)}**"]
    for panel in table.panels:
        if panel.title:
            blocks.append(f"{markdown_text(panel.title)}:")
        blocks.append(_markdown_grid(panel))
    return "\n\n".join([*blocks, *map(markdown_text, table.notes)]) + "\n"


@lru_cache(maxsize=2**16)
def markdown_text(text: str) -> str:
    """Escape all that Markdown would read as markup. An underscore inside a word is safe."""
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def _markdown_grid(panel: Panel) -> str:
    """Return a panel as a pipe table. A group's heading is repeated in each of its columns."""
    header = [markdown_text(f"{group} {heading}".strip()) for group, heading in panel.headings]
    rules = [":--" if panel.is_text(column) else "--:" for column in range(len(header))]
    rows = [header, rules, *panel.cells(markdown_text, "**{}**")]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
