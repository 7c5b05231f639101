"""Decides which plots go under a table, and has them drawn."""

from collections.abc import Callable, Iterator
from typing import Any

from analysis.plots.costs import differences_plot, heat_map_plot, spread_plot
from analysis.plots.drawing import Drawing, Plot, as_svg, plot_style
from analysis.plots.progress import convergence_plot, targets_plot
from analysis.runs.plans import (
    PLAN_COLUMNS,
    problem_and_plan,
    read_instances,
    sites_of,
    solomon_sites,
)
from analysis.runs.results import Results
from analysis.statistics.design import Design
from analysis.tables.table import Section
from solver.model.problem import Site
from solver.output.route_map import plan_map, route_map


def section_plots(section: Section, results: Results, use_local_solomon: bool) -> list[Plot]:
    """Return the charts and the route maps for one table of the report.

    With `use_local_solomon`, a map may use Solomon's files on this machine even though the study's
    folder holds no instances.
    """
    design = section.design
    has_costs = design is not None and design.run_set.runs["cost"].notna().any()
    charts = _charts(section, design, results) if design and has_costs else []
    return [*charts, *_route_maps(section, results, use_local_solomon)]


def _charts(section: Section, design: Design, results: Results) -> list[Plot]:
    """Draw the charts that the section asks for, leaving out any that would show nothing."""
    comparison, has_gaps = section.comparison, design.has_gaps(results.references["kind"])
    order = comparison.order if comparison else [0]
    primary = comparison.criteria[0] if comparison else design.criteria(results.margin)[0]
    plotters: dict[str, Callable[[], Drawing]] = {
        "differences": lambda: differences_plot(comparison) if comparison else None,
        "heat_map": lambda: heat_map_plot(comparison, has_gaps) if comparison else None,
        "spread": lambda: spread_plot(design, order, primary, has_gaps),
        "convergence": lambda: convergence_plot(design, order, results.stored, results.margin),
        "targets": lambda: targets_plot(design, order, results.margin) if has_gaps else None,
    }
    with plot_style():
        return [
            Plot(f"{section.table.stem}_{kind}", drawing[0], as_svg(drawing[1]))
            for kind in (plotters if section.plot_kinds is None else section.plot_kinds)
            if (drawing := plotters[kind]())
        ]


def _route_maps(section: Section, results: Results, use_local_solomon: bool) -> Iterator[Plot]:
    """Yield a map of each of the section's `mapped_runs` whose sites have known coordinates."""
    instances = read_instances(results.stored.folder) if section.mapped_runs else None
    if not section.mapped_runs or (instances is None and not use_local_solomon):
        return
    for number, run in enumerate(results.stored.records(section.mapped_runs, PLAN_COLUMNS)):
        if svg := _map_of(run, results, sites_of(instances, run["instance"])):
            draw = "" if run["draw"] is None else f", k={run['k']}, draw {run['draw']}"
            caption = (
                f"The best plan for {run['instance']}{draw}, from {run['algorithm']}: cost "
                f"{run['cost']:,.2f}, run {(run['run_id'] or '')[:10]}. The square is the depot."
            )
            stem = f"{section.table.stem}_map{number + 1 if number else ''}"
            yield Plot(stem, caption, svg, is_map=True)


def _map_of(run: dict[str, Any], results: Results, sites: list[Site]) -> str | None:
    """Return the SVG map of a run's routes, or None if it cannot be drawn.

    `sites` are those that the study's folder holds. If it has none, and the instance is one of
    Solomon's, they are read from his file.
    """
    # Only a run with a given crew has a value for `hire`.
    if run.get("hire") is not None:
        return plan_map(*problem_and_plan(results.stored, run)) if sites else None
    skills = enumerate(run["route_skills"], 1)
    names = [f"{route} {'+'.join(held)}".strip() for route, held in skills]
    if not sites and run["instance"] in results.genuine:
        sites = solomon_sites(run["instance"])
    return route_map(sites, run["routes"], names, on_globe=run["speed"] is not None)
