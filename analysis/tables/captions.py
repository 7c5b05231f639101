"""Builds the caption above a table and the notes below it.

A `summary` is the table's frame of statistics, with one row for each group of runs.
"""

import pandas as pd

from analysis.measures.per_run import OVERSHOOT_SECONDS, OVERSHOOT_SHARE
from analysis.runs.objective import Objective
from analysis.runs.results import Results
from analysis.statistics.design import Design
from analysis.tables.columns import GAP_FACTOR, gap_column
from analysis.tables.table import HIT_RATE, count_text, target_time_column

_LISTED_REFERENCES = {
    "best_known": "the {} listed in best_known",
    "sol": "the plan in the instance's .sol file",
    "optima": "the optimum, or our best known plan where none is proven",
}
"""The wording of each kind of reference that comes from outside the study."""


def caption(title: str, summary: pd.DataFrame, results: Results) -> str:
    """Return a title followed, in brackets, by what all rows share and any use of made-up data."""
    objective = results.run_set.objective
    names = ("instance", *results.run_set.kind.instance_counts)
    fixed = {n: summary[n].iloc[0] for n in names if summary[n].nunique() == 1}
    counts = (summary["n"] + summary["failed"]).unique()
    shown = [results.run_set.names.setting({name: value}) for name, value in fixed.items()]
    each = "" if "instance" in fixed else " and instance"
    facts = [", ".join(shown)] if fixed else []
    facts += [f"{count_text(counts[0], 'run')} a setting{each}"] if len(counts) == 1 else []
    if not objective.minimises_cost:
        name = f"the {objective.phrase}" if objective.is_cost else objective.phrase
        facts.append(f"{'maximising' if objective.maximise else 'minimising'} {name}")
    facts += ["made-up stand-in data"] if summary["instance"].isin(results.stand_ins).any() else []
    return f"{title} ({'; '.join(facts)})".removesuffix(" ()")


def reference_text(objective: Objective, results: Results) -> str:
    """Return the words for what an objective's values are measured against."""
    if objective.reference_kind != "study":
        return _LISTED_REFERENCES[objective.reference_kind].format(objective.phrase)
    if not objective.is_cost:
        best = f"best value of {objective.phrase}"
    elif results.run_set.objective.is_cost:
        best = f"best {results.run_set.kind.solution_noun}"
    else:
        best = "lowest cost"
    return f"the {best} that this study found for the same problem"


def gap_note(design: Design, results: Results) -> str:
    """Return the note that says what the gaps are measured against."""
    objective = results.run_set.objective
    reference = reference_text(objective, results)
    side = "below" if objective.maximise else "above"
    amount = "per cent" if objective.is_relative else "amount"
    gap = f"Gap: the mean {amount} by which a run is {side} {reference}."
    if gap_column(design) == GAP_FACTOR:
        gap = f"Gaps are so large that they are shown as multiples of {reference}."
    return " ".join([gap, *results.references["remarks"]])


def target_note(summary: pd.DataFrame, results: Results, with_time: bool = True) -> str:
    """Return the note that explains the share of runs on target and, `with_time`, how soon."""
    cost = results.run_set.cost
    near = f"come within {results.margin:g}% of" if cost.is_relative else "reach"
    hit = f"{HIT_RATE.heading}: the share of runs that {near} {reference_text(cost, results)}."
    if not with_time:
        return hit
    time = target_time_column(summary)
    return (
        f"{hit} {time.heading}: the {time.name.partition('_')[0]} that it takes on average to get "
        "there, if a run that misses is followed by another (the expected running time)."
    )


def scale_notes(objective: Objective) -> list[str]:
    """Return the note that says why there are no percentages, if there are none."""
    note = (
        "Some values are zero or negative, so gaps and differences are plain ones and not "
        "percentages, and the margin is 0."
    )
    return [] if objective.is_relative else [note]


def count_notes(summary: pd.DataFrame, results: Results) -> list[str]:
    """Return notes on files of one name, and on failed, unmeasured, late or too few runs."""
    shown = set(summary["instance"])
    paths = [f"{path} is {name}" for name, path in results.origins.items() if name in shown]
    notes = [f"In the CSV files, {'; '.join(paths)}."] if paths else []
    if failed := summary["failed"].sum():
        notes.append(
            f"{count_text(failed, 'run')} failed. Means leave them out. Ranks and tests "
            "count them as worse than any finished run."
        )
    if "unmeasured" in summary:
        notes.append(
            f"{count_text(summary['unmeasured'].sum(), 'run')} gave no value of "
            f"{results.run_set.objective.phrase}. Its means, ranks and tests leave them out."
        )
    if overshot := summary["overshot"].sum():
        counted = "costs" if results.run_set.objective.minimises_cost else "results"
        notes.append(
            f"{count_text(overshot, 'run')} overshot the time limit, by more than "
            f"{OVERSHOOT_SHARE:.0%} and {OVERSHOOT_SECONDS} s. Their {counted} count as they are."
        )
    if (summary["n"] < 2).any():
        notes.append("n/a: a spread or a test needs at least two runs.")
    return notes
