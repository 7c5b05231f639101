"""The style, the types and the helpers that all plots share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from analysis.runs.objective import Objective
from solver.common.escaping import printable

WIDTH, HEIGHT = 6.0, 3.5
"""The usual size of a figure, in inches."""
_STYLE: Any = {
    "svg.hashsalt": "hsats",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}

Drawing = tuple[str, Figure] | None
"""A caption and a figure, or None if the plot would show nothing."""


class Plot(NamedTuple):
    """A finished plot, which is saved as `figures/{stem}.svg`."""

    stem: str
    caption: str
    svg: str
    is_map: bool = False


@contextmanager
def plot_style() -> Iterator[None]:
    """Use the project's Matplotlib style in the `with` block, whatever the user's own is."""
    # The style is reset first, because a user's own would change the bytes of the files.
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        # The viewer's fonts supply any glyphs that ours lack.
        warnings.filterwarnings("ignore", "Glyph")
        # Long names may defeat the layout, but that only crowds a plot.
        warnings.filterwarnings("ignore", "constrained_layout")
        yield


def new_figure(height: float = HEIGHT) -> Figure:
    return Figure((WIDTH, height), layout="constrained")


def as_svg(figure: Figure) -> str:
    """Return a figure as SVG, without the date and version that would change its bytes."""
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()


def gap_label(objective: Objective) -> str:
    return objective.with_percent_sign("Gap to the reference")


def shorten(label: str) -> str:
    """Return a label without control characters, cut to 40 characters."""
    label = printable(label)
    return label if len(label) <= 40 else f"{label[:39]}…"
