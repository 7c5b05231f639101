"""Plots a tuning's progress, and the effects of its parameters.

`trials` has a row for each setting that the tuning tried. An effect is one parameter's curve in a
model of their gaps. The `objective` is what the tuning compared.
"""

from typing import Any

import numpy as np
import pandas as pd

from analysis.plots.drawing import finished_plot, new_figure, plot_style, shorten
from analysis.runs.objective import Objective
from analysis.tables.table import Plot
from analysis.tuning.trials import Effect, TuningNotes
from solver.output.route_map import COLOURS

MAX_PANELS, PANELS_ACROSS = 12, 2
SHOWN_SHARE = 0.95
"""The share of trials that an axis must include. The worst would flatten the rest."""
_GREY = "#999999"


def tuning_plots(
    tuning: TuningNotes, trials: pd.DataFrame, effects: list[Effect], objective: Objective
) -> list[Plot]:
    """Return the plot of the tuning's progress and, if effects were fitted, two plots of those."""
    with plot_style():
        plots = [_progress_plot(tuning, trials, objective)]
        if effects:
            plots.append(_importance_plot(effects, objective))
            plots.append(_curves_plot(tuning, effects[:MAX_PANELS], objective))
    return plots


def _progress_plot(tuning: TuningNotes, trials: pd.DataFrame, objective: Objective) -> Plot:
    """Plot each trial's gap to the winner against when it began, and the leader's over time."""
    figure = new_figure()
    axes = figure.subplots()
    _draw_dots(axes, trials["entered_at"], trials["gap"], trials["runs"], scale=1.5)
    moments, leaders = np.array(tuning["leaders"]).T
    axes.step(moments, trials["gap"][leaders], where="post", color=COLOURS[0], label="the leader")
    for name, marker, colour in (("default", "s", "black"), ("winner", "*", COLOURS[1])):
        own = trials.loc[tuning[name]]
        axes.scatter(own["entered_at"], own["gap"], 30, colour, marker=marker, label=name, zorder=3)
    _crop_outliers(axes, trials["gap"], trials["gap"][tuning["default"]])
    side = "Below" if objective.maximise else "Above"
    axes.set(xlabel="Runs", ylabel=f"{side} the winner{_scale(objective, 'its')}")
    figure.legend(loc="outside upper center", ncols=3)
    caption = (
        "The progress of the tuning. Each dot is a setting, placed where it entered the race, and "
        "a larger dot had more runs. These figures flatter the winner, as it was chosen on them."
    )
    return finished_plot("search_progress", caption, figure)


def _importance_plot(effects: list[Effect], objective: Objective) -> Plot:
    """Draw a bar for each parameter, as long as the gap between its worst and its best value."""
    figure = new_figure(0.8 + 0.2 * len(effects))
    axes = figure.subplots()
    colours = [COLOURS[1] if effect.is_clear else "white" for effect in effects]
    spans = [effect.span for effect in effects]
    axes.barh(range(len(effects)), spans, 0.6, color=colours, edgecolor=_GREY)
    axes.set_yticks(range(len(effects)), [shorten(effect.key, 24) for effect in effects])
    axes.set(xlabel=f"Worst value against best\n{_scale(objective, 'the tuned')}".strip())
    axes.invert_yaxis()
    caption = (
        "How much each parameter matters. A filled bar is a clear effect; an open one may be noise."
    )
    return finished_plot("search_importance", caption, figure)


def _curves_plot(tuning: TuningNotes, effects: list[Effect], objective: Objective) -> Plot:
    """Draw a subplot for each parameter, with the trials' gaps and the fitted curve along it."""
    columns = min(PANELS_ACROSS, len(effects))
    rows = -(-len(effects) // columns)
    figure, winner = new_figure(0.3 + 1.2 * rows), tuning["trials"][tuning["winner"]]["values"]
    gaps = pd.concat([effect.settings["gap"] for effect in effects])
    y_label = objective.with_percent_sign("Worse by")
    for number, effect in enumerate(effects):
        axes, tried = figure.add_subplot(rows, columns, number + 1), effect.settings
        _draw_dots(axes, tried["value"], tried["gap"], tried["runs"], scale=1.1)
        axes.plot(effect.at, effect.curve, "D" if effect.labels else "-", color=COLOURS[0])
        if effect.labels:
            axes.set_xticks(effect.at, [shorten(effect.labels[int(at)], 8) for at in effect.at])
        elif isinstance(value := winner.get(effect.key), int | float):
            axes.axvline(value, color=COLOURS[1], linewidth=1)
        if effect.is_log:
            axes.set_xscale("log")
        _crop_outliers(axes, gaps, effects[0].span)
        axes.set(xlabel=shorten(effect.key, 24), ylabel="" if number % columns else y_label)
    caption = (
        f"How much worse each value is than the parameter's best{_scale(objective, 'the tuned')}, "
        "with the other parameters' effects taken out. Each dot is a setting, the curve is the "
        "fit, and the upright line marks the tuned value."
    )
    return finished_plot("search_parameters", caption, figure)


def _scale(objective: Objective, whose: str) -> str:
    """Return the brackets that name the base of a per cent, or "" if differences are plain."""
    return f" (% of {whose} {objective.phrase})" if objective.is_relative else ""


def _draw_dots(axes: Any, x: pd.Series, y: pd.Series, runs: pd.Series, scale: float) -> None:
    """Draw a grey dot for each trial, larger if it had more runs.

    Dots of one size are drawn together to share one shape in the SVG, which is then several times
    smaller.
    """
    for count in runs.unique():
        size, own = scale * count**0.25, runs == count
        axes.plot(x[own], y[own], "o", color=_GREY, alpha=0.5, ms=size, mew=0, zorder=1)


def _crop_outliers(axes: Any, values: pd.Series, also_shown: float) -> None:
    """Limit the y-axis so that it leaves out the highest few values, but includes `also_shown`."""
    low, high = values.min(), np.fmax(values.quantile(SHOWN_SHARE), also_shown)
    if high > low:
        axes.set_ylim(low - 0.05 * (high - low), high + 0.1 * (high - low))
