"""Builds a tuning's report: whether the winner beat the defaults, and what the tuning tried.

The runs are those of the final test, which compares the settings "tuned" and "default". A trial is
a setting that the tuning tried, and an effect says how much one parameter mattered.
"""

from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.folder import DEFAULT, TUNED
from analysis.measures.per_run import with_measures
from analysis.report.content import Report
from analysis.report.wording import difference_text
from analysis.runs.objective import Objective
from analysis.runs.results import Results
from analysis.statistics.contrasts import EQUIVALENT, HIGHER, IDENTICAL, LOWER, TOO_FEW
from analysis.statistics.design import SAME_TIME_RATIO, Design
from analysis.tables.general import general_section
from analysis.tables.table import Column, Section, Table, count_text, frame_panel
from analysis.tuning.plots import tuning_plots
from analysis.tuning.trials import (
    Effect,
    TuningNotes,
    fit_effects,
    fitted_noun,
    parameter_text,
    trials_frame,
)
from solver.common.escaping import csv_text

MEASURABLE_SECONDS = 0.005
"""Runs no longer than this are too short for their times to be compared."""
_OPENINGS = {
    LOWER: "The tuned setting beats the defaults",
    HIGHER: "The tuned setting is no better than the defaults, but worse",
    EQUIVALENT: "The tuned setting is no better than the defaults, by the margin that matters",
    IDENTICAL: "The tuned setting is no better than the defaults, and gives the same runs",
    TOO_FEW: "The tuned setting is no better than the defaults, as far as so few seeds can show",
}
"""The first words of the verdict, by the outcome of the tuned setting against the defaults."""
_UNCLEAR = "The tuned setting is no better than the defaults, as far as this test can show"


def tuning_report(results: Results) -> Report:
    """Return the report of a tuning, with a table of its final test and one of its parameters."""
    results, tuning = with_measures(results), results.stored.notes["search"]
    trials, effects = trials_frame(tuning), fit_effects(tuning)
    test = general_section(results, next(iter(results.sweeps)), "table", DEFAULT)
    assert test.design is not None
    # The search had other runs than the final test, so only one of them may allow percentages.
    searched = replace(results.run_set.objective, is_relative=tuning.get("is_relative", True))
    sentences = [_verdict(tuning, test, test.design), _winner_text(tuning)]
    sentences.append(_effects_text(effects, searched))
    sections = {
        "table": replace(test, answer=[], mapped_runs=[], plot_kinds=("spread", "convergence")),
        "search": Section(_parameter_table(tuning, trials, effects, searched)),
    }
    texts = trials.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
    return Report(
        results,
        sections,
        [sentence for sentence in sentences if sentence],
        files={"trials.csv": texts.to_csv(index=False)},
        plots={"search": tuning_plots(tuning, trials, effects, searched)},
        cautions=_cautions(tuning, trials, test.design),
    )


def _verdict(tuning: TuningNotes, test: Section, design: Design) -> str:
    """Say whether the tuned setting beat the defaults, and on what new instances or seeds."""
    if tuning["winner"] == tuning["default"]:
        return "The search found no better setting than the defaults, which won its race."
    if test.comparison is None:
        return "The tuned setting is not tested yet."
    primary = test.comparison.criteria[0]
    (row,) = test.comparison.against(DEFAULT, primary).to_dict("records")
    instances = len(design.instances)
    tested_on = count_text(instances, "instance")
    if met := tuning["instances_met"]:
        new = "seeds and draws" if tuning["new_draws"] else "seeds"
        tested_on = f"{new} (of {tested_on}, {met} of them tuned on)" if met < instances else new
    opening = _OPENINGS.get(row["outcome"], _UNCLEAR)
    if not primary.objective.is_cost:
        opening = f"On {primary.phrase}, {opening[0].lower()}{opening[1:]}"
    return f"{opening}: on {tested_on} that the search never met, {difference_text(row, primary)}."


def _winner_text(tuning: TuningNotes) -> str:
    """Describe the tuned parameters' values, or return "" if the defaults won."""
    if tuning["winner"] == tuning["default"]:
        return ""
    values = tuning["trials"][tuning["winner"]]["values"]
    said = ", ".join(f"{key}={parameter_text(value)}" for key, value in values.items())
    return f"It has {said}, and is in best.yaml."


def _effects_text(effects: list[Effect], objective: Objective) -> str:
    """Say which parameters clearly change the objective, or return "" if no effects were fitted."""
    sign = objective.percent_sign
    clear = [
        f"{each.key} ({float(f'{each.span:.2g}'):g}{sign})" for each in effects if each.is_clear
    ]
    if not clear:
        return "No parameter showed a clear effect in the search." if effects else ""
    moved = objective.phrase if objective.minimises_cost else "result"
    return f"From its best value to its worst, the {moved} moves clearly with {', '.join(clear)}."


def _parameter_table(
    tuning: TuningNotes, trials: pd.DataFrame, effects: list[Effect], objective: Objective
) -> Table:
    """Return a table of each parameter's range, default value, tuned value and effect."""
    default, tuned = (tuning["trials"][tuning[name]]["values"] for name in ("default", "winner"))
    by_key = {effect.key: effect for effect in effects}
    tidy = pd.DataFrame(
        {
            "parameter": key,
            "searched": _domain_text(tuning["space"][key]),
            DEFAULT: _value_or_default(default.get(key)),
            TUNED: _value_or_default(tuned.get(key)),
            "effect": by_key[key].span if effects else None,
            "p": by_key[key].p if effects else None,
        }
        for key in by_key or tuning["space"]
    )
    heading = objective.with_percent_sign("Effect")
    columns = [Column("effect", heading, objective.difference_format), Column("p", "p", ".3f")]
    texts = {name: name.capitalize() for name in ("parameter", "searched", DEFAULT, TUNED)}
    panel = frame_panel(tidy.rename(columns=texts), list(texts.values()), columns)
    caption = f"The search. {len(trials):,} settings raced in {trials['runs'].sum():,} runs"
    note = (
        f"An effect is the {fitted_noun(objective)} at the parameter's worst value above that at "
        "its best, in a fit to all the settings. Its p, corrected for their number, is only a "
        "guide: the search chose where to look. trials.csv lists every setting."
    )
    if not objective.minimises_cost:
        note += " A setting's gap says how much worse than the winner it is."
    if not objective.is_relative:
        note += " Some values were zero or negative, so effects and gaps are plain differences."
    return Table("search", caption, tidy, [replace(panel, num_labels=2)], notes=[note])


def _value_or_default(value: Any) -> str:
    """Return a parameter's value as text. None means that the algorithm chooses its own."""
    return "its own" if value is None else parameter_text(value)


def _domain_text(domain: dict[str, Any]) -> str:
    """Describe the choices, or the interval, within which a parameter was tuned."""
    if "choices" in domain:
        return ", ".join(map(parameter_text, domain["choices"]))
    return f"{domain['low']:g} to {domain['high']:g}{', log' if domain['is_log'] else ''}"


def _cautions(tuning: TuningNotes, trials: pd.DataFrame, design: Design) -> list[str]:
    """Return warnings about unequal running times, invented defaults, and trials that failed."""
    cautions = (
        [] if design.run_set.objective.column == "seconds" else [_unequal_time(tuning, design)]
    )
    if tuning["default_is_middle"]:
        cautions.append(
            "The algorithm has no defaults of its own, so the middle of each interval, or the "
            "first choice, stands for them. To set them, give each key one value in a sweep file."
        )
    if failed := (trials["failed"] > 0).sum():
        cautions.append(f"{failed:,} of the {len(trials):,} settings failed in a run, and so lost.")
    return [caution for caution in cautions if caution]


def _unequal_time(tuning: TuningNotes, design: Design) -> str:
    """Return the warning that the two settings were not given equal time, or "".

    Without a time limit, a built-in algorithm always gets it. A user's own gets it only if the two
    settings clearly differ in their seconds or iterations.
    """
    runs = design.run_set.runs_with("setting")
    means = runs.groupby("setting")[["seconds", "iterations"]].mean()
    if design.run_set.conditions["time_limit"].notna().any() or len(means) < 2:
        return ""
    seconds, iterations = means["seconds"], means["iterations"]
    takes_longer = seconds.max() > max(MEASURABLE_SECONDS, SAME_TIME_RATIO * seconds.min())
    iterates_more = iterations.max() > SAME_TIME_RATIO * iterations.min()
    if not (tuning["is_built_in"] or takes_longer or iterates_more):
        return ""
    return (
        f"The comparison is not at equal time: a tuned run took {seconds[TUNED]:.2g} s, and a "
        f"default one {seconds[DEFAULT]:.2g} s. For a contest at equal time, set time_limit."
    )
