"""Builds the table of primal integrals, which says which setting finds good solutions soonest."""

import numpy as np
import pandas as pd

from analysis.runs.objective import number_format, unit_of
from analysis.runs.results import Results
from analysis.statistics.basic import mean_interval
from analysis.statistics.design import Design
from analysis.tables.captions import reference_text
from analysis.tables.table import Column, Table, frame_panel

MAX_ROWS = 30


def primal_integral_table(design: Design, results: Results, stem: str) -> Table | None:
    """Return each setting's mean primal integral, best first.

    Return None unless the settings compete on cost under one time limit, since integrals over
    different spans cannot be compared, and unless some run reported a solution before its last.
    """
    run_set, objective = design.run_set, design.run_set.objective
    limits = run_set.conditions["time_limit"].unique()
    if len(limits) > 1 or pd.isna(limits[0]) or not objective.is_cost or not design.has_gaps:
        return None
    finished = run_set.runs[["primal_integral", "trace_points"]][run_set.runs["cost"].notna()]
    if finished["primal_integral"].hasnans or not (finished["trace_points"] > 1).any():
        return None
    # A failed run, which is infinite in the matrix, never had a solution.
    limit = float(limits[0])
    integrals = design.matrix("primal_integral").clip(max=limit)
    is_shared = ~np.isnan(integrals).any(axis=0)
    if not is_shared.any():
        return None
    mean, low, high = mean_interval(integrals[:, is_shared], design.replicate_blocks[is_shared])
    figures = {"primal_integral": mean, "low": low.clip(min=0), "high": high.clip(max=limit)}
    tidy = pd.DataFrame({"setting": design.labels, "runs": is_shared.sum(), **figures})
    tidy = tidy.assign(mean_primal_gap=100 * mean / limit).sort_values(
        "primal_integral", kind="stable"
    )
    digits = number_format(unit_of(mean))
    columns = [
        Column("primal_integral", "Integral (s)", digits),
        Column("low", "From", digits),
        Column("high", "To", digits),
        Column("mean_primal_gap", "Mean gap (%)", ".2f"),
    ]
    shown = tidy.head(MAX_ROWS)
    panel = frame_panel(
        shown.assign(Setting=shown["setting"].map(design.name_of)), ["Setting"], columns
    )
    notes = [
        "Lower is better. The primal integral is the area under a run's primal gap, from its start "
        f"to the time limit. That gap is the distance of its best {objective.phrase} so far from "
        f"{reference_text(objective, results)}, over the larger of the two. It is 100% until "
        "the run reports a solution, and throughout a run that failed.",
        "From and To are the 95% interval of the mean. The mean gap is the integral over the time "
        "limit: the gap to expect if a run were stopped at a random moment.",
    ]
    if len(tidy) > MAX_ROWS:
        notes.append(f"Only {stem}.csv has all {len(tidy):,} settings.")
    return Table(stem, f"The mean primal integral over {limit:g} s", tidy, [panel], notes=notes)
