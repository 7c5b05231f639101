"""Plots of the runs' final values. Each returns a caption and a figure, or None if all is flat.

The primary criterion is the one by which the settings are ordered, which is usually the cost. A
block is an instance under one set of rules.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection

from analysis.plots.drawing import Drawing, gap_label, new_figure, shorten
from analysis.runs.labels import combinations_of, value_text
from analysis.runs.objective import Objective, column_heading
from analysis.statistics.comparisons import Comparison
from analysis.statistics.contrasts import DECISIVE, of_second, with_true_signs
from analysis.statistics.design import Criterion, Design
from solver.output.route_map import COLOURS

MAX_BOXES = 60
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
    figure = new_figure(max(2.0, 1 + 0.17 * len(shown)))
    axes, rows = figure.subplots(), np.arange(len(shown))
    colours = np.where(shown["outcome"].isin(DECISIVE), COLOURS[1], COLOURS[0]).tolist()
    axes.axvspan(-primary.margin, primary.margin, color="#e6e6e6", linewidth=0)
    axes.axvline(0, color="#555555", linewidth=0.8)
    axes.hlines(rows, shown["percent_low"], shown["percent_high"], colours)
    axes.scatter(shown["percent"], rows, 22, colours, zorder=3)
    failures = np.where(shown["only_first_failed"] > 0, " (some failed)", "")
    axes.set_yticks(rows, [shorten(a) + b for a, b in zip(shown["first"], failures, strict=True)])
    x_label = primary.objective.with_percent_sign(f"Above {shorten(leader)}")
    axes.set(xlabel=x_label, ylim=(len(shown) - 0.4, -0.6))
    band = "; grey, the margin within which none matters" if primary.objective.is_relative else ""
    cut = f" Only the best {MAX_INTERVALS} are drawn." if len(tests) > MAX_INTERVALS else ""
    return (
        f"The {primary.phrase} of each setting against {shorten(leader)}, with its 95% interval. "
        f"Orange is a clear difference{band}.{cut}",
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
    side_by_side = 1 < num_blocks <= MAX_BOXES / num_settings and num_settings <= len(COLOURS)
    shown = sorted(order[:MAX_BOXES])
    is_shown = np.isin(design.run_settings, shown)
    blocks = design.run_blocks if side_by_side else np.zeros_like(design.run_blocks)
    groups = [design.run_settings[is_shown], blocks[is_shown]]
    quartiles = np.linspace(0, 1, 5)
    boxes: Any = plotted.values[is_shown].groupby(groups).quantile(quartiles).unstack().dropna()
    if not (boxes[1.0] - boxes[0.0] > plotted.tolerance).any():
        return None
    figure = new_figure()
    axes = figure.subplots()
    if side_by_side:
        width = 0.8 / num_settings
        for setting, own in boxes.groupby(level=0):
            places = own.index.get_level_values(1) + (setting + 0.5) * width - 0.4
            label = shorten(design.names[setting])
            _draw_boxes(axes, own, places, 0.8 * width, COLOURS[setting], label)
        ticks = [
            ", ".join(map(value_text, row))
            for row in design.run_set.names.frame(design.blocks).to_numpy(object)
        ]
        if num_settings > 1:
            figure.legend(loc="outside upper center", ncols=min(3, num_settings))
    else:
        places = np.searchsorted(shown, boxes.index.get_level_values(0))
        _draw_boxes(axes, boxes, places, 0.5, COLOURS[0])
        ticks = [design.names[setting] for setting in shown]
        if len(design.compared) == 1:
            name = design.run_set.names.column(design.compared[0])
            ticks = [tick.removeprefix(f"{name}=") for tick in ticks]
            axes.set_xlabel(name)
    slanted: Any = {"rotation": 50, "ha": "right", "rotation_mode": "anchor", "size": 7.5}
    crowded = sum(len(tick) + 2 for tick in ticks) > 70
    axes.set_xticks(range(len(ticks)), map(shorten, ticks), **slanted if crowded else {})
    axes.set(ylabel=plotted.label, xlim=(-0.6, len(ticks) - 0.4))
    cut = f" Only the best {MAX_BOXES} settings are drawn." if num_settings > MAX_BOXES else ""
    return f"The spread of the {primary.phrase}: median, quartiles and range.{cut}", figure


def _draw_boxes(
    axes: Any, boxes: pd.DataFrame, at: Any, width: float, colour: str, label: str | None = None
) -> None:
    """Draw a box for each row of `boxes` (minimum, quartiles, maximum) at the positions `at`."""
    least, low, middle, high, most = boxes.to_numpy().T
    axes.vlines(at, least, most, colour, linewidth=0.8)
    axes.vlines([], [], [], colour, linewidth=5, alpha=0.55, label=label)
    corners = [
        [(x - width / 2, y0), (x + width / 2, y0), (x + width / 2, y1), (x - width / 2, y1)]
        for x, y0, y1 in zip(at, low, high, strict=True)
    ]
    axes.add_collection(PolyCollection(corners, color=colour, alpha=0.55, linewidth=0))
    axes.hlines(middle, at - width / 2, at + width / 2, colour, linewidth=2)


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
    figure = new_figure()
    for number, panel in enumerate(panels, start=1):
        _draw_heat_map(figure.add_subplot(1, len(panels), number), design, panel)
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
    for (row, column), value in np.ndenumerate(values):
        colour = "black" if shades[row, column] > 0.55 else "white"
        text = "" if np.isnan(value) else format(value, panel.format)
        axes.text(column + 0.5, row + 0.5, text, color=colour, ha="center", va="center", size=7)
    for axis, levels, count in ((axes.xaxis, xs, values.shape[1]), (axes.yaxis, ys, len(values))):
        shown = design.run_set.names.frame(levels).iloc[:count, 0].tolist()
        names = [shorten(value_text(level)) for level in shown]
        axis.set_ticks(np.arange(count) + 0.5, names)
        axis.set_label_text(levels.columns[0])
    axes.set_title(panel.label, size=9)
    axes.set_ylim(len(values), 0)
