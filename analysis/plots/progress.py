"""Plots of the runs' progress over time. Each returns a caption and a figure, or None if flat.

The `clock` is "seconds" or "iterations". `order` lists the settings, best first. Whatever is
compared, these plots concern the cost. The target is `margin` per cent worse than the reference
cost, and a gap says how much worse than the reference a cost is.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from analysis.measures.traces import TRACE_COLUMNS, Traces
from analysis.plots.drawing import (
    HEIGHT,
    Drawing,
    add_legend,
    gap_label,
    new_figure,
    series_style,
    staggered_markers,
)
from analysis.runs.labels import combinations_of
from analysis.runs.stored import StoredRuns
from analysis.statistics.design import Design
from analysis.statistics.profiles import share_at_most
from solver.output.route_map import COLOURS

MAX_PANELS = 3
MAX_TRACES = 6000
"""The most runs whose traces are read for a convergence plot."""
NUM_TIMES = 60
"""The number of points along each curve."""

Curve = tuple[np.ndarray, ...]
"""A line's value at each time and, if it has a band, those of the band's two edges."""


def convergence_plot(
    design: Design, order: list[int], stored: StoredRuns, margin: float
) -> Drawing:
    """Plot the gap of the best cost so far against time: the median run, and the quartiles."""
    runs, cost = design.run_set.runs, design.run_set.cost
    clock, times = _time_axis(design)
    finished = np.flatnonzero(runs["cost"].notna())
    # A random sample of the runs gives nearly the same curves, and keeps a large study quick.
    drawn = np.sort(np.random.default_rng(0).permutation(finished)[:MAX_TRACES])
    costs = _costs_over_time(stored, runs.index.to_numpy()[drawn], clock, times)
    if not (costs > np.fmin.reduce(costs, axis=1, keepdims=True)).any():
        return None
    references = runs[cost.reference_column].to_numpy()[drawn, None]
    # A run that has no solution yet counts as the worst.
    curves = np.nan_to_num(cost.gaps(costs, references), nan=np.inf)

    def curve(is_in_line: np.ndarray) -> Curve:
        """Return the median and quartiles of the runs in a mask, if any of them was sampled."""
        own = curves[is_in_line[drawn]]
        return tuple(np.percentile(own, [50, 25, 75], axis=0, method="nearest")) if len(own) else ()

    figure = _curves_figure(design, order, times, clock, curve, gap_label(cost))
    linear_up_to = margin or 0.1 * (1 if cost.is_relative else cost.unit)
    for axes in figure.axes if figure else ():
        axes.set_yscale("symlog", linthresh=linear_up_to, linscale=0.5)
        axes.set_ylim(bottom=1.2 * min(axes.dataLim.y0, -0.05 * linear_up_to))
    subset_note = f" It is drawn from {MAX_TRACES:,} runs." if len(finished) > MAX_TRACES else ""
    caption = (
        f"How the best {cost.phrase} so far approaches the reference. Each line is the median run, "
        "and its band holds the middle half of the runs. Lower and further left is better."
    )
    return (caption + subset_note, figure) if figure else None


def targets_plot(design: Design, order: list[int], margin: float) -> Drawing:
    """Plot the empirical distribution of the time to the target."""
    clock, times = _time_axis(design)
    hit_times = design.run_set.runs[f"{clock}_to_target"].to_numpy()
    if (hits := hit_times[np.isfinite(hit_times)]).size and hits.min() > 1.2 * times[0]:
        times = np.geomspace(hits.min() / 1.2, max(times[-1], hits.min()), NUM_TIMES)

    def curve(is_in_line: np.ndarray) -> Curve:
        """Return the per cent of the runs in a mask that have hit the target by each time."""
        return (100 * share_at_most(hit_times[is_in_line], times),)

    figure = _curves_figure(design, order, times, clock, curve, "Runs at the target (%)")
    near = f"come within {margin:g}% of" if design.run_set.cost.is_relative else "reached"
    of_cost = "" if design.run_set.objective.is_cost else " cost"
    caption = (
        f"The distribution of the time to the target: the share of runs that have {near} the "
        f"reference{of_cost} by each time. Higher and further left is better. A line that ends "
        "below 100% has runs that never got there."
    )
    return (caption, figure) if figure else None


def _time_axis(design: Design) -> tuple[str, np.ndarray]:
    """Return the clock, and the times at which curves are evaluated.

    The clock is "seconds", or "iterations" if some traces are of format 1 and have no seconds. The
    times are on a log scale up to the longest run.
    """
    runs = design.run_set.runs
    clock, least = ("iterations", 1.0) if runs["seconds_to_target"].hasnans else ("seconds", 1e-4)
    last = max(10 * least, float(runs[clock].max()))
    return clock, np.geomspace(least, last, NUM_TIMES)


def _costs_over_time(
    stored: StoredRuns, rows: np.ndarray, clock: str, times: np.ndarray
) -> np.ndarray:
    """Return the best cost of each of these rows of runs.parquet at each of the times."""
    traces = Traces.from_batch(stored.take(rows, TRACE_COLUMNS))
    return np.column_stack([traces.cost_at(getattr(traces, clock), time) for time in times])


def _settings_by_line(design: Design, order: list[int]) -> list[dict[str, np.ndarray]]:
    """Return, for each subplot, the label of each line and the settings whose runs it pools.

    Usually there is one subplot, with a line for each of the best settings. A large grid has a
    subplot for each parameter instead, with lines for a few of its values.
    """
    is_grid = len(design.compared) > 1 and not design.settings.isna().any(axis=None)
    if len(order) <= len(COLOURS) or not is_grid:
        return [{design.names[each]: np.array([each]) for each in sorted(order[: len(COLOURS)])}]
    panels = []
    for name in design.compared[:MAX_PANELS]:
        numbers, levels = combinations_of(design.settings, [name])
        shown = np.unique(np.linspace(0, len(levels) - 1, len(COLOURS)).round().astype(int))
        labels = design.run_set.names.settings(levels)
        panels.append({labels[level]: np.flatnonzero(numbers == level) for level in shown})
    return panels


def _curves_figure(
    design: Design,
    order: list[int],
    times: np.ndarray,
    clock: str,
    curve: Callable[[np.ndarray], Curve],
    y_label: str,
) -> Figure | None:
    """Draw curves against time for the settings, or return None if every line would be flat.

    `curve` computes one line from a mask of the runs that belong to it.
    """
    panels = [
        {label: curve(np.isin(design.run_settings, settings)) for label, settings in curves.items()}
        for curves in _settings_by_line(design, order)
    ]
    middles = [curves[0] for panel in panels for curves in panel.values() if curves]
    if all(len(np.unique(middle[np.isfinite(middle)])) < 2 for middle in middles):
        return None
    # Leave out the time before anything happens.
    start = max(0, int(np.argmax(np.any([line != line[0] for line in middles], axis=0))) - 1)
    figure = new_figure(HEIGHT if len(panels) == 1 else 1.65 * len(panels))
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(len(panels), 1, number)
        lines = [
            _draw_curve(axes, times[start:], [line[start:] for line in curves], index, label)
            for index, (label, curves) in enumerate(panel.items())
        ]
        axes.set(xscale="log", xlabel=clock.capitalize(), ylabel=y_label)
        if design.compared:
            add_legend(figure if len(panels) == 1 else axes, lines)
    return figure


def _draw_curve(axes: Any, at: np.ndarray, curves: list[np.ndarray], index: int, label: str) -> Any:
    """Draw a line and its band, if it has one, in the style numbered `index`. Return the line."""
    middle, *band = [np.where(np.isfinite(line), line, np.nan) for line in curves] or [at * np.nan]
    if band:
        axes.fill_between(at, *band, color=COLOURS[index], alpha=0.11, linewidth=0)
    markers = staggered_markers(index, len(at))
    return axes.plot(at, middle, label=label, markevery=markers, **series_style(index))[0]
