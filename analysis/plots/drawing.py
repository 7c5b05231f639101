"""The plots of one table, as SVG. They come out the same to the byte from the same runs."""

import io
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from analysis.runs.results import RULE_COLUMNS, Results
from analysis.statistics.comparisons import groups, setting_label, setting_labels, show_value
from analysis.tables.table import Section
from solver.output.route_map import COLOURS, route_map
from solver.plumbing.safety import printable

MAX_BOXES = 60
MAX_PANELS = 4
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
_DASHES = ("-", "--", "-.", ":")
_GAP_LABEL = "Cost above the best found (%)"


class Plot(NamedTuple):
    stem: str
    caption: str
    svg: str


def plots(section: Section, results: Results) -> list[Plot]:
    if section.compared is None:
        return list(_route_maps(section, results))
    runs, compared, stem = section.runs.dropna(subset="cost"), section.compared, section.table.stem
    if runs.empty:
        return []
    # The best for the very problem of each run: its instance, rules and draw.
    best = runs.groupby(["instance", "k", "draw", *RULE_COLUMNS], dropna=False)["cost"].transform(
        "min"
    )
    runs = runs.assign(lowest=best.where(best > 0, 1.0))
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # a user's own style would change the bytes
        matplotlib.rcParams.update(_STYLE)
        warnings.simplefilter("ignore")  # about glyphs, which the viewer's fonts supply
        drawn = {"spread": _spread(runs, compared), "convergence": _convergence(runs, compared)}
        if len(compared) == 2:
            drawn["heat_map"] = _heat_map(runs, compared)
        return [
            Plot(f"{stem}_{kind}", text, _svg(figure)) for kind, (text, figure) in drawn.items()
        ]


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()


def _short(label: str) -> str:
    label = printable(label)
    return label if len(label) <= 45 else f"{label[:44]}…"


def _spread(runs: pd.DataFrame, compared: tuple[str, ...]) -> tuple[str, Figure]:
    """Boxes side by side for each instance; with one instance, or many settings, one a setting."""
    settings = pd.Series(setting_labels(runs, compared), runs.index)
    instances, labels = runs["instance"].unique(), list(settings.unique()[:MAX_BOXES])
    lowest = runs.groupby("instance")["cost"].transform("min")
    values = 100 * (runs["cost"] / lowest.where(lowest > 0, 1.0) - 1)
    values, y_label = (values, _GAP_LABEL) if len(instances) > 1 else (runs["cost"], "Cost")
    figure = Figure((7.2, 3.8), layout="constrained")
    axes = figure.subplots()
    if 1 < len(instances) <= MAX_BOXES / len(labels) and len(labels) <= len(COLOURS):
        width = 0.8 / len(labels)
        for index, label in enumerate(labels):
            samples = [values[(settings == label) & (runs["instance"] == i)] for i in instances]
            places = np.arange(len(instances)) + (index + 0.5) * width - 0.4
            _boxes(axes, samples, places, 0.8 * width, COLOURS[index], _short(label))
        ticks, x_label = list(instances), "Instance"
        figure.legend(loc="outside upper center", ncols=min(4, len(labels)))
    else:
        samples = [values[settings == label] for label in labels]
        _boxes(axes, samples, np.arange(len(labels)), 0.5, COLOURS[0], None)
        ticks, x_label = labels, "Setting"
    slanted: Any = {"rotation": 60, "ha": "right", "rotation_mode": "anchor"}
    crowded = sum(len(tick) + 2 for tick in ticks) > 80
    axes.set_xticks(range(len(ticks)), map(_short, ticks), **slanted if crowded else {})
    axes.set(xlabel=x_label, ylabel=y_label, xlim=(-0.6, len(ticks) - 0.4))
    if np.ptp(values) < 1e-3:
        axes.set_ylim(values.min() - 1, values.min() + 1)
    cut = f" Only the first {MAX_BOXES} settings are drawn." * (settings.nunique() > MAX_BOXES)
    return (
        f"The spread over seeds: median, quartiles and range. A line means no spread.{cut}",
        figure,
    )


def _boxes(
    axes: Any, samples: list[Any], places: np.ndarray, width: float, colour: str, label: str | None
) -> None:
    kept = [index for index, sample in enumerate(samples) if len(sample)]
    least, low, middle, high, most = np.array(
        [np.percentile(samples[index], [0, 25, 50, 75, 100]) for index in kept]
    ).T
    at = places[kept]
    axes.vlines(at, least, most, colour, linewidth=0.8)
    axes.vlines([], [], [], colour, linewidth=5, alpha=0.55, label=label)
    corners = [
        [(x - width / 2, y0), (x + width / 2, y0), (x + width / 2, y1), (x - width / 2, y1)]
        for x, y0, y1 in zip(at, low, high, strict=True)
    ]
    axes.add_collection(PolyCollection(corners, color=colour, alpha=0.55, linewidth=0))
    axes.hlines(middle, at - width / 2, at + width / 2, colour, linewidth=2)


def _convergence(runs: pd.DataFrame, compared: tuple[str, ...]) -> tuple[str, Figure]:
    """One panel a compared factor, and one line for each of its values."""
    factors = compared[:MAX_PANELS] or ("algorithm",)
    last = max(10.0, float(runs["iterations"].max()))
    iterations = np.unique(np.geomspace(1, last, 50).round())
    gaps = pd.DataFrame([_gap_curve(run, iterations) for run in _trace_rows(runs)], runs.index)
    rows, columns = (len(factors) + 1) // 2, min(2, len(factors))
    figure = Figure((7.2, 3.8 * rows), layout="constrained")
    for number, factor in enumerate(factors, start=1):
        axes = figure.add_subplot(rows, columns, number)
        for index, (setting, group) in zip(
            range(len(COLOURS)), groups(runs, [factor]), strict=False
        ):
            curves = gaps.loc[group.index].dropna(axis="columns")
            if not curves.empty:
                low, middle, high = np.percentile(curves, [25, 50, 75], axis=0)
                at, colour = iterations[curves.columns.to_numpy(int)], COLOURS[index]
                axes.fill_between(at, low, high, color=colour, alpha=0.15, linewidth=0)
                label = _short(setting_label(setting))
                axes.plot(at, middle, _DASHES[index % len(_DASHES)], color=colour, label=label)
        scale = "log" if axes.dataLim.x1 > 20 * axes.dataLim.x0 else "linear"
        axes.set(xscale=scale, xlabel="Iteration", ylabel=_GAP_LABEL)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.minorticks_off()
        axes.legend()
    return "The best cost so far: the median over runs, in a band between the quartiles.", figure


def _trace_rows(runs: pd.DataFrame) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    return zip(runs["trace_iterations"], runs["trace_costs"], runs["lowest"], strict=True)


def _gap_curve(run: tuple[np.ndarray, np.ndarray, float], iterations: np.ndarray) -> np.ndarray:
    found_at, costs, lowest = run
    latest = np.searchsorted(found_at, iterations, side="right") - 1
    return np.where(latest >= 0, 100 * (costs[latest] / lowest - 1), np.nan).round(6)


def _heat_map(runs: pd.DataFrame, compared: tuple[str, ...]) -> tuple[str, Figure]:
    """The mean cost beside the iterations needed, which tell settings apart where costs do not."""
    across, down = compared
    figure = Figure((7.2, 3.8), layout="constrained")
    named = runs.assign(x=runs[across].map(show_value), y=runs[down].map(show_value))
    panels = (
        ("cost", "mean", "Mean cost", ".2f"),
        ("iterations_to_best", "median", "Median iterations to the final cost", ".0f"),
    )
    for axes, (measure, average, title, spec) in zip(figure.subplots(1, 2), panels, strict=True):
        cells = named.groupby(["y", "x"])[measure].agg(average).unstack()
        cells = cells.loc[named["y"].unique()[:12], named["x"].unique()[:8]].round(2)
        values = cells.to_numpy(float)
        least = np.nanmin(values)
        shades = (values - least) / (np.nanmax(values) - least or 1)
        axes.pcolormesh(shades, cmap="cividis", vmin=0, vmax=1)
        for (row, column), value in np.ndenumerate(values):
            colour = "black" if shades[row, column] > 0.55 else "white"
            text = "" if np.isnan(value) else format(value, spec)
            axes.text(column + 0.5, row + 0.5, text, color=colour, ha="center", va="center", size=7)
        axes.set_xticks(np.arange(cells.shape[1]) + 0.5, map(_short, cells.columns))
        axes.set_yticks(np.arange(cells.shape[0]) + 0.5, map(_short, cells.index))
        axes.set(xlabel=across, ylabel=down, title=title, ylim=(cells.shape[0], 0))
    return "Each combination of the two parameters, up to 8 by 12. Darker is better.", figure


def _route_maps(section: Section, results: Results) -> Iterator[Plot]:
    for number, run in enumerate(section.runs.to_dict("records")):
        sites = results.sites.get(run["instance"], [])
        names = [
            f"{n} {'+'.join(skills)}".strip() for n, skills in enumerate(run["route_skills"], 1)
        ]
        svg = route_map(sites, run["routes"], names, on_globe=pd.notna(run["speed"]))
        if svg:
            stem = f"{section.table.stem}_map{number + 1 if number else ''}"
            yield Plot(stem, f"The routes on {run['instance']}. The square is the depot.", svg)
