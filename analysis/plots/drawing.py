"""The style, the types and the helpers that all plots share.

A figure is laid out once, at the width of a column of a two-column article, and is then written
as SVG for the report and as PDF for a manuscript. Series differ in their dashes and markers as well
as in colour, so that they can be told apart in greyscale.
"""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from analysis.plots.font import font_families
from analysis.plots.ticks import label_log_axes
from analysis.runs.objective import Objective
from analysis.tables.table import Plot
from solver.common.escaping import printable
from solver.output.route_map import COLOURS

WIDTH, HEIGHT, MAX_HEIGHT = 3.15, 2.3, 6.5
"""The size of a figure, in inches. The tallest leaves room on a page for its caption."""
SCREEN_SCALE = 1.7
"""An SVG is shown this many times as large as the PDF is printed."""
LINE_CHARACTERS = 52
"""About so many characters fit across a figure."""
_LEGEND_KEY_CHARACTERS = 8
GREY = "#555555"
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DASHES: Any = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
_STYLE: Any = {
    "svg.hashsalt": "hsats",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # This is TrueType. Publishers refuse the default, which is Type 3.
    "text.parse_math": False,
    "font.size": 7,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.titlesize": 7,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "legend.borderaxespad": 0.1,
}

Drawing = tuple[str, Figure] | None
"""A caption and a figure, or None if the plot would show nothing."""


@contextmanager
def plot_style() -> Iterator[None]:
    """Use the project's Matplotlib style in the `with` block, whatever the user's own is."""
    # The style is reset first, because a user's own would change the bytes of the files.
    style = _STYLE | {"font.family": font_families()}
    with matplotlib.style.context(style, after_reset=True), warnings.catch_warnings():
        # In an SVG, the viewer's fonts supply any glyphs that ours lack.
        warnings.filterwarnings("ignore", "Glyph")
        # Long names may defeat the layout, but that only crowds a plot.
        warnings.filterwarnings("ignore", "constrained_layout")
        yield


def new_figure(height: float = HEIGHT) -> Figure:
    return Figure((WIDTH, min(height, MAX_HEIGHT)), dpi=72, layout="constrained")


def finished_plot(stem: str, caption: str, figure: Figure) -> Plot:
    """Lay a figure out, and return it in both formats. Call this within `plot_style`."""
    lay_out(figure)
    return Plot(stem, caption, _as_svg(figure), as_pdf(figure))


def lay_out(figure: Figure) -> None:
    """Fix a figure's ticks and layout, so that no format has to work them out again."""
    label_log_axes(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def _as_svg(figure: Figure) -> str:
    """Return a figure as SVG, without the date and version that would change its bytes."""
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    width, height = 72 * SCREEN_SCALE * figure.get_size_inches()
    size = f'width="{width:.0f}pt" height="{height:.0f}pt"'
    return re.sub(r'width="[\d.]+pt" height="[\d.]+pt"', size, text.getvalue(), count=1)


def as_pdf(figure: Figure) -> bytes:
    """Return a figure as PDF, without the date and version that would change its bytes."""
    content = io.BytesIO()
    metadata = dict.fromkeys(("CreationDate", "Creator", "Producer"))
    figure.savefig(content, format="pdf", metadata=metadata)
    return content.getvalue()


def series_style(index: int) -> dict[str, Any]:
    """Return the colour, dashes and marker of a series, as keyword arguments for `plot`."""
    index %= len(COLOURS)
    style = {"color": COLOURS[index], "linestyle": _DASHES[index], "marker": _MARKERS[index]}
    return style | {"markerfacecolor": "white" if index % 2 else COLOURS[index], "mew": 0.7}


def staggered_markers(index: int, num_points: int) -> tuple[int, int]:
    """Return a `markevery` with which lines that coincide still show each one's marker."""
    step = max(1, num_points // 5)
    return 3 * index * step // len(COLOURS) % step, step


def add_legend(owner: Any, lines: Sequence[Any]) -> None:
    """Put a legend of these lines above a figure, or above one of its subplots.

    A figure grows by the height of its legend.
    """
    labels = [shorten(line.get_label()) for line in lines]
    widths = [len(label) + _LEGEND_KEY_CHARACTERS for label in labels]
    rows = 1
    while (
        rows < len(widths)
        and sum(max(widths[n : n + rows]) for n in range(0, len(widths), rows)) > LINE_CHARACTERS
    ):
        rows += 1
    is_figure = isinstance(owner, Figure)
    place: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
    place = {"loc": "outside upper center"} if is_figure else place
    # Matplotlib would leave out a label that starts with an underscore, so they are set afterwards.
    legend = owner.legend(lines, ["-"] * len(lines), ncols=-(-len(lines) // rows), **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    figure = owner if is_figure else owner.figure
    figure.set_figheight(min(MAX_HEIGHT, figure.get_figheight() + 0.13 * rows))


def figure_with_rows(labels: Sequence[str], row_height: float = 0.15) -> tuple[Figure, Any]:
    """Return a figure and its axes, with a row for each label, from the top down at y = 0, 1, ….

    Long labels take two lines if there is room for that.
    """
    has_room = len(labels) * max(row_height, 0.26) < MAX_HEIGHT - 1
    texts = [shorten(label, 44 if has_room else 30) for label in labels]
    texts = [textwrap.fill(text, 26) for text in texts] if has_room else texts
    row_height = max(row_height, 0.13 * (1 + max(text.count("\n") for text in texts)))
    figure = new_figure(0.7 + row_height * len(labels))
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), texts)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    return figure, axes


def gap_label(objective: Objective) -> str:
    return objective.with_percent_sign("Gap to the reference")


def shorten(label: str, most: int = 40) -> str:
    """Return a label without control characters, and with its middle cut out if it is too long.

    The labels of a grid's settings differ at both ends.
    """
    label, head = printable(label), most // 2
    return label if len(label) <= most else f"{label[:head]}…{label[head + 1 - most :]}"
