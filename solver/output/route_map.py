"""Draws a plan's routes on a map, as SVG. The template `route_map.svg.jinja` has the markup."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from solver.common.templates import environment
from solver.model.plan import Plan
from solver.model.problem import Problem, Site
from solver.output.schedule import Schedule

# Okabe and Ito's colour-blind-safe palette, without its yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
DASHES = ("none", "7 3", "2 3")
SIDE = 520
"""The width and the height of the square map, in pixels."""
MARGIN = 14
MAX_LABELLED_TASKS = 60
MAX_LEGEND_LINES = 28

Label = tuple[float, float, str]
"""A text on the map, as (x, y, text) with its position in pixels."""


def route_style(index: int) -> tuple[str, str]:
    """Return the colour and the SVG dash pattern of the route with this index."""
    return COLOURS[index % len(COLOURS)], DASHES[index // len(COLOURS) % len(DASHES)]


def ticks(low: float, high: float, steps: Sequence[float] = ()) -> list[float]:
    """Return at most nine round values from `low` to `high`, to mark on an axis.

    They are multiples of the first of `steps` that is large enough, or else of 1, 2 or 5 times a
    power of ten.
    """
    span = high - low or 1.0
    decade = 10 ** math.floor(math.log10(span / 8))
    step = next(s for s in (*steps, decade, 2 * decade, 5 * decade, 10 * decade) if span / s <= 8)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def plan_map(problem: Problem, plan: Plan) -> str | None:
    """Return a plan's map as SVG, or None if a job has no position."""
    days = Schedule(problem, plan).days
    names = [f"{day.name} {day.skills}" if day.is_hired else day.name for day in days]
    ends = [(day.technician.start, day.technician.end) for day in days]
    routes = [route.tasks for route in plan.routes]
    return route_map(problem.sites, routes, names, problem.on_globe, problem.homes, ends)


def route_map(
    sites: Sequence[Site],
    routes: Sequence[Sequence[int]],
    names: Sequence[str],
    on_globe: bool,
    homes: Sequence[Site] = (),
    ends: Sequence[tuple[int, int | None]] = (),
) -> str | None:
    """Return a map of routes as SVG, or None if a job has no position.

    Args:
        sites: The depot and then the tasks. A task that is in no route is drawn as left out.
        routes: The task numbers of each route.
        names: The label of each route.
        on_globe: Whether x and y are longitude and latitude.
        homes: The crew's homes. A home or a depot that has no position is not drawn.
        ends: For each route, the technician's `start` and `end`. By default, both are the depot.
    """
    places = {n: each for n, each in enumerate((*sites, *homes)) if not math.isnan(each.x + each.y)}
    if not places or not places.keys() >= set(range(1, len(sites))):
        return None
    xs, ys = [place.x for place in places.values()], [place.y for place in places.values()]
    ends = ends or [(0, 0)] * len(routes)
    # Away from the equator, a degree of longitude is shorter than a degree of latitude.
    x_scale = max(0.05, math.cos(math.radians(ys[0]))) if on_globe else 1.0
    span = max((max(xs) - min(xs)) * x_scale, max(ys) - min(ys)) or 1.0
    to_x, x_ticks = _axis(xs, span / x_scale, flipped=False)
    to_y, y_ticks = _axis(ys, span, flipped=True)
    points = {number: (to_x(place.x), to_y(place.y)) for number, place in places.items()}
    served = {task for tasks in routes for task in tasks}
    template = environment(Path(__file__).parent).get_template("route_map.svg.jinja")
    return template.render(
        side=SIDE,
        sites=places,
        left_out=[task for task in range(1, len(sites)) if task not in served],
        shows_depot=0 in places and (not homes or any(0 in pair for pair in ends)),
        points=points,
        routes=[
            (name, list(tasks), pair, *route_style(index))
            for index, (name, tasks, pair) in enumerate(zip(names, routes, ends, strict=True))
        ],
        x_ticks=x_ticks,
        y_ticks=y_ticks,
        axis_names=("longitude", "latitude") if on_globe else ("x", "y"),
        labels=_place_labels(sites, points) if len(sites) <= MAX_LABELLED_TASKS + 1 else [],
        max_legend_lines=MAX_LEGEND_LINES,
    )


def _place_labels(sites: Sequence[Site], points: dict[int, tuple[float, float]]) -> list[Label]:
    """Place each task's id above or below its point, wherever it overlaps no earlier label.

    An id that fits in neither place gets no label, but still shows in the point's tooltip.
    """
    placed: list[Label] = []
    for task, site in enumerate(sites[1:], start=1):
        x, y = points[task]
        text = site.id if len(site.id) <= 14 else f"{site.id[:13]}…"
        for line in (y - 6, y + 13):
            if not any(_overlap((x, line, text), other) for other in placed):
                placed.append((x, round(line, 1), text))
                break
    return placed


def _overlap(one: Label, other: Label) -> bool:
    """Return whether two centred labels overlap, judging their widths by their lengths."""
    (x, y, text), (other_x, other_y, other_text) = one, other
    return abs(y - other_y) <= 10 and abs(x - other_x) <= 2.6 * len(text + other_text)


def _axis(
    values: list[float], span: float, flipped: bool
) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """Return an axis's function from a coordinate to a pixel, and its ticks as (pixel, text).

    The axis covers `span` and is centred on the `values`. A flipped one runs upwards, since SVG
    counts pixels downwards.
    """
    middle = (min(values) + max(values)) / 2
    scale = (SIDE - 2 * MARGIN) / span * (-1 if flipped else 1)

    def pixel(value: float) -> float:
        return round(SIDE / 2 + (value - middle) * scale, 1)

    return pixel, [
        (pixel(tick), f"{tick:.8g}") for tick in ticks(middle - span / 2, middle + span / 2)
    ]
