"""Draws the best plans of a study of technician routing as maps.

The SVG is the solver's own map, which has tooltips. The PDF is drawn here, for print.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from analysis.plots.drawing import (
    add_legend,
    as_pdf,
    lay_out,
    new_figure,
    plot_style,
    series_style,
    shorten,
)
from analysis.runs.plans import (
    PLAN_COLUMNS,
    problem_and_plan,
    read_instances,
    sites_of,
    solomon_sites,
)
from analysis.runs.results import Results
from analysis.tables.table import Plot, Section
from solver.model.problem import Site
from solver.output.route_map import COLOURS, route_map
from solver.output.schedule import Schedule

MAX_ROUTES_IN_LEGEND = 21


class _Map(NamedTuple):
    """What a map shows, as the arguments of `route_map`, which explains them."""

    sites: Sequence[Site]
    routes: Sequence[Sequence[int]]
    names: Sequence[str]
    on_globe: bool
    homes: Sequence[Site] = ()
    ends: Sequence[tuple[int, int | None]] = ()


def route_maps(section: Section, results: Results, use_local_solomon: bool) -> Iterator[Plot]:
    """Yield a map of each of the section's `mapped_runs` whose sites have known coordinates."""
    instances = read_instances(results.stored.folder) if section.mapped_runs else None
    if not section.mapped_runs or (instances is None and not use_local_solomon):
        return
    objective = results.run_set.objective
    on = "" if objective.minimises_cost else f" on {objective.phrase}"
    for number, run in enumerate(results.stored.records(section.mapped_runs, PLAN_COLUMNS)):
        shown = _map_of(run, results, sites_of(instances, run["instance"]))
        if svg := route_map(*shown):
            draw = "" if run["draw"] is None else f", k={run['k']}, draw {run['draw']}"
            algorithm = results.run_set.names.value("algorithm", run["algorithm"])
            caption = (
                f"The best plan{on} for {run['instance']}{draw}, from {algorithm}: cost "
                f"{run['cost']:,.2f}, run {(run['run_id'] or '')[:10]}. The square is the depot."
            )
            stem = f"{section.table.stem}_map{number + 1 if number else ''}"
            yield Plot(stem, caption, svg, _printed_map(shown), is_map=True)


def _map_of(run: dict[str, Any], results: Results, sites: list[Site]) -> _Map:
    """Return what the map of a run's routes shows. It has no sites if they are unknown.

    `sites` are those that the study's folder holds. If it has none, and the instance is one of
    Solomon's, they are read from his file.
    """
    # Only a run with a given crew has a value for `hire`.
    if run.get("hire") is not None:
        if not sites:
            return _Map([], [], [], on_globe=False)
        problem, plan = problem_and_plan(results.stored, run)
        days, routes = Schedule(problem, plan).days, [route.tasks for route in plan.routes]
        names = [f"{day.name} {day.skills}" if day.is_hired else day.name for day in days]
        ends = [(day.technician.start, day.technician.end) for day in days]
        return _Map(problem.sites, routes, names, problem.on_globe, problem.homes, ends)
    skills = enumerate(run["route_skills"], 1)
    names = [f"{route} {'+'.join(held)}".strip() for route, held in skills]
    if not sites and run["instance"] in results.genuine:
        sites = solomon_sites(run["instance"])
    return _Map(sites, run["routes"], names, on_globe=run["speed"] is not None)


def _printed_map(shown: _Map) -> bytes:
    """Return a map as PDF. Each route has its own combination of dashes and markers."""
    places = [(place.x, place.y) for place in (*shown.sites, *shown.homes)]
    ends = shown.ends or [(0, 0)] * len(shown.routes)
    served = {task for tasks in shown.routes for task in tasks}
    with plot_style():
        figure, lines = new_figure(3.0), []
        axes = figure.subplots()

        def draw(numbers: Sequence[int | None], **style: Any) -> Any:
            points = [places[number] for number in numbers if number is not None]
            return axes.plot([x for x, _ in points], [y for _, y in points], **style)[0]

        for index, (tasks, (start, end)) in enumerate(zip(shown.routes, ends, strict=True)):
            style = series_style(index) | {"linewidth": 0.7, "markersize": 2.5}
            style["linestyle"] = series_style(index + index // len(COLOURS))["linestyle"]
            lines.append(draw([start, *tasks, end], label=shorten(shown.names[index], 18), **style))
        marks = {"linestyle": "none", "color": "black", "markersize": 5}
        draw(
            [task for task in range(1, len(shown.sites)) if task not in served], marker="x", **marks
        )
        draw(sorted({start for start, _ in ends} - {0}), marker="p", **marks)
        if not shown.homes or any(0 in pair for pair in ends):
            draw([0], marker="s", **marks)
        # Away from the equator, a degree of longitude is shorter than a degree of latitude.
        x_scale = max(0.05, math.cos(math.radians(places[len(shown.sites) - 1][1])))
        axes.set_aspect(1 / x_scale if shown.on_globe else 1, adjustable="datalim")
        axes.set_xlabel("longitude" if shown.on_globe else "x")
        axes.set_ylabel("latitude" if shown.on_globe else "y")
        axes.locator_params(nbins=5)
        if 0 < len(lines) <= MAX_ROUTES_IN_LEGEND:
            add_legend(figure, lines)
        lay_out(figure)
        return as_pdf(figure)
