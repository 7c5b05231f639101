"""A plan's routes on a map, as SVG."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from solver.model.problem import Site
from solver.plumbing.templates import environment

# Okabe and Ito's colour-blind-safe palette, without its yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
DASHES = ("none", "7 3", "2 3")
SIDE = 520
MARGIN = 14
MAX_LABELLED_TASKS = 60
MAX_LEGEND_LINES = 28


def route_style(index: int) -> tuple[str, str]:
    """A colour and a dash pattern."""
    return COLOURS[index % len(COLOURS)], DASHES[index // len(COLOURS) % len(DASHES)]


def ticks(low: float, high: float, steps: Sequence[float] = ()) -> list[float]:
    """At most nine round values in a range: multiples of one of `steps`, or of 1, 2 or 5."""
    span = high - low or 1.0
    decade = 10 ** math.floor(math.log10(span / 8))
    step = next(s for s in (*steps, decade, 2 * decade, 5 * decade, 10 * decade) if span / s <= 8)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def route_map(
    sites: Sequence[Site], routes: Sequence[Sequence[int]], names: Sequence[str], on_globe: bool
) -> str | None:
    """`names` label the routes. None if a site has no position."""
    xs, ys = [site.x for site in sites], [site.y for site in sites]
    if not sites or any(map(math.isnan, xs + ys)):
        return None
    narrowing = max(0.05, math.cos(math.radians(ys[0]))) if on_globe else 1.0
    span = max((max(xs) - min(xs)) * narrowing, max(ys) - min(ys)) or 1.0
    to_x, x_ticks = _axis(xs, span / narrowing, flipped=False)
    to_y, y_ticks = _axis(ys, span, flipped=True)
    points = [(to_x(x), to_y(y)) for x, y in zip(xs, ys, strict=True)]
    template = environment(Path(__file__).parent).get_template("route_map.svg.jinja")
    return template.render(
        side=SIDE,
        sites=sites,
        points=points,
        routes=[
            (name, list(tasks), *route_style(index))
            for index, (name, tasks) in enumerate(zip(names, routes, strict=True))
        ],
        x_ticks=x_ticks,
        y_ticks=y_ticks,
        axis_names=("longitude", "latitude") if on_globe else ("x", "y"),
        labels=_labels(sites, points) if len(sites) <= MAX_LABELLED_TASKS + 1 else [],
        max_legend_lines=MAX_LEGEND_LINES,
    )


def _labels(
    sites: Sequence[Site], points: list[tuple[float, float]]
) -> list[tuple[float, float, str]]:
    """Each task's id, above or below it. One that would overlap another is left to the tooltip."""
    placed: list[tuple[float, float, str]] = []
    for site, (x, y) in zip(sites[1:], points[1:], strict=True):
        text = site.id if len(site.id) <= 14 else f"{site.id[:13]}…"
        for line in (y - 6, y + 13):
            if all(
                abs(line - b) > 10 or abs(x - a) > 2.6 * len(text + other) for a, b, other in placed
            ):
                placed.append((x, round(line, 1), text))
                break
    return placed


def _axis(
    values: list[float], span: float, flipped: bool
) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """The map from a coordinate to a pixel, and the ticks."""
    middle = (min(values) + max(values)) / 2
    scale = (SIDE - 2 * MARGIN) / span * (-1 if flipped else 1)

    def pixel(value: float) -> float:
        return round(SIDE / 2 + (value - middle) * scale, 1)

    return pixel, [
        (pixel(tick), f"{tick:.8g}") for tick in ticks(middle - span / 2, middle + span / 2)
    ]
