"""Plots of the runs' final values. Each returns a caption and a figure, or None if all is flat.

The primary criterion is the one by which the settings are ordered, which is usually the cost. A
block is an instance under one set of rules.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection

from analysis.plots.drawing import (
    GREY,
    Drawing,
    add_legend,
    figure_with_rows,
    gap_label,
    new_figure,
    series_style,
    shorten,
)
from analysis.runs.labels import combinations_of
from analysis.runs.objective import Objective, column_heading
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import DECISIVE, of_second, with_true_signs
from analysis.statistics.design import Criterion, Design
from solver.output.route_map import COLOURS

MAX_BOXES = 60
MAX_ROWS = 45
"""The most labelled rows of boxes that fit on a page."""
MAX_INTERVALS = 30
MAX_HEAT_CELLS = (12, 8)
"""The most rows and columns of a heat map."""
FLAT_TOLERANCE = 1e-4
"""Differences up to this size are not worth a plot."""


class _Plotted(NamedTuple):
    """Some values, and how they are to be drawn."""

    values: pd.Series
    label: str
    format: str
    tolerance: float = FLAT_TOLERANCE
    is_higher_better: bool = False


def _difference_tolerance(objective: Objective) -> float:
    """Return the size up to which an objective's gaps and differences are not worth a plot."""
    return FLAT_TOLERANCE * (1 if objective.is_relative else objective.unit)


def differences_plot(comparison: Comparison) -> Drawing:
    """Plot each setting's mean difference from the baseline or the leader, with its interval."""
    primary, leader = comparison.criteria[0], comparison.baseline or comparison.leader
    tests = comparison.against(leader, primary).dropna(subset="percent")
    shown, tolerance = tests.head(MAX_INTERVALS), _difference_tolerance(primary.objective)
    if not (shown[["percent", "percent_high"]].abs() > tolerance).any(axis=None):
        return None
    shown = of_second(with_true_signs(comparison.design.with_names(shown), primary))
    leader = comparison.design.name_of(leader)
    failures = np.where(shown["only_first_failed"] > 0, " (some failed)", "")
    figure, axes = figure_with_rows([leader, *(shown["first"] + failures)])
    rows, is_clear = 1 + np.arange(len(shown)), shown["outcome"].isin(DECISIVE).to_numpy()
    axes.axvspan(-primary.margin, primary.margin, color="#e6e6e6", linewidth=0)
    axes.axvline(0, color=GREY, linewidth=0.6)
    axes.plot(0, 0, "D", color=GREY)
    colours = np.where(is_clear, COLOURS[1], COLOURS[0]).tolist()
    axes.hlines(rows, shown["percent_low"], shown["percent_high"], colours)
    axes.plot(shown["percent"][is_clear], rows[is_clear], "o", color=COLOURS[1])
    axes.plot(shown["percent"][~is_clear], rows[~is_clear], "o", color=COLOURS[0], mfc="white")
    axes.set_xlabel(primary.objective.with_percent_sign("Difference"))
    axes.locator_params("x", nbins=5)
    band = " Differences within the grey band are too small to matter."
    band = band if primary.objective.is_relative else ""
    cut = f" Only the best {MAX_INTERVALS} are drawn." if len(tests) > MAX_INTERVALS else ""
    return (
        f"The {primary.phrase} of each setting minus that of {leader}, with its 95% interval. A "
        f"filled circle is a significant difference, and an open one is not.{band}{cut}",
        figure,
    )


def _values_or_gaps(design: Design, primary: Criterion) -> _Plotted:
    """Return a figure to plot for each run.

    Gaps make several problems comparable. With one problem, or no meaningful gaps, values are used.
    """
    runs, objective = design.run_set.runs, primary.objective
    values = runs[primary.name]
    if design.has_gaps and runs["problem"].nunique() > 1:
        gaps = pd.Series(objective.gaps(values, runs[objective.reference_column]), runs.index)
        tolerance = _difference_tolerance(objective)
        return _Plotted(gaps, gap_label(objective), objective.difference_format, tolerance)
    label = primary.phrase.capitalize() if objective.is_cost else column_heading(objective.column)
    tolerance = FLAT_TOLERANCE * objective.unit
    return _Plotted(values, label, objective.value_format, tolerance, objective.maximise)


def spread_plot(design: Design, order: list[int], primary: Criterion) -> Drawing:
    """Draw box plots of the values. `order` lists the settings, best first.

    Each block gets the settings' boxes side by side. With one block, or too many boxes, each
    setting gets a single box.
    """
    plotted = _values_or_gaps(design, primary)
    num_settings, num_blocks = len(design.labels), len(design.blocks)
    fits = num_blocks <= min(MAX_ROWS, MAX_BOXES / num_settings) and num_settings <= len(COLOURS)
    side_by_side, shown = num_blocks > 1 and fits, sorted(order[:MAX_ROWS])
    is_shown = np.isin(design.run_settings, shown)
    blocks = design.run_blocks if side_by_side else np.zeros_like(design.run_blocks)
    groups = [design.run_settings[is_shown], blocks[is_shown]]
    quartiles = np.linspace(0, 1, 5)
    boxes: Any = plotted.values[is_shown].groupby(groups).quantile(quartiles).unstack().dropna()
    if not (boxes[1.0] - boxes[0.0] > plotted.tolerance).any():
        return None
    if side_by_side:
        ticks = design.run_set.names.settings(design.blocks)
        figure, axes = figure_with_rows(ticks, 0.05 + 0.075 * num_settings)
        height, medians = 0.8 / num_settings, []
        for setting, own in boxes.groupby(level=0):
            places = own.index.get_level_values(1) + (setting + 0.5) * height - 0.4
            medians.append(_draw_boxes(axes, own, places, 0.85 * height, setting))
            medians[-1].set_label(design.names[setting])
        if num_settings > 1:
            add_legend(figure, medians)
    else:
        figure, axes = figure_with_rows([design.names[setting] for setting in shown], 0.2)
        _draw_boxes(axes, boxes, np.searchsorted(shown, boxes.index.get_level_values(0)), 0.55, 0)
        if num_settings == 1:
            axes.set_yticks([])
    axes.set_xlabel(shorten(plotted.label, 30))
    axes.locator_params("x", nbins=4)
    cut = f" Only the best {MAX_ROWS} settings are drawn." if num_settings > MAX_ROWS else ""
    return (
        f"The spread of the {primary.phrase} over the runs. The marker is the median, the box "
        f"holds the middle half of the runs, and the line spans all of them.{cut}",
        figure,
    )


def _draw_boxes(axes: Any, boxes: pd.DataFrame, at: Any, height: float, series: int) -> Any:
    """Draw a box for each row of `boxes` (minimum, quartiles, maximum) at the heights `at`.

    Return the artist of the medians' markers, for a legend.
    """
    least, low, middle, high, most = boxes.to_numpy().T
    style = series_style(series) | {"linestyle": "none"}
    axes.hlines(at, least, most, style["color"], linewidth=0.7)
    corners = [
        [(x0, y - height / 2), (x0, y + height / 2), (x1, y + height / 2), (x1, y - height / 2)]
        for y, x0, x1 in zip(at, low, high, strict=True)
    ]
    axes.add_collection(PolyCollection(corners, color=style["color"], alpha=0.4, linewidth=0))
    return axes.plot(middle, at, **style)[0]


def heat_map_plot(comparison: Comparison) -> Drawing:
    """Draw heat maps of a grid of two parameters: its means, and its median times to the target.

    The time often tells settings apart where the cost does not.
    """
    design = comparison.design
    if len(design.compared) != 2 or design.settings.isna().any(axis=None):
        return None
    plotted = _values_or_gaps(design, comparison.criteria[0])
    panels = [plotted._replace(values=plotted.values.groupby(design.run_settings).mean())]
    for criterion in filter(lambda each: each.is_time, comparison.criteria):
        times = design.run_set.runs[criterion.name].groupby(design.run_settings).median()
        spec = ".0f" if "iterations" in criterion.name else ".2g"
        panels.append(_Plotted(times.where(np.isfinite(times)), f"Median {criterion.phrase}", spec))
    panels = [panel for panel in panels if panel.values.std() > panel.tolerance]
    if not panels:
        return None
    rows = min(design.settings.iloc[:, 1].nunique(), MAX_HEAT_CELLS[0])
    figure = new_figure(len(panels) * (0.7 + 0.19 * rows))
    for number, panel in enumerate(panels, start=1):
        _draw_heat_map(figure.add_subplot(len(panels), 1, number), design, panel)
    is_cut = len(design.labels) > math.prod(MAX_HEAT_CELLS)
    cut = " Only the first values are drawn." if is_cut else ""
    return f"Each combination of the two parameters. Darker is better.{cut}", figure


def _draw_heat_map(axes: Any, design: Design, panel: _Plotted) -> None:
    """Draw one heat map of a figure for each setting, with the figure written in each cell."""
    (columns, xs), (rows, ys) = (combinations_of(design.settings, [n]) for n in design.compared)
    values = np.full((len(ys), len(xs)), np.nan)
    values[rows, columns] = panel.values
    values = values[: MAX_HEAT_CELLS[0], : MAX_HEAT_CELLS[1]]
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    shades = (most - values if panel.is_higher_better else values - least) / (most - least or 1)
    axes.pcolormesh(shades, cmap="cividis", vmin=0, vmax=1)
    longest = max(len(format(value, panel.format)) for value in values.flat)
    size = min(6.5, 260 / (values.shape[1] * longest))
    for (row, column), value in np.ndenumerate(values):
        colour = "black" if shades[row, column] > 0.55 else "white"
        text = "" if np.isnan(value) else format(value, panel.format)
        axes.text(column + 0.5, row + 0.5, text, color=colour, ha="center", va="center", size=size)
    names = design.run_set.names
    for axis, levels, count in ((axes.xaxis, xs, values.shape[1]), (axes.yaxis, ys, len(values))):
        most = min(14, 44 // count) if axis is axes.xaxis else 14
        factor = str(levels.columns[0])
        texts = [shorten(names.value(factor, level), most) for level in levels[factor][:count]]
        axis.set_ticks(np.arange(count) + 0.5, texts)
        axis.set_label_text(shorten(names.column(factor)))
    axes.set_title(shorten(panel.label))
    axes.set_ylim(len(values), 0)
