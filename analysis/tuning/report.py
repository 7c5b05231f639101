"""A search's report: whether the winner stood its test, and then what the search saw."""

from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.folder import DEFAULT, TUNED
from analysis.measures.per_run import measured
from analysis.report.content import Publication
from analysis.report.wording import difference
from analysis.runs.results import Results
from analysis.statistics.contrasts import EQUIVALENT, HIGHER, IDENTICAL, LOWER, TOO_FEW
from analysis.statistics.design import SAME_WORK, Design
from analysis.tables.general import own_section
from analysis.tables.table import Display, Measure, Section, Table, counted, figure
from analysis.tuning.plots import search_plots
from analysis.tuning.trials import Effect, as_text, effects, trials_frame
from solver.common.escaping import csv_text

MEASURABLE_SECONDS = 0.005
_OPENINGS = {
    LOWER: "The tuned setting beats the defaults",
    HIGHER: "The tuned setting is no better than the defaults, but worse",
    EQUIVALENT: "The tuned setting is no better than the defaults, by the margin that matters",
    IDENTICAL: "The tuned setting is no better than the defaults, and gives the same runs",
    TOO_FEW: "The tuned setting is no better than the defaults, as far as so few seeds can show",
}
_UNCLEAR = "The tuned setting is no better than the defaults, as far as this test can show"


def publication(results: Results) -> Publication:
    results, search = measured(results), results.stored.notes["search"]
    trials, found = trials_frame(search), effects(search)
    test = own_section(results, next(iter(results.sweeps)), "table", DEFAULT)
    assert test.design is not None
    sentences = [_verdict(search, test, test.design), _winner(search), _what_matters(found)]
    sections = {
        "table": replace(test, answer=[], plans=[], plot_kinds=("spread", "convergence")),
        "search": Section(_parameter_table(search, trials, found)),
    }
    texts = trials.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
    return Publication(
        results,
        sections,
        [sentence for sentence in sentences if sentence],
        files={"trials.csv": texts.to_csv(index=False)},
        plots={"search": search_plots(search, trials, found)},
        cautions=_cautions(search, trials, test.design),
    )


def _verdict(search: dict[str, Any], test: Section, design: Design) -> str:
    if search["winner"] == search["default"]:
        return "The search found no better setting than the defaults, which won its race."
    if test.comparison is None:
        return "The tuned setting is not tested yet."
    cost = test.comparison.criteria[0]
    (row,) = test.comparison.against(DEFAULT, cost).to_dict("records")
    instances = len(design.instances)
    unmet = counted(instances, "instance")
    if met := search["instances_met"]:
        new = "seeds and draws" if search["new_draws"] else "seeds"
        unmet = f"{new} (of {unmet}, {met} of them tuned on)" if met < instances else new
    opening = _OPENINGS.get(row["outcome"], _UNCLEAR)
    return f"{opening}: on {unmet} that the search never met, {difference(row, cost)}."


def _winner(search: dict[str, Any]) -> str:
    if search["winner"] == search["default"]:
        return ""
    values = search["trials"][search["winner"]]["values"]
    said = ", ".join(f"{key}={as_text(value)}" for key, value in values.items())
    return f"It has {said}, and is in best.yaml."


def _what_matters(found: list[Effect]) -> str:
    clear = [f"{effect.key} ({effect.span:.2g}%)" for effect in found if effect.is_clear]
    if not clear:
        return "No parameter showed a clear effect in the search." if found else ""
    return f"From its best value to its worst, the cost moves clearly with {', '.join(clear)}."


def _parameter_table(search: dict[str, Any], trials: pd.DataFrame, found: list[Effect]) -> Table:
    default, tuned = (search["trials"][search[name]]["values"] for name in ("default", "winner"))
    by_key = {effect.key: effect for effect in found}
    tidy = pd.DataFrame(
        {
            "parameter": key,
            "searched": _searched(search["space"][key]),
            DEFAULT: _shown(default.get(key)),
            TUNED: _shown(tuned.get(key)),
            "effect": by_key[key].span if found else None,
            "p": by_key[key].p if found else None,
        }
        for key in by_key or search["space"]
    )
    measures = [Measure("effect", "Effect (%)", ".2f"), Measure("p", "p", ".3f")]
    rows = [
        [*row[:4], *map(figure, row[4:], measures)]
        for row in tidy.itertuples(index=False, name=None)
    ]
    headings = ["Parameter", "Searched", "Default", "Tuned", *(each.heading for each in measures)]
    caption = f"The search. {len(trials):,} settings raced in {trials['runs'].sum():,} runs"
    note = (
        "An effect is the cost at the parameter's worst value above that at its best, in a fit to "
        "all the settings. Its p, corrected for their number, is only a guide: the search chose "
        "where to look. trials.csv lists every setting."
    )
    display = Display([("", heading) for heading in headings], rows, 2)
    return Table("search", caption, tidy, [display], notes=[note])


def _shown(value: Any) -> str:
    return "its own" if value is None else as_text(value)


def _searched(values: dict[str, Any]) -> str:
    if "choices" in values:
        return ", ".join(map(as_text, values["choices"]))
    return f"{values['low']:g} to {values['high']:g}{', log' if values['is_log'] else ''}"


def _cautions(search: dict[str, Any], trials: pd.DataFrame, design: Design) -> list[str]:
    cautions = [_unequal_time(search, design)]
    if search["default_is_middle"]:
        cautions.append(
            "The algorithm has no defaults of its own, so the middle of each interval, or the "
            "first choice, stands for them. To set them, give each key one value in a sweep file."
        )
    if failed := (trials["failed"] > 0).sum():
        cautions.append(f"{failed:,} of the {len(trials):,} settings failed in a run, and so lost.")
    return [caution for caution in cautions if caution]


def _unequal_time(search: dict[str, Any], design: Design) -> str:
    runs = design.sample.joined("setting")
    means = runs.groupby("setting")[["seconds", "iterations"]].mean()
    if design.sample.cells["time_limit"].notna().any() or len(means) < 2:
        return ""
    seconds, iterations = means["seconds"], means["iterations"]
    takes_longer = seconds.max() > max(MEASURABLE_SECONDS, SAME_WORK * seconds.min())
    iterates_more = iterations.max() > SAME_WORK * iterations.min()
    if not (search["is_built_in"] or takes_longer or iterates_more):
        return ""
    return (
        f"The comparison is not at equal time: a tuned run took {seconds[TUNED]:.2g} s, and a "
        f"default one {seconds[DEFAULT]:.2g} s. For a contest at equal time, set time_limit."
    )
