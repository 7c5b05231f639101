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
from analysis.report.wording import difference_text, join_words, readable, sample_text
from analysis.runs.objective import Objective
from analysis.runs.results import Results
from analysis.statistics.contrasts import EQUIVALENT, HIGHER, IDENTICAL, LOWER, TOO_FEW, UNCLEAR
from analysis.statistics.design import SAME_TIME_RATIO, Design
from analysis.tables.general import general_section
from analysis.tables.table import FINDING, Column, Section, Table, count_text, frame_panel
from analysis.tuning.plots import tuning_plots
from analysis.tuning.trials import (
    Effect,
    TuningNotes,
    fit_effects,
    parameter_text,
    trials_frame,
)
from solver.common.escaping import csv_text

MEASURABLE_SECONDS = 0.005
"""Runs no longer than this are too short for their times to be compared."""
_VERDICTS = {
    LOWER: "beats the defaults",
    HIGHER: "is worse than the defaults, so keep those",
    EQUIVALENT: "is no better than the defaults, by any amount that matters",
    IDENTICAL: "gives the same runs as the defaults",
    TOO_FEW: "had too few seeds for a test against the defaults",
    UNCLEAR: "is not clearly better than the defaults",
}
"""What is said of the tuned setting, by the outcome of its test against the defaults."""


def tuning_report(results: Results) -> Report:
    """Return the report of a tuning, with a table of its parameters and one of its final test."""
    results, tuning = with_measures(results), results.stored.notes["search"]
    trials, effects = trials_frame(tuning), fit_effects(tuning)
    test = general_section(results, next(iter(results.sweeps)), "table", DEFAULT)
    assert test.design is not None
    assert test.brief is not None
    # The race had other runs than the final test, so only one of them may allow percentages.
    raced = replace(results.run_set.objective, is_relative=tuning.get("is_relative", True))
    runs = _runs_text(trials, test.design)
    paragraphs = [
        _verdict(tuning, test, test.design),
        " ".join(filter(None, [_winner_text(tuning), _effects_text(effects, raced)])),
        f"The tuning made {runs}.",
    ]
    parameters = _parameter_table(tuning, effects, raced)
    brief = replace(test.brief, caption=f"The final test: {test.brief.caption}")
    sections = {
        "search": Section(parameters),
        "table": replace(
            test, answer=[], mapped_runs=[], plot_kinds=("spread", "convergence"), brief=brief
        ),
    }
    texts = trials.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
    return Report(
        results,
        sections,
        [paragraph for paragraph in paragraphs if paragraph],
        files={"trials.csv": texts.to_csv(index=False)},
        plots={"search": tuning_plots(tuning, trials, effects, raced)},
        cautions=_cautions(tuning, trials, test.design) + _range_cautions(tuning, effects),
        facts={"Runs": f"{runs}. The other facts here are of the final test."},
        brief=parameters,
    )


def _runs_text(trials: pd.DataFrame, design: Design) -> str:
    """Count a tuning's runs: those of its race, and those of its final test."""
    raced, tested = trials["runs"].sum(), len(design.run_set.runs)
    return (
        f"{raced + tested:,} runs: {raced:,} in a race of {count_text(len(trials), 'setting')}, "
        f"and {tested:,} in the final test"
    )


def _verdict(tuning: TuningNotes, test: Section, design: Design) -> str:
    """Say whether the tuned setting beat the defaults, by how much, and in what test."""
    if tuning["winner"] == tuning["default"]:
        return "The tuning found no better setting than the defaults, so keep those."
    if test.comparison is None:
        return "The tuned setting is not tested yet."
    primary = test.comparison.criteria[0]
    (row,) = readable(test.comparison.against(DEFAULT, primary), design, primary)
    opening = "The" if primary.objective.is_cost else f"Judged by {primary.phrase}, the"
    verdict = f"{opening} tuned setting {_VERDICTS[row['outcome']]}"
    if row["outcome"] != IDENTICAL:
        sides = {"first": "it", "second": "the default setting"}
        verdict += f": {difference_text(row | sides, primary, row['outcome'] != TOO_FEW)}"
    return " ".join(filter(None, [f"{verdict}.", _means_text(design), _test_text(tuning, design)]))


def _means_text(design: Design) -> str:
    """Give the two settings' means, if the test had only one instance, and else return ""."""
    objective, runs = design.run_set.objective, design.run_set.runs_with("setting")
    means = runs.groupby("setting")[objective.column].mean()
    if len(design.blocks) > 1 or means.hasnans:
        return ""
    before, after = (f"{means[name]:,{objective.value_format}}" for name in (DEFAULT, TUNED))
    return f"The mean is {after} when tuned, against {before}."


def _test_text(tuning: TuningNotes, design: Design) -> str:
    """Say how large the final test was, and how much of it was new to the tuning."""
    met, count = tuning["instances_met"], len(design.instances)
    test = f"This rests on a paired test of {sample_text(design)}"
    if not met:
        return f"{test}{' on 1 instance' * (len(design.blocks) == 1)} that the tuning never saw."
    new = "seeds and draws" if tuning["new_draws"] else "seeds"
    if met < count:
        return f"{test}. The {new} were new, but the tuning had seen {met} of the instances."
    seen = "this instance" if count == 1 else "these instances"
    return f"{test}. The {new} were new, but the tuning had seen {seen}; tune.test names others."


def _winner_text(tuning: TuningNotes) -> str:
    """Give the tuned parameters' values, or return "" if the defaults won."""
    if tuning["winner"] == tuning["default"]:
        return ""
    values = tuning["trials"][tuning["winner"]]["values"]
    said = join_words([f"{key}={parameter_text(value)}" for key, value in values.items()])
    return f"The tuned setting has {said}, and is saved in best.yaml."


def _effects_text(effects: list[Effect], objective: Objective) -> str:
    """Say which parameters clearly matter, or return "" if no effects were fitted."""
    clear = [effect for effect in effects if effect.is_clear]
    if not clear:
        return "No parameter showed a clear effect during the tuning." if effects else ""
    first = clear[0]
    span = f"{float(f'{first.span:.2g}'):,g}{objective.percent_sign}"
    base = f" of the tuned setting's {objective.phrase}" if objective.is_relative else ""
    matters = "is the only parameter that clearly matters" if len(clear) == 1 else "matters most"
    text = (
        f"Within the ranges tried, {first.key} {matters}: its worst and best values lie about "
        f"{span}{base} apart."
    )
    if others := [effect.key for effect in clear[1:]]:
        text += f" There is also a clear effect of {join_words(others)}."
    return text


def _parameter_table(tuning: TuningNotes, effects: list[Effect], objective: Objective) -> Table:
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
    texts = {"parameter": "Parameter", TUNED: "Tuned", DEFAULT: "Default", "searched": "Range"}
    shown, columns = tidy.rename(columns=texts), []
    notes = ["The tuning tried too few settings to tell how much each parameter matters."]
    if effects:
        shown["finding"] = ["matters" if each.is_clear else "may be noise" for each in effects]
        heading = objective.with_percent_sign("Effect")
        columns = [Column("effect", heading, objective.difference_format), FINDING]
        base = f", in per cent of the tuned setting's {objective.phrase}" * objective.is_relative
        notes = [
            f"Effect: how much worse the parameter's worst value is than its best{base}. It is a "
            "rough estimate from all the settings that were tried, which trials.csv lists."
        ]
    panel = replace(frame_panel(shown, list(texts.values()), columns), num_labels=1)
    return Table("search", "The tuned parameters", tidy, [panel], notes=notes)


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


def _range_cautions(tuning: TuningNotes, effects: list[Effect]) -> list[str]:
    """Return a caution for each parameter that matters and was tuned to an end of its interval."""
    tuned = tuning["trials"][tuning["winner"]]["values"]
    return [
        f"The tuned {effect.key} is at the {end} end of its range. If it can go further, a wider "
        "range may do better."
        for effect in effects
        for end in ("low", "high")
        if effect.is_clear
        and not effect.labels
        and tuned.get(effect.key) == tuning["space"][effect.key][end]
    ]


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
        f"default one {seconds[DEFAULT]:.2g} s. To compare them at equal time, set time_limit."
    )
