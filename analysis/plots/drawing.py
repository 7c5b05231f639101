"""What all plots share."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from solver.common.escaping import printable

WIDTH, HEIGHT = 6.0, 3.5
GAP_LABEL = "Gap to the reference (%)"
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
"""A caption and a figure; None where the plot would show nothing."""


class Plot(NamedTuple):
    stem: str
    caption: str
    svg: str
    is_map: bool = False


@contextmanager
def plot_style() -> Iterator[None]:
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's own style would change the bytes
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph")  # the viewer's fonts supply them
        warnings.filterwarnings("ignore", "constrained_layout")  # long names only crowd a plot
        yield


def new_figure(height: float = HEIGHT) -> Figure:
    return Figure((WIDTH, height), layout="constrained")


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()


def shorten(label: str) -> str:
    label = printable(label)
    return label if len(label) <= 40 else f"{label[:39]}…"
