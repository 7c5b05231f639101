"""Draws the best plans of a study of technician routing as maps."""

from collections.abc import Iterator
from typing import Any

from analysis.plots.drawing import Plot
from analysis.runs.plans import (
    PLAN_COLUMNS,
    problem_and_plan,
    read_instances,
    sites_of,
    solomon_sites,
)
from analysis.runs.results import Results
from analysis.tables.table import Section
from solver.model.problem import Site
from solver.output.route_map import plan_map, route_map


def route_maps(section: Section, results: Results, use_local_solomon: bool) -> Iterator[Plot]:
    """Yield a map of each of the section's `mapped_runs` whose sites have known coordinates."""
    instances = read_instances(results.stored.folder) if section.mapped_runs else None
    if not section.mapped_runs or (instances is None and not use_local_solomon):
        return
    objective = results.run_set.objective
    on = "" if objective.minimises_cost else f" on {objective.phrase}"
    for number, run in enumerate(results.stored.records(section.mapped_runs, PLAN_COLUMNS)):
        if svg := _map_of(run, results, sites_of(instances, run["instance"])):
            draw = "" if run["draw"] is None else f", k={run['k']}, draw {run['draw']}"
            caption = (
                f"The best plan{on} for {run['instance']}{draw}, from {run['algorithm']}: cost "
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
