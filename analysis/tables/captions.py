"""Builds the caption above a table and the notes below it.

A `summary` is the table's frame of statistics, with one row for each group of runs. `references` is
the study's note on the costs that gaps are measured against.
"""

from typing import Any

import pandas as pd

from analysis.measures.per_run import OVERSHOOT_SECONDS, OVERSHOOT_SHARE
from analysis.runs.labels import setting_label
from analysis.tables.table import count_text, target_time_column

_REFERENCES = {
    "best_known": "the cost in best_known",
    "sol": "the plan in the instance's .sol file",
    "optima": "the optimum, or our best known plan where none is proven",
    "study": "this study's best plan for the same problem",
}
"""The wording of each kind of reference cost."""


def caption(title: str, summary: pd.DataFrame, stand_ins: list[str]) -> str:
    """Return a title followed, in brackets, by what all rows share and any use of made-up data."""
    fixed = {n: summary[n].iloc[0] for n in ("instance", "k") if summary[n].nunique() == 1}
    counts = (summary["n"] + summary["failed"]).unique()
    facts = [setting_label(fixed)] if fixed else []
    facts += [f"{count_text(counts[0], 'run')} a setting"] if len(counts) == 1 else []
    facts += ["made-up stand-in data"] if summary["instance"].isin(stand_ins).any() else []
    return f"{title} ({'; '.join(facts)})".removesuffix(" ()")


def gap_note(references: dict[str, Any]) -> str:
    """Return the note that says what the gaps are measured against."""
    gap = f"A gap is the mean per cent above {_REFERENCES[references['kind']]}."
    return " ".join([gap, *references["remarks"]])


def target_note(
    summary: pd.DataFrame, references: dict[str, Any], margin: float, with_time: bool = True
) -> str:
    """Return the note that explains the column "Hit" and, `with_time`, the time to the target."""
    hit = f"Hit: the runs that come within {margin:g}% of {_REFERENCES[references['kind']]}."
    if not with_time:
        return hit
    time = target_time_column(summary)
    return (
        f"{hit} {time.heading.split()[0].rstrip('.')}: the expected {time.name.partition('_')[0]} "
        "to that target, with the runs that miss it charged in full."
    )


def count_notes(summary: pd.DataFrame, origins: dict[str, str]) -> list[str]:
    """Return notes on instances whose files share a name, and on failed, late or too few runs."""
    shown = set(summary["instance"])
    paths = [f"{name} is {path}" for name, path in origins.items() if name in shown]
    notes = [f"Files of one name: {'; '.join(paths)}."] if paths else []
    if failed := summary["failed"].sum():
        notes.append(
            f"{count_text(failed, 'run')} failed. Means leave them out; hit rates, ranks and tests "
            "count them as worse than any finished run."
        )
    if overshot := summary["overshot"].sum():
        notes.append(
            f"{count_text(overshot, 'run')} overshot the time limit, by more than "
            f"{OVERSHOOT_SHARE:.0%} and {OVERSHOOT_SECONDS} s. Their costs count as they are."
        )
    if (summary["n"] < 2).any():
        notes.append("n/a: a spread or a test needs at least two runs.")
    return notes
