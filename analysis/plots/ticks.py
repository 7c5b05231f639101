"""Chooses the ticks of logarithmic axes, so that each has several with a label.

Matplotlib labels only the powers of ten there, of which a short axis has one or none.
"""

import math
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

MIN_TICKS, MAX_TICKS = 3, 6


def label_log_axes(figure: Figure) -> None:
    """Give each log or symlog axis of a finished figure round ticks, written as plain numbers."""
    for axes in figure.axes:
        for axis, limits in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
            if axis.get_scale() in ("log", "symlog"):
                transform: Any = axis.get_transform()
                ticks = log_ticks(min(limits), max(limits), getattr(transform, "linthresh", 0))
                axis.set_major_locator(FixedLocator(ticks))
                axis.set_minor_locator(NullLocator())
                axis.set_major_formatter(lambda value, _: _tick_text(value))


def log_ticks(low: float, high: float, linear_up_to: float = 0) -> list[float]:
    """Return at least two round values from `low` to `high`, spread out on a log scale.

    A symlog scale is linear from `-linear_up_to` to `linear_up_to`, and has only 0 marked there.
    """
    least, most = linear_up_to or low, max(-low, high, linear_up_to)
    powers = range(math.floor(math.log10(least)), math.floor(math.log10(most)) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5)):
        sizes = [size for p in powers for d in digits if (size := float(f"{d}e{p}")) >= least]
        for step in range(1, len(sizes) + 1):
            kept = sizes[::-step]
            ticks = sorted(x for x in (*kept, 0.0, *(-size for size in kept)) if low <= x <= high)
            if MIN_TICKS <= len(ticks) <= MAX_TICKS:
                return ticks
    even = MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=MIN_TICKS).tick_values(low, high)
    return [float(f"{tick:.12g}") for tick in even if low <= tick <= high]


def _tick_text(value: float) -> str:
    text = f"{value:,.12g}" if 1e-4 <= abs(value) < 1e6 or not value else f"{value:.3g}"
    return text.replace("-", "−")
