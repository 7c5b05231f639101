"""Plots of how settings compare over many instances. Each returns a caption and a figure, or None.

A block is an instance under one set of rules. `order` lists the settings, best first.
"""

import math

import numpy as np

from analysis.plots.drawing import (
    GREY,
    Drawing,
    add_legend,
    figure_with_rows,
    new_figure,
    series_style,
    staggered_markers,
)
from analysis.statistics.basic import LEVEL, friedman_test
from analysis.statistics.design import Design, block_ranks
from analysis.statistics.profiles import (
    critical_difference,
    indistinguishable_groups,
    performance_ratios,
    share_at_most,
)
from solver.output.route_map import COLOURS

MIN_INSTANCES = 5
"""With fewer instances, the table shows all that these plots could."""
MAX_RANKED = 20
NUM_POINTS = 400
"""The number of ratios at which a profile is evaluated."""


def profile_plot(design: Design, order: list[int]) -> Drawing:
    """Plot the settings' performance profiles, unless all settings do equally well everywhere."""
    objective = design.run_set.objective
    if len(design.instances) < MIN_INSTANCES or not objective.is_relative:
        return None
    shown = sorted(each for each in order[: len(COLOURS)] if not design.lacks_objective[each])
    ratios = performance_ratios(design)[shown]
    if len(shown) < 2 or ratios.shape[1] < MIN_INSTANCES or (ratios < 1 + 1e-6).all():
        return None
    widest = ratios[np.isfinite(ratios)].max(initial=1.0001)
    is_log = widest > 10
    spaced = np.geomspace if is_log else np.linspace
    bounds = spaced(1, widest**1.05 if is_log else 1.05 * widest - 0.05, NUM_POINTS)
    figure, lines = new_figure(), []
    axes = figure.subplots()
    for index, setting in enumerate(shown):
        style = series_style(index)
        style["markevery"] = staggered_markers(index, NUM_POINTS)
        shares = 100 * share_at_most(ratios[index], bounds)
        lines += axes.step(bounds, shares, where="post", label=design.names[setting], **style)
    axes.set(xlabel="Ratio to the best setting", ylabel="Instances (%)", ylim=(-3, 103))
    if is_log:
        axes.set_xscale("log")
    else:
        axes.locator_params("x", nbins=5)
    add_legend(figure, lines)
    failed = " An instance on which a run failed never counts." if np.isinf(ratios).any() else ""
    cut = f" Only the best {len(COLOURS)} settings are drawn." if len(order) > len(COLOURS) else ""
    return (
        f"Performance profiles over {_blocks_text(design, ratios.shape[1])}. A line gives the "
        f"share of them on which a setting's mean {objective.phrase} is within a given ratio of "
        "the best setting's. Its height at 1 is how often the setting is the best, and where it "
        f"reaches 100% is its worst case. Higher is better.{failed}{cut}",
        figure,
    )


def critical_difference_plot(design: Design) -> Drawing:
    """Draw Demšar's diagram of the mean ranks, if Friedman's test finds a difference."""
    settings = np.flatnonzero(~design.lacks_objective)
    if len(design.instances) < MIN_INSTANCES or len(settings) < 3:
        return None
    ranks = block_ranks(design)[:, settings]
    ranks = ranks[~np.isnan(ranks).any(axis=1)]
    test = friedman_test(ranks) if len(ranks) >= MIN_INSTANCES else None
    if test is None or test.p is None or test.p >= LEVEL:
        return None
    critical = critical_difference(len(settings), len(ranks))
    best = np.argsort(test.mean_ranks, kind="stable")[:MAX_RANKED]
    means, rows = np.array(test.mean_ranks)[best], np.arange(len(best))
    groups = indistinguishable_groups(means, critical)

    figure, axes = figure_with_rows([design.names[each] for each in settings[best]])
    top, right = -1.9 - 0.45 * len(groups), math.ceil(max(means[-1], 1 + critical))
    left = 1 - 0.06 * (right - 1)
    figure.set_figheight(figure.get_figheight() - 0.12 * top)
    axes.vlines(means, top, rows, GREY, linewidth=0.6)
    axes.hlines(rows, left, means, GREY, linewidth=0.6)
    axes.plot(means, rows, "o", color=COLOURS[0])
    for number, (first, last) in enumerate(groups):
        height = top + 0.6 + 0.45 * number
        axes.plot(means[[first, last]], [height, height], color="black", linewidth=2.2)
    ruler = len(rows) + 0.1
    axes.plot([1, 1 + critical], [ruler, ruler], "|-", color="black")
    axes.text(1, ruler + 0.4, f"Critical difference: {critical:.2f}", va="top", in_layout=False)
    axes.set(xlim=(left, right + 0.03 * (right - 1)), ylim=(ruler + 1.4, top), xlabel="Mean rank")
    axes.set_xticks(range(1, right + 1, math.ceil(right / 8)))
    axes.xaxis.set_label_position("top")
    axes.tick_params(top=True, labeltop=True, bottom=False, labelbottom=False, left=False)
    for side in ("top", "bottom", "left"):
        axes.spines[side].set_visible(side == "top")
    cut = f" Only the best {MAX_RANKED} settings are drawn." if len(settings) > MAX_RANKED else ""
    return (
        f"The settings' mean ranks over {_blocks_text(design, len(ranks))}, where 1 is the best. "
        f"They differ as a whole (Friedman's test, p = {test.p:.2g}). A thick bar joins settings "
        f"whose ranks lie within the critical difference of {critical:.2f}, and which Nemenyi's "
        f"test at the {LEVEL:.0%} level cannot tell apart. That test counts each instance once, so "
        f"it is more cautious than the paired tests.{cut}",
        figure,
    )


def _blocks_text(design: Design, count: int) -> str:
    several_rules = len(design.blocks) > len(design.instances)
    return f"{count:,} {'combinations of instance and rules' if several_rules else 'instances'}"
